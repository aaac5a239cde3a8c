"""The quasi-definite system K = [H + D, Aᵀ; A, −S] that every projection and Newton step solves.

Node j < n is a variable and node n + i a row. On a face, only the free variables and the active rows are
present. K is factored with ρ added to D and σ to S, and refinement removes their error.
"""

import numpy as np

from libc.math cimport INFINITY, fabs, isnan, sqrt
from libc.string cimport memcmp, memcpy

from solver.buffers cimport new_vector
from solver.linalg.factor cimport factor_rounding
from solver.linalg.kkt_graph cimport join, separable_variables
from solver.linalg.simd cimport LANES, Simd, lane_sum, simd, simd_at, wide
from solver.linalg.sparse cimport Sparse, doubles
from solver.linalg.workspace cimport Workspace
from solver.clock cimport Clock, is_long
from solver.threads cimport run_briefly

from solver.linalg import choice

cdef double RETUNING
from solver.constants import RETUNING

cdef enum:
    MOST_STEPS = 20           # of refinement, each of which keeps two vectors
    MOST_MODIFICATIONS = 400  # of one factor, since each adds rounding error

cdef double LEAST_PROGRESS = 0.02  # the share of the squared residual that a refinement step must remove
cdef int WEIGHT_PASSES = 4    # of Ruiz's equilibration, on a Hessian whose entries may span many orders
cdef double WEIGHT_RANGE = 1e-14   # the least weight over the largest


cdef struct Product:
    void* system
    const double* v
    double* out
    int parts


