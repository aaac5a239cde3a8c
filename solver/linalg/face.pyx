"""The linear algebra on a face, which is all that the methods see of it. No null-space basis is formed."""

from libc.math cimport fabs
from libc.string cimport memcpy, memset

from solver.buffers cimport copy_of, new_vector
from solver.linalg.kkt cimport KKT, euclidean_sigma
from solver.linalg.sparse cimport Sparse, doubles, flags
from solver.linalg.workspace cimport Workspace

cdef double LEAST_PROXIMAL, NEWTON_ACCURACY, PROXIMAL, ROUNDING, SOLVE_ROUNDING
cdef int REFINEMENTS
from solver.constants import LEAST_PROXIMAL, NEWTON_ACCURACY, PROXIMAL, REFINEMENTS, ROUNDING, SOLVE_ROUNDING

cdef double SWAMPED = 1e6, DOUBLE_DOUBLE_SIGMA = 1e-22  # the former in tolerances of a solve


cdef class FaceSystem:
    cdef KKT kkt
    cdef Sparse A
    cdef Workspace memory
    cdef int n, m, active_rows
    cdef signed char* present
    cdef double* rhs
    cdef double* solution

    def __init__(self, Sparse A, KKT kkt):
        self.A, self.kkt, self.n, self.m, self.memory = A, kkt, A.columns, A.rows, Workspace()
        self.present = self.memory.flags(self.n + self.m)
        self.rhs, self.solution = self.memory.doubles(self.n + self.m), self.memory.doubles(self.n + self.m)

    cdef int enter(self, face) except -1:
        cdef const signed char* sides = flags(face, self.n + self.m)
        cdef int k
        self.active_rows = 0
        for k in range(self.n):
            self.present[k] = sides[k] == 0
        for k in range(self.n, self.n + self.m):
            self.present[k] = sides[k] != 0
            self.active_rows += self.present[k]
        return 0

    cdef double load(self, const double* v) noexcept:
        """Make (v, 0) the right side, and return its size on the face."""
        cdef double largest = 1e-300
        cdef int j
        for j in range(self.n):
            self.rhs[j] = v[j] if self.present[j] else 0
            largest = max(largest, fabs(self.rhs[j]))
        memset(self.rhs + self.n, 0, self.m * sizeof(double))
        return largest

    cdef object primal_part(self):
        return copy_of(self.solution, self.n)


