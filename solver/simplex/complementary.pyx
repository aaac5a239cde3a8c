"""A complementary basis of the optimality conditions of min ½xᵀHx + cᵀx over Ω:

    Hx − Aᵀy − z = −c,    Ax − s = 0.

The unknowns are (x, y, z, s), the columns of [M, −I]. Each constraint has a value, xⱼ or sᵢ, and a dual, zⱼ
or yᵢ. These are partners, and exactly one of the two is basic. The other is as a rule at a side or at 0, but
it may be held anywhere, so that a solution inside its face needs no crossover.
"""

import numpy as np

from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcpy

from solver.linalg.sparse cimport doubles, flags, ints, unfilled
from solver.simplex.markowitz cimport Elimination
from solver.simplex.scattered cimport Scattered

from solver.linalg.assembly import submatrix

cdef double NEGLIGIBLE, SOLVE_ROUNDING
from solver.constants import NEGLIGIBLE, SOLVE_ROUNDING

cdef double FIRST_DEPENDENCE = 1e-7  # the least pivot in choosing a basis. A column that is left out is held.
cdef int PIVOTS_A_TICK = 64


cdef Sparse conditions(Sparse H, Sparse A):
    """M = [H, −Aᵀ; A, 0]."""
    cdef int n = A.columns, size = n + A.rows, k, p, used = 0
    cdef Sparse rows = A.transpose(), M = unfilled(size, size, H.entries + 2 * A.entries)
    for k in range(n):
        for p in range(H.start[k], H.start[k + 1]):
            M.index[used], M.value[used], used = H.index[p], H.value[p], used + 1
        for p in range(A.start[k], A.start[k + 1]):
            M.index[used], M.value[used], used = n + A.index[p], A.value[p], used + 1
        M.start[k + 1] = used
    for k in range(A.rows):
        for p in range(rows.start[k], rows.start[k + 1]):
            M.index[used], M.value[used], used = rows.index[p], -rows.value[p], used + 1
        M.start[n + k + 1] = used
    return M


