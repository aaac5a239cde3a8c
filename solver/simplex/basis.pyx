"""m independent columns B of [A, −I], as LU factors with updates in product form.

Column k belongs to constraint k: to variable k if k < n, and else to the value of row k − n.
"""

from solver.simplex.markowitz cimport Elimination

cdef int USUAL_UPDATES = 300  # between factorizations, which keeps the rounding errors small
cdef int ROWS_AN_UPDATE = 64  # a large basis takes more, since few of them meet and each factor is dear
cdef int SEARCH_WORK = 20     # of a bisection, in multiply-adds


cdef class Basis:
    def __init__(self, Sparse A, Clock clock):
        self.A, self.n, self.m, self.clock, self.memory = A, A.columns, A.rows, clock, Workspace()
        self.head, self.position = self.memory.ints(self.m), self.memory.ints(self.n + self.m + 1, -1)
        self.row_at, self.place = self.memory.ints(self.m), self.memory.ints(self.m)
        self.diagonal, self.is_reached = self.memory.doubles(self.m), self.memory.flags(self.m)
        self.vector, self.etas = Scattered(self.m, self.memory), Entries()
        self.most_updates = min(max(USUAL_UPDATES, self.m // ROWS_AN_UPDATE), <int> MOST_UPDATES)

    cdef int factorize(self, chosen, double dependence) except -1:
        """Take as many of the chosen columns as are independent, and columns of −I for the rest."""
        cdef const int[::1] constraint = chosen
        cdef Elimination lu = Elimination(self.A, constraint, dependence)
        lu.run(self.clock)
        cdef int* position_of = lu.memory.ints(lu.width, -1)
        cdef int i, at
        for i in range(self.m):
            self.place[i] = self.position[self.head[i]] = -1
        for at in range(lu.rank):
            self.place[lu.pivot_row[at]] = position_of[lu.pivot_column[at]] = at
            self.head[at], self.diagonal[at] = constraint[lu.pivot_column[at]], lu.pivot[at]
        at = lu.rank
        for i in range(self.m):
            if self.place[i] < 0:
                self.place[i], self.head[at], self.diagonal[at] = at, self.n + i, -1
                at += 1
        for i in range(self.m):
            self.row_at[self.place[i]], self.position[self.head[i]] = i, i
        self.L = lu.lower.as_columns(lu.lower_start, lu.rank, self.place, self.m)
        self.U_transposed = lu.upper.as_columns(lu.upper_start, lu.rank, position_of, self.m)
        self.U, self.L_transposed = self.U_transposed.transpose(), None
        self.factor_cost, self.eta_work, self.updates, self.etas.count = lu.work, 0, 0, 0
        return 0

    cdef void solve_column(self, int k) noexcept:
        """Set `vector` to B⁻¹ times column k."""
        cdef int p
        self.vector.clear()
        if k >= self.n:
            self.vector.add(self.place[k - self.n], -1)
        else:
            for p in range(self.A.start[k], self.A.start[k + 1]):
                self.vector.add(self.place[self.A.index[p]], self.A.value[p])
        self.solve()

    cdef void solve(self) noexcept:
        """Multiply `vector`, which has each row's entry at its `place`, by B⁻¹."""
        cdef Scattered vector = self.vector
        cdef int update, p, work = 0
        cdef double entry
        vector.substitute(self.L, NULL, True)
        vector.substitute(self.U, self.diagonal, False)
        for update in range(self.updates):
            entry = vector.value[self.replaced[update]]
            if entry != 0:
                vector.value[self.replaced[update]] = entry = entry / self.pivots[update]
                for p in range(self.eta_start[update], self.eta_start[update + 1]):
                    vector.add(self.etas.index[p], -entry * self.etas.value[p])
                work += self.eta_start[update + 1] - self.eta_start[update]
        self.eta_work += work
        vector.work += work
        vector.gather()

    cdef double eta_entry(self, int update, int at) noexcept:
        """By bisection, since `gather` lists a column in order."""
        cdef int low = self.eta_start[update], end = self.eta_start[update + 1], high = end, middle
        while low < high:
            middle = low + (high - low) // 2
            if self.etas.index[middle] < at:
                low = middle + 1
            else:
                high = middle
        return self.etas.value[low] if low < end and self.etas.index[low] == at else 0

    cdef int solve_row(self, int at) except -1:
        """Set `vector` to that row of B⁻¹, with each entry at the `place` of its row of A."""
        cdef Scattered vector = self.vector
        cdef int update, p, length, count = 1
        cdef double entry
        if self.L_transposed is None:
            self.L_transposed = self.L.transpose()
        vector.clear()
        vector.add(at, 1)
        self.reached[0], self.is_reached[at] = at, True
        for update in range(self.updates - 1, -1, -1):
            at, length = self.replaced[update], self.eta_start[update + 1] - self.eta_start[update]
            entry, vector.value[at] = vector.value[at], 0
            if count * SEARCH_WORK < length:  # each update adds at most one nonzero, so the row stays sparse
                for p in range(count):
                    entry -= self.eta_entry(update, self.reached[p]) * vector.value[self.reached[p]]
            else:
                for p in range(self.eta_start[update], self.eta_start[update + 1]):
                    entry -= self.etas.value[p] * vector.value[self.etas.index[p]]
            vector.work += min(count * SEARCH_WORK, length)
            if entry != 0:
                vector.add(at, entry / self.pivots[update])
                if not self.is_reached[at]:
                    self.reached[count], self.is_reached[at] = at, True
                    count += 1
        for p in range(count):
            self.is_reached[self.reached[p]] = False
        vector.substitute(self.U_transposed, self.diagonal, True)
        vector.substitute(self.L_transposed, NULL, False)
        vector.gather()
        return 0

    cdef int replace(self, int at, int k) except -1:
        """Put constraint k, whose column has just been solved for, at this position."""
        cdef Scattered vector = self.vector
        cdef int update = self.updates, q
        for q in range(vector.count):
            if vector.listed[q] != at:
                self.etas.append(vector.listed[q], vector.value[vector.listed[q]])
        self.replaced[update], self.left[update], self.pivots[update] = at, self.head[at], vector.value[at]
        self.eta_start[update + 1], self.updates = self.etas.count, update + 1
        self.position[self.head[at]] = -1
        self.head[at], self.position[k] = k, at
        return 0

    cdef void rewind(self) noexcept:
        """Go back to the basis that was factored."""
        cdef int update, at
        for update in range(self.updates - 1, -1, -1):
            at = self.replaced[update]
            self.position[self.head[at]] = -1
            self.head[at], self.position[self.left[update]] = self.left[update], at
        self.updates = self.etas.count = 0

    cdef bint is_worn(self) noexcept:
        """The updates have cost as much as factoring again would."""
        return self.updates == self.most_updates or self.eta_work > 3 * self.factor_cost