cdef class NullSpace(FaceSystem):
    """Orthogonal projection onto the directions that keep a face. With no rows, `kkt` is None.

    σ swamps the singular values below its root, which a discretized differential equation has. If it
    `may_sharpen`, it then goes on with a factor of twice the precision and a far smaller σ.
    """

    cdef bint may_sharpen

    def __init__(self, Sparse A, KKT kkt, bint may_sharpen=False):
        super().__init__(A, kkt)
        self.may_sharpen = may_sharpen

    cdef double sigma(self) noexcept:
        return DOUBLE_DOUBLE_SIGMA if self.may_sharpen and self.kkt.is_double_double else euclidean_sigma()

    cdef double solve(self, double aim) except -1:
        self.kkt.move_to_face(self.present, 0, self.sigma())
        cdef double error = self.kkt.solve_refined(self.rhs, self.solution, aim, aim, REFINEMENTS)
        if error > SWAMPED and self.may_sharpen and not self.kkt.is_double_double:
            self.kkt.set_double_double(True)
            return self.solve(aim)
        return error

    cdef int split(self, const double* v) except -1:
        cdef double aim = ROUNDING * self.load(v)
        if self.active_rows == 0:
            memcpy(self.solution, self.rhs, (self.n + self.m) * sizeof(double))
            return 0
        if self.solve(10 * aim) > 1e4 and self.kkt.modifications > 0:
            self.kkt.factorize_face(self.present, 0, self.sigma(), True)
            self.solve(10 * aim)
        return 0

    def project(self, face, v):
        """P v."""
        self.enter(face)
        self.split(doubles(v, self.n))
        return self.primal_part()

    def multipliers(self, face, gradient, estimate):
        """P g, and the least-squares multipliers of the active rows that are nearest to `estimate`."""
        self.enter(face)
        cdef const double* g = doubles(gradient, self.n)
        cdef const double* guess = doubles(estimate, self.m)
        cdef double* y
        duals = new_vector(self.m, &y)
        cdef int k
        for k in range(self.m):
            y[k] = guess[k] * self.present[self.n + k]
        if self.active_rows == 0:
            self.split(g)
            return self.primal_part(), duals
        self.A.multiply_transposed(y, self.solution)
        for k in range(self.n):
            self.solution[k] = g[k] - self.solution[k]
        self.split(self.solution)
        for k in range(self.m):
            y[k] += self.solution[self.n + k]
        return self.primal_part(), duals

    def minimum_norm(self, face, changes):
        """The shortest d that changes each active entry of (x, Ax) as asked. Conflicts are split."""
        self.enter(face)
        cdef const double* change = doubles(changes, self.n + self.m)
        cdef double* d
        out = new_vector(self.n, &d)
        cdef double size = 1e-300
        cdef int k
        for k in range(self.n):
            d[k] = 0 if self.present[k] else change[k]
            self.rhs[k], size = 0, max(size, fabs(d[k]))
        if self.active_rows == 0:
            return out
        self.A.multiply(d, self.rhs + self.n)
        for k in range(self.n, self.n + self.m):
            self.rhs[k] = change[k] - self.rhs[k] if self.present[k] else 0
            size = max(size, fabs(self.rhs[k]))
        self.solve(100 * ROUNDING * size)
        for k in range(self.n):
            d[k] += self.solution[k]
        return out


cdef class NewtonSystem(FaceSystem):
    """Solves with H + shift · I on a face."""

    cdef readonly double scale  # the size of H
    cdef bint holds_convex      # an unshifted convex H, whose factor can follow the face

    def factorize(self, face, Sparse H, double shift, bint convex, bint weighted=False):
        """Tell whether H + shift · I is positive semidefinite on the face, by the count of negative pivots.

        If `weighted`, the diagonal matrix that equilibrates H takes the place of I.
        """
        cdef int p
        if not (convex and self.holds_convex and H is self.kkt.H):
            self.holds_convex = convex
            self.kkt.set_hessian(H, shift, weighted)
            self.scale = shift
            for p in range(H.entries):
                self.scale = max(self.scale, fabs(H.value[p]))
            self.scale = self.scale or 1
        self.enter(face)
        cdef double unit = 1 + shift if weighted else self.scale
        cdef double rho = (PROXIMAL if self.active_rows or convex else LEAST_PROXIMAL) * unit
        if convex:
            self.kkt.move_to_face(self.present, rho, PROXIMAL / unit)
            return True
        self.kkt.factorize_face(self.present, rho, PROXIMAL / unit, False)
        return self.kkt.factor.negative <= self.active_rows

    def solve(self, v):
        """The d on the face with P(H + shift · I)d = Pv. If that is singular, d is long in its null space."""
        cdef KKT kkt = self.kkt
        cdef double aim = self.load(doubles(v, self.n))
        cdef double reach = 1e-300  # the length of a step that takes the diagonal for H
        cdef int j
        for j in range(self.n):
            reach = max(reach, fabs(self.rhs[j]) / kkt.weight[j])
        reach *= SOLVE_ROUNDING * kkt.sigma / PROXIMAL
        cdef double error = kkt.solve_refined(self.rhs, self.solution, NEWTON_ACCURACY * aim, reach,
                                              REFINEMENTS)
        if error > 1e4 and kkt.modifications > 0:
            kkt.factorize_face(self.present, kkt.rho, kkt.sigma, True)
            kkt.solve_refined(self.rhs, self.solution, NEWTON_ACCURACY * aim, reach, REFINEMENTS)
        return self.primal_part()
