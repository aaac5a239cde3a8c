"""The reductions that presolve made, and their undoing in reverse."""

import numpy as np

from libc.math cimport isfinite, isnan

from solver.linalg.sparse cimport doubles


cdef class Record:
    def restore(self, reduced_x, reduced_y, gradient):
        """x and y of the whole model. `gradient` is ∇f as a function of the whole x, or None for no duals."""
        point, duals = np.zeros(self.n), np.zeros(self.m)
        point[self.kept_columns], duals[self.kept_rows] = reduced_x, reduced_y
        cdef double* x = doubles(point, self.n)
        cdef double* y = doubles(duals, self.m)
        cdef double* z = NULL
        cdef int at
        if gradient is not None:
            reduced_costs = _reduced_costs(self, point.copy(), duals.copy(), gradient)
            z = doubles(reduced_costs, self.n)
        for at in range(self.count - 1, -1, -1):
            self.restore_variable(&self.reductions[at], x, y)
            if z != NULL:
                self.restore_dual(at, x, y, z)
        return point, duals

    cdef void restore_variable(self, const Reduction* step, double* x, const double* y) noexcept:
        cdef int j = step.other, p
        cdef double rest = 0, one_end, other_end
        if step.kind == FIXED_VARIABLE:
            x[j] = step.low
        elif step.kind == SINGLETON_COLUMN and y[step.row] != 0:
            x[j] = self.high[j] if y[step.row] * step.factor > 0 else self.low[j]
        elif step.kind == SINGLETON_COLUMN:
            for p in range(self.rows.start[step.row], self.rows.start[step.row + 1]):
                rest += self.rows.value[p] * x[self.rows.index[p]]
            one_end, other_end = (step.low - rest) / step.factor, (step.high - rest) / step.factor
            x[j] = min(max(0.0, min(one_end, other_end)), max(one_end, other_end))
            x[j] = min(max(x[j], self.low[j]), self.high[j])

    cdef void restore_dual(self, int at, const double* x, double* y, double* z) noexcept:
        """Hand each multiplier back to the constraint that supplied the side it rests on."""
        cdef const Reduction* step = &self.reductions[at]
        cdef int j = step.other, p
        cdef double needed = 0
        if step.kind == SINGLETON_COLUMN:
            y[step.row] += step.shift
        elif step.kind == SINGLETON_ROW:
            if x[j] == (step.low if z[j] > 0 else step.high):
                self.add_dual(step.row, z[j] / step.factor, y, z)
        elif step.kind == DUPLICATE_ROW:
            if not isnan(step.low if y[j] > 0 else step.high):
                needed = y[j]
                self.add_dual(j, -needed, y, z)
                self.add_dual(step.row, needed / step.factor, y, z)
        elif step.kind == FORCING_ROW:
            # The least multiplier that gives each forced variable's reduced cost the sign of its bound.
            for p in range(self.rows.start[step.row], self.rows.start[step.row + 1]):
                j = self.rows.index[p]
                if self.removed_at[j] > at:
                    needed = max(needed, -step.factor * z[j] / self.rows.value[p])
            self.add_dual(step.row, -step.factor * needed, y, z)

    cdef void add_dual(self, int i, double change, double* y, double* z) noexcept:
        cdef int p
        y[i] += change
        for p in range(self.rows.start[i], self.rows.start[i + 1]):
            z[self.rows.index[p]] -= change * self.rows.value[p]


cdef object _reduced_costs(Record record, point, duals, gradient):
    """∇f − Aᵀy, with the costs that singleton columns passed on. Those columns are linear, so ∇f needs only
    the fixed variables."""
    cdef double* x = doubles(point, record.n)
    cdef double* y = doubles(duals, record.m)
    cdef int at
    for at in range(record.count):
        if record.reductions[at].kind == FIXED_VARIABLE:
            x[record.reductions[at].other] = record.reductions[at].low
        elif record.reductions[at].kind == SINGLETON_COLUMN:
            y[record.reductions[at].row] += record.reductions[at].shift
    return gradient(point) - record.A.tdot(duals)