cdef class KKT:
    def __init__(self, Sparse H, Sparse A, Clock clock, KKT like=None, double most_flops=INFINITY, order=None):
        """`like` lends its ordering. It has the same A, and the same pattern of H off the diagonal.

        Beyond `most_flops`, or the clock's, TooCostly is raised. It has the `order` for a second try.
        """
        self.n, self.m, self.size = A.columns, A.rows, A.columns + A.rows
        self.clock, self.memory = clock, Workspace()
        self.graph = join(H, A)
        self.is_large = is_long(self.graph.entries)
        if like is None:
            self.analysis = choice.analyse(self.graph, self.n, separable_variables(self.graph, self.n), clock,
                                           min(most_flops, clock.most_flops), order)
        else:
            self.analysis = like.analysis
        self.factor = choice.make_factor(self.graph, self.analysis, clock)
        self.regularized, self.present = self.memory.doubles(self.size), self.memory.flags(self.size)
        self.curvature = self.memory.doubles(self.size)
        self.diagonal = self.memory.doubles(self.size)
        self.residual = self.memory.doubles(self.size)
        self.product = self.memory.doubles(self.size)
        self.weight = self.memory.doubles(self.size)
        self.H = H
        self.set_hessian(H)

    cpdef int set_double_double(self, bint wanted) except -1:
        """Go on with a factor of twice the precision, or with the plain one again."""
        if wanted != self.is_double_double:
            other = self.other_factor or choice.double_double_factor(self.graph, self.analysis, self.clock)
            other.work = self.factor.work
            self.factor, self.other_factor = other, self.factor if wanted else None
            self.is_double_double, self.on_face = wanted, False
        return 0

    def set_hessian(self, Sparse H, double shift=0.0, bint weighted=False):
        """Put H + shift · W in place of the Hessian. H has the pattern that the system was made with.

        W is the identity or, if `weighted`, the diagonal matrix that equilibrates H.
        """
        cdef int j, p, q
        for j in range(self.n):
            self.curvature[j], q = 0, self.graph.start[j]
            for p in range(H.start[j], H.start[j + 1]):
                if H.index[p] == j:
                    self.curvature[j] += H.value[p]
                else:
                    self.graph.value[q] = H.value[p]
                    q += 1
        if H is not self.H:
            self.factor.load_values()
        self.H, self.on_face = H, False
        for j in range(self.size):
            self.weight[j] = 1
        if weighted:
            self.weigh()
        for j in range(self.n):
            self.curvature[j] += shift * self.weight[j]

    cdef void weigh(self) noexcept nogil:
        """Ruiz's passes make the largest entry in each column of W^-½ H W^-½ about 1. A row gets a W⁻¹aᵀ."""
        cdef double* factor = self.residual
        cdef double largest, least = INFINITY
        cdef int j, k, p
        for j in range(self.n):
            factor[j] = 1
        for _ in range(WEIGHT_PASSES):
            for j in range(self.n):
                largest = 0
                for p in range(self.H.start[j], self.H.start[j + 1]):
                    largest = max(largest, fabs(self.H.value[p]) * factor[self.H.index[p]])
                self.weight[j] = largest / factor[j]
            for j in range(self.n):
                factor[j] = 1 / sqrt(self.weight[j]) if self.weight[j] > 1e-200 else 1
        largest = 0
        for j in range(self.n):
            largest = max(largest, self.weight[j])
            if self.weight[j] > 0:
                least = min(least, self.weight[j])
        least = max(least, WEIGHT_RANGE * largest) if largest > 1e-200 else 1
        for j in range(self.n):
            self.weight[j] = max(self.weight[j], least)
        for k in range(self.n, self.size):
            largest = 0
            for p in range(self.graph.start[k], self.graph.start[k + 1]):
                largest = max(largest, self.graph.value[p] ** 2 / self.weight[self.graph.index[p]])
            self.weight[k] = largest if largest > 0 else 1

    def adopt_metric(self, x):
        """Make the shifted Hessian the metric of a projection, and return its product with x."""
        cdef const double* point = doubles(x, self.n)
        cdef int j, p
        cdef double* product
        out = new_vector(self.n, &product)
        for j in range(self.size):
            self.weight[j] = 1
        for j in range(self.n):
            product[j] = self.curvature[j] * point[j]
            for p in range(self.H.start[j], self.H.start[j + 1]):
                if self.H.index[p] != j:
                    product[j] += self.H.value[p] * point[self.H.index[p]]
        return out

    def hessian_is_semidefinite(self):
        """Factor the Hessian alone, with its diagonal raised by a share that covers rounding."""
        cdef int k, p
        for k in range(self.size):
            self.present[k] = k < self.n and self.curvature[k] > 0
            self.diagonal[k] = self.curvature[k] * (1 + factor_rounding(self.graph.start[k + 1] - self.graph.start[k]))
            if k < self.n and not self.present[k]:
                if self.curvature[k] != 0:
                    return False
                for p in range(self.graph.start[k], self.graph.start[k + 1]):
                    if self.graph.index[p] < self.n and self.graph.value[p] != 0:
                        return False
        if self.is_large:
            with nogil:
                self.factorize(0, 0, False)
        else:
            self.factorize(0, 0, False)
        return self.factor.negative == 0

    cdef int factorize(self, double rho, double sigma, bint trust_signs) except -1 nogil:
        """Factor with the `diagonal` and the `present` nodes that the caller has set."""
        cdef int k
        for k in range(self.n):
            self.regularized[k] = self.diagonal[k] + rho * self.weight[k]
        for k in range(self.n, self.size):
            self.regularized[k] = self.diagonal[k] - sigma * self.weight[k]
        self.on_face = False
        self.factor.factor_from(self.regularized, self.present, self.n, trust_signs)
        self.rho, self.sigma, self.modifications = rho, sigma, 0
        self.factorizations += 1
        return 0

    cdef int factorize_face(self, const signed char* wanted, double rho, double sigma,
                            bint trust_signs) except -1 nogil:
        memcpy(self.present, wanted, self.size)
        memcpy(self.diagonal, self.curvature, self.size * sizeof(double))
        self.factorize(rho, sigma, trust_signs)
        self.on_face = trust_signs
        return 0

    cdef int move_to_face(self, const signed char* wanted, double rho, double sigma) except -1 nogil:
        """Make the factor that of a face, for a convex H: by updates, or afresh where that is cheaper."""
        cdef bint tuned = (self.rho / RETUNING <= rho <= self.rho * RETUNING
                           and self.sigma / RETUNING <= sigma <= self.sigma * RETUNING)
        if not (self.on_face and tuned and self.follow(wanted)):
            self.factorize_face(wanted, rho, sigma, True)
        return 0

    cdef bint follow(self, const signed char* wanted) except -1 nogil:
        if memcmp(wanted, self.present, self.size) == 0:
            return True
        cdef double cost = 0, began = self.factor.work
        cdef int k, stage
        cdef bint sound
        for k in range(self.size):
            if wanted[k] != self.present[k]:
                cost += self.factor.cost_of_change(k)
                self.modifications += 1
        if cost > self.factor.factor_cost / 2 or self.modifications > MOST_MODIFICATIONS:
            return False
        # Free variables and drop rows first: then no matrix on the way is nearer to singular than the last.
        for stage in range(2):
            for k in range(self.size):
                if wanted[k] == self.present[k] or (wanted[k] == (k < self.n)) == stage:
                    continue
                self.present[k] = wanted[k]
                if wanted[k]:
                    sound = self.factor.insert(k, self.regularized[k])
                else:
                    sound = self.factor.remove(k)
                if not sound or self.factor.work - began > self.factor.factor_cost:
                    return False
        return True

    cdef void multiply(self, const double* v, double* out) noexcept nogil:
        cdef double work = self.graph.entries + 4.0 * self.size
        cdef Product product = Product(<void*> self, v, out, self.clock.threads_for(work))
        run_briefly(multiply_part, &product, product.parts, product.parts)
        self.factor.work += work

    cdef double solve_refined(self, const double* b, double* v, double tol_x, double tol_y,
                              int steps) except -1 nogil:
        """Solve Kv = b until the residual is within tol_x on the variables and tol_y on the rows.

        Refinement is by generalized conjugate residuals, which take one step for each direction that the
        regularization spoils. Return the largest residual over its tolerance. If K is singular and b
        inconsistent, that stays large, and v is long in the null direction, as a proximal step would be.
        """
        cdef int size = self.size, step, earlier, k
        cdef double* direction
        cdef double* image
        cdef double along, length, squared
        self.refinements = 0
        self.factor.solve_into(b, v)
        self.multiply(v, self.product)
        cdef double error = self.measure(b, tol_x, tol_y)
        if error > 1 and steps > 0 and self.directions == NULL:
            self.directions = <double*> self.memory.unset(<Py_ssize_t> MOST_STEPS * size, sizeof(double))
            self.images = <double*> self.memory.unset(<Py_ssize_t> MOST_STEPS * size, sizeof(double))
        for step in range(min(steps, MOST_STEPS)):
            if error <= 1 or error == INFINITY:
                break
            self.clock.poll()
            self.refinements += 1
            direction = self.directions + <Py_ssize_t> step * size
            image = self.images + <Py_ssize_t> step * size
            self.factor.solve_into(self.residual, direction)
            self.multiply(direction, image)
            for earlier in range(step):
                along = self.weighted_inner(image, self.images + <Py_ssize_t> earlier * size, tol_x, tol_y)
                for k in range(size):
                    image[k] -= along * self.images[<Py_ssize_t> earlier * size + k]
                    direction[k] -= along * self.directions[<Py_ssize_t> earlier * size + k]
            length = sqrt(self.weighted_inner(image, image, tol_x, tol_y))
            along = self.weighted_inner(image, self.residual, tol_x, tol_y) / length
            squared = self.weighted_inner(self.residual, self.residual, tol_x, tol_y)
            if not along * along > LEAST_PROGRESS * squared:
                break
            length = 1 / length
            for k in range(size):
                image[k] *= length
                direction[k] *= length
                v[k] += along * direction[k]
                self.product[k] += along * image[k]
            error = self.measure(b, tol_x, tol_y)
        return error

    cdef double measure(self, const double* b, double tol_x, double tol_y) noexcept nogil:
        cdef double of_x, of_y
        cdef int n = self.n
        masked_difference(b, self.product, self.present, n, self.residual, &of_x)
        masked_difference(b + n, self.product + n, self.present + n, self.m, self.residual + n, &of_y)
        return INFINITY if isnan(of_x + of_y) else max(of_x / tol_x, of_y / tol_y)

    cdef double weighted_inner(self, const double* u, const double* v, double tol_x, double tol_y) noexcept nogil:
        cdef double of_x, of_y
        masked_inner(u, v, self.present, self.n, &of_x)
        masked_inner(u + self.n, v + self.n, self.present + self.n, self.m, &of_y)
        return of_x / (tol_x * tol_x) + of_y / (tol_y * tol_y)


