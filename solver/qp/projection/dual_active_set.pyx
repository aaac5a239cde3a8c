"""The dual active set method for the Euclidean projection (Hager and Zhang, 2016).

From the last multipliers, it takes proximal Newton steps on the dual, over the free variables and the
working rows, each with an exact search. The factor follows the working set by updates.
"""

from libc.math cimport INFINITY, fabs, isfinite
from libc.string cimport memset

from solver.buffers cimport copy_of
from solver.linalg.kkt cimport euclidean_sigma
from solver.linalg.sparse cimport doubles
from solver.model.polyhedron cimport INACTIVE, LOWER, UPPER
from solver.linalg.breakpoints cimport Breakpoints

cdef double LAST_DIGITS, LEAST_PROXIMAL, SOLVE_ROUNDING, SOLVE_SHARE
cdef int REFINEMENTS
from solver.constants import LAST_DIGITS, LEAST_PROXIMAL, REFINEMENTS, SOLVE_ROUNDING, SOLVE_SHARE

cdef int PATIENCE = 8                # steps that neither change the working set nor halve the residual


cdef class DualActiveSet:
    def __init__(self, Sparse A, KKT kkt, Clock clock):
        """`kkt` holds the identity in place of a Hessian."""
        self.kkt, self.clock, self.n, self.m = kkt, clock, A.columns, A.rows
        self.search, self.memory = DualSearch(A), Workspace()
        self.x = self.memory.doubles(self.n)
        self.rhs, self.solution = self.memory.doubles(self.n + self.m), self.memory.doubles(self.n + self.m)
        self.sides, self.present = self.memory.flags(self.m), self.memory.flags(self.n + self.m)

    def project(self, Polyhedron region, point, multipliers, double budget):
        """The projection and its rows' multipliers, or None once `budget` of work is spent."""
        self.search.region, self.work = region, 0
        self.begin(doubles(point, self.n), doubles(multipliers, self.m))
        cdef double error, last_error = INFINITY
        cdef int drops = 0, idle = 0
        while True:
            self.clock.tick()
            # A dropped row stays out until a step drops none; else it could come and go for ever.
            error = self.choose_working_set(drops == 0)
            if error <= LAST_DIGITS or (error <= SOLVE_ROUNDING and error > last_error / 2):
                break
            idle = idle + 1 if drops == 0 and self.search.events == 0 and error > last_error / 2 else 0
            if self.work > budget or idle > PATIENCE or not isfinite(error):
                return None
            self.find_direction()
            drops, last_error = self.search.run(self.sides, self.rhs + self.n, LEAST_PROXIMAL), error
            self.work += 3 * region.A.entries + 30 * region.size + 100 * self.search.events
            self.steps += 1
        return region.snap(copy_of(self.x, self.n)), copy_of(self.search.y, self.m)

    cdef int begin(self, const double* point, const double* y) except -1:
        cdef Polyhedron region = self.search.region
        cdef int i, j
        for i in range(self.m):
            self.search.y[i] = y[i] if isfinite((region.low if y[i] > 0 else region.high)[self.n + i]) else 0
        region.A.multiply_transposed(self.search.y, self.search.u)
        for j in range(self.n):
            self.search.u[j] += point[j]
        return 0

    cdef double choose_working_set(self, bint admit_dropped) noexcept:
        """Work on the equalities and the rows that have a multiplier or are violated. Return the residual."""
        cdef DualSearch search = self.search
        cdef Polyhedron region = search.region
        cdef int n = self.n, i, j, k, held = 0, entering = 0
        cdef double error = 0, excess, shortfall, total = 0
        for j in range(n):
            self.x[j] = min(max(search.u[j], region.low[j]), region.high[j])
            self.present[j] = self.x[j] == search.u[j] and region.low[j] < region.high[j]
        region.evaluate(self.x)
        if admit_dropped:
            memset(search.dropped, 0, self.m)
        for i in range(self.m):
            k = n + i
            if search.y[i] != 0:
                self.sides[i] = LOWER if search.y[i] > 0 else UPPER
            else:
                self.sides[i] = UPPER if region.values[k] > region.high[k] else LOWER
            search.side[i] = region.low[k] if self.sides[i] == LOWER else region.high[k]
            shortfall = search.side[i] - region.values[k]
            excess = fabs(shortfall) / max(region.terms[k], min(region.one[k], 1.0))
            total += region.values[k]
            search.breaks.time[i] = INFINITY
            if search.y[i] != 0 or region.low[k] == region.high[k]:
                held += 1
                error = max(error, excess)
            elif self.sides[i] * shortfall < 0 and excess > LAST_DIGITS:
                error = max(error, excess)
                if search.dropped[i]:
                    self.sides[i] = INACTIVE
                else:
                    search.breaks.time[i] = -fabs(shortfall)
                    entering += 1
            else:
                self.sides[i] = INACTIVE
            self.rhs[k] = shortfall
        if held + entering > n:
            self.admit_most_violated(max(n - held, 1))
        self.largest_shortfall = 0
        for i in range(self.m):
            self.present[n + i] = self.sides[i] != INACTIVE
            if self.sides[i] == INACTIVE:
                self.rhs[n + i] = 0
            self.largest_shortfall = max(self.largest_shortfall, fabs(self.rhs[n + i]))
        return error if isfinite(total) else INFINITY

    cdef void admit_most_violated(self, int room) noexcept:
        """More rows than variables cannot be independent, so only the most violated come in."""
        cdef Breakpoints violated = self.search.breaks
        cdef int i
        violated.build(self.m)
        for i in range(min(room, violated.count)):
            violated.reschedule(violated.heap[0], INFINITY)
        for i in range(self.m):
            if violated.time[i] < INFINITY:
                self.sides[i] = INACTIVE

    cdef int find_direction(self) except -1:
        """Solve (A_F A_Fᵀ + σI) Δy = b − Ax."""
        cdef double began = self.kkt.factor.work, aim = SOLVE_SHARE * self.largest_shortfall + 1e-300
        cdef int i
        self.kkt.move_to_face(self.present, 0, euclidean_sigma())
        self.kkt.solve_refined(self.rhs, self.solution, aim, aim, REFINEMENTS)
        cdef double slope = 0
        for i in range(self.n, self.n + self.m):
            slope -= self.solution[i] * self.rhs[i]
        if not slope > 0:
            # On rows that cannot all hold, refinement may turn the direction round. Without it, it ascends.
            self.kkt.factor.solve_into(self.rhs, self.solution)
        for i in range(self.m):
            self.search.delta[i] = -self.solution[self.n + i]
        self.work += self.kkt.factor.work - began
        return 0