cdef class ComplementaryBasis:
    def __init__(self, Sparse H, Sparse A, Clock clock):
        self.H, self.M, self.clock, self.memory = H, conditions(H, A), clock, Workspace()
        self.n, self.size, self.basis = A.columns, A.columns + A.rows, Basis(self.M, clock)
        self.point, self.doubt = self.memory.doubles(2 * self.size), self.memory.doubles(2 * self.size)
        self.low, self.high = self.memory.doubles(2 * self.size), self.memory.doubles(2 * self.size)
        self.residual = self.memory.doubles(self.size)

    def forget_basis(self):
        self.has_basis = False

    cdef void load(self, const double* x, const double* y, const double* z) noexcept:
        """Make the start complementary. A constraint with a dual follows its side, if that has moved."""
        cdef const double* low = self.region.low
        cdef const double* high = self.region.high
        cdef int n = self.n, size = self.size, k
        cdef double value, dual, side
        self.region.evaluate(x)
        for k in range(size):
            value, dual = self.region.values[k], z[k] if k < n else y[k - n]
            value, side = min(max(value, low[k]), high[k]), low[k] if dual > 0 else high[k]
            if dual != 0 and fabs(side) < INFINITY:
                value = side
            elif low[k] < high[k]:
                dual, side = 0, low[k] if value - low[k] <= high[k] - value else high[k]
                if k >= n and fabs(value - side) <= SOLVE_ROUNDING * self.region.terms[k]:
                    value = side
            self.point[k], self.point[size + k] = (value, dual) if k < n else (dual, value)

    cdef bint choose_basis(self, double budget) except -1:
        """The free variables and the rows with a dual, as far as they are independent.

        M is symmetric but for signs, so its independent columns and the same rows make a nonsingular block.
        """
        cdef int size = self.size, k, at, row
        wanted = np.empty(size, bool)
        cdef signed char* is_wanted = flags(wanted, size)
        for k in range(size):
            if k < self.n:
                is_wanted[k] = self.region.low[k] < self.point[k] < self.region.high[k]
            else:
                is_wanted[k] = self.point[k] != 0 or self.region.low[k] == self.region.high[k]
        candidates = np.flatnonzero(wanted).astype(np.int32)
        chosen = np.arange(size, 2 * size, dtype=np.int32)
        cdef const int* candidate = ints(candidates, len(candidates))
        cdef int* column = ints(chosen, size)
        cdef Elimination lu = Elimination(
            submatrix(self.M, wanted, wanted), np.arange(len(candidates), dtype=np.int32), FIRST_DEPENDENCE
        )
        while lu.work <= budget and lu.rank < lu.m and lu.find_pivot(&row, &at):
            if lu.rank % PIVOTS_A_TICK == 0:
                self.clock.tick()
            if row < 0:
                lu.discard(at)
            else:
                lu.eliminate(row, at)
        if lu.work > budget:
            return False
        for at in range(lu.rank):
            column[candidate[lu.pivot_column[at]]] -= size
        self.work += lu.work
        return self.factorize(chosen)

    cdef bint refactorize(self) except -1:
        chosen = np.empty(self.size, np.int32)
        memcpy(ints(chosen, self.size), self.basis.head, self.size * sizeof(int))
        return self.factorize(chosen)

    cdef bint factorize(self, chosen) except -1:
        """Return whether these columns are independent."""
        cdef const int* column = ints(chosen, self.size)
        cdef int at
        self.basis.factorize(chosen, NEGLIGIBLE)
        self.work += self.basis.factor_cost
        for at in range(self.size):
            if self.basis.position[column[at]] < 0:
                return False
        return True

    cdef void set_limits(self, int q) noexcept:
        """Those that keep q complementary to its partner, where that is now."""
        cdef int k = q if q < self.size else q - self.size
        cdef double other = self.point[self.partner(q)], low = self.region.low[k], high = self.region.high[k]
        if self.is_value(q):
            self.low[q], self.high[q] = high if other < 0 else low, low if other > 0 else high
        else:
            self.low[q], self.high[q] = -INFINITY if other == high else 0, INFINITY if other == low else 0

    cdef void solve_basics(self) noexcept:
        """Put the equations right by the basic unknowns, and find how much of each is rounding."""
        cdef Sparse M = self.M
        cdef Scattered vector = self.basis.vector
        cdef int size = self.size, k, p, q
        cdef double* terms = self.doubt + size
        cdef double term
        for k in range(size):
            self.residual[k] = self.point[size + k] - (self.c[k] if k < self.n else 0)
            terms[k] = fabs(self.c[k]) if k < self.n else 0
        for k in range(size):
            if self.point[k] != 0:
                for p in range(M.start[k], M.start[k + 1]):
                    term = M.value[p] * self.point[k]
                    self.residual[M.index[p]] -= term
                    terms[M.index[p]] += fabs(term)
        vector.clear()
        for k in range(size):
            if self.residual[k] != 0:
                vector.add(self.basis.place[k], self.residual[k])
        self.basis.solve()
        for q in range(vector.count):
            self.point[self.basis.head[vector.listed[q]]] += vector.value[vector.listed[q]]
        self.typical_value = typical(self.point, self.n, terms + self.n, size - self.n)
        self.typical_dual = typical(terms, self.n, self.point + self.n, size - self.n)
        for k in range(size):
            self.doubt[k] = SOLVE_ROUNDING * (self.typical_value if k < self.n else self.typical_dual)
            terms[k] = SOLVE_ROUNDING * max(terms[k], self.typical_dual if k < self.n else self.typical_value)
        self.work += 2 * M.entries + 20 * size

    cdef tuple answer(self):
        """x, y and the face. What is within rounding of a limit is put on it."""
        x, y, face = np.empty(self.n), np.empty(self.size - self.n), np.empty(self.size, np.int8)
        cdef double* of_x = doubles(x, self.n)
        cdef double* of_y = doubles(y, self.size - self.n)
        cdef signed char* side = flags(face, self.size)
        cdef int at, k, q
        cdef double value
        for at in range(self.size):
            q = self.basis.head[at]
            if self.point[q] <= self.low[q] + self.doubt[q]:
                self.point[q] = self.low[q]
            elif self.point[q] >= self.high[q] - self.doubt[q]:
                self.point[q] = self.high[q]
        for k in range(self.size):
            if k < self.n:
                value = of_x[k] = self.point[k]
            else:
                value, of_y[k - self.n] = self.point[self.size + k], self.point[k]
            side[k] = -1 if value == self.region.low[k] else value == self.region.high[k]
        return x, y, face


cdef double typical(const double* one, int count, const double* other, int other_count) noexcept:
    """The squared mean square root of the entries that are not 0, which a few large ones do not sway."""
    cdef double roots = 0
    cdef int k, counted = 0
    for k in range(count):
        roots, counted = roots + sqrt(fabs(one[k])), counted + (one[k] != 0)
    for k in range(other_count):
        roots, counted = roots + sqrt(fabs(other[k])), counted + (other[k] != 0)
    return (roots / counted) ** 2 if counted else 1