cdef void multiply_part(void* data, int part, int worker) noexcept nogil:
    cdef const Product* product = <const Product*> data
    cdef const double* diagonal = (<KKT> product.system).diagonal
    cdef int first = (<KKT> product.system).graph.part_begins(part, product.parts), k
    cdef int end = (<KKT> product.system).graph.part_begins(part + 1, product.parts)
    (<KKT> product.system).graph.multiply_columns(first, end, product.v, product.out + first)
    for k in range(first, end):
        product.out[k] += diagonal[k] * product.v[k]


cdef wide masked_inner(const double* u, const double* v, const signed char* mask, Py_ssize_t size,
                       double* total) noexcept nogil:
    cdef Simd sums = simd(0, 0, 0, 0)
    cdef Py_ssize_t k = 0
    while k + LANES <= size:
        sums = sums + simd_at(u + k)[0] * simd_at(v + k)[0] * simd(mask[k], mask[k + 1], mask[k + 2], mask[k + 3])
        k += LANES
    total[0] = lane_sum(&sums)
    for k in range(k, size):
        total[0] += u[k] * v[k] * mask[k]


cdef wide masked_difference(const double* u, const double* v, const signed char* mask, Py_ssize_t size,
                            double* out, double* largest) noexcept nogil:
    """The largest is NaN if any entry is. Magnitudes order as their bits do, and integers compare as vectors."""
    cdef long long bits, most = 0
    cdef double entry
    cdef Py_ssize_t k
    for k in range(size):
        out[k] = (u[k] - v[k]) * mask[k]
    for k in range(size):
        entry = fabs(out[k])
        memcpy(&bits, &entry, sizeof(double))
        most = max(most, bits)
    memcpy(largest, &most, sizeof(double))
