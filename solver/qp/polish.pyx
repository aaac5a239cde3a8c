"""The parametric active set method, which polishes a guess onto the exact face in any convex metric.

It solves min ½xᵀHx + cᵀx over Ω from a guess of the face, through complementary points. A proximal Newton
step on the face shrinks the residual in proportion to its length, and a constraint changes sides where its
slack or its multiplier reaches zero. A step passes as many such breaks as leave the residual smaller.
"""

from libc.math cimport INFINITY, fabs, isfinite, sqrt
from libc.string cimport memset

from solver.linalg.kkt cimport KKT
from solver.linalg.sparse cimport doubles, flags
from solver.model.polyhedron cimport INACTIVE, LOWER, UPPER, Polyhedron
from solver.linalg.breakpoints cimport Breakpoints
from solver.qp.face_point cimport FacePoint

from solver.qp.progress import Progress

cdef double HALF_DIGITS, NEARLY_FEASIBLE, PROXIMAL, RETUNING, ROUNDING, SOLVE_ROUNDING, SUM_ROUNDING
cdef int REFINEMENTS
from solver.constants import (
    HALF_DIGITS, NEARLY_FEASIBLE, PROXIMAL, REFINEMENTS, RETUNING, ROUNDING, SOLVE_ROUNDING, SUM_ROUNDING,
)

# ρ and σ, relative to the sizes of x and y:
cdef double LOOSEST_PROXIMAL = 1e-6
cdef double DOUBLE_DOUBLE_PROXIMAL = 1e-14
# Where only the rows are off, x has next to no way to go. A large ρ then does no harm, and saves the pivots
# that tell which multiplier must give way.
cdef double MENDING_RHO = 1e-4, MENDING_SIGMA = 1e-12
cdef double STEP_ACCURACY = 1e-6  # of the residual that a Newton step may leave

cdef double NOISE = 4e-16       # relative to a residual's terms; 1/ρ and 1/σ would blow it up
cdef double DEAR = 2e8          # flops, from which closing iterations cost too much for the last digits alone
cdef double AMPLE = 1e-3        # of the tolerance
cdef double FAST = 0.25        # the share of the residual that a Newton step on the right face may leave
cdef int PATIENCE = 4           # steps that neither change the face nor make that progress
cdef double RESPITE = 3        # factorizations that are granted after a change of ρ and σ
cdef int LAST_STEPS = 3
cdef int OVERTIME = 20          # steps beyond the budget, as long as they keep to one face


cdef class Polish(FacePoint):
    cdef readonly int steps
    cdef object cost
    cdef double rho, sigma
    cdef bint mending
    cdef double length  # of the last step
    cdef int added, dropped  # by it
    cdef Breakpoints breaks
    cdef double* solution
    cdef double* rate   # of an inactive constraint's value, or of an active one's multiplier
    cdef double* room   # the length of step at which each constraint changes sides
    cdef double* trial
    cdef int* passed    # the constraints whose room is below 1
    cdef int passes
    cdef signed char* present

    def __init__(self, KKT kkt, double constant):
        super().__init__(kkt, constant)
        self.solution, self.rate = self.memory.doubles(self.size), self.memory.doubles(self.size)
        self.room, self.trial = self.memory.doubles(self.size), self.memory.doubles(self.size)
        self.passed, self.present = self.memory.ints(self.size), self.memory.flags(self.size)
        self.breaks = Breakpoints(self.size)

    def run(self, Polyhedron region, cost, x, y, face, double tol, double objective_unit, double budget):
        """(x, y, face) at the solution, or None once `budget` of the factor's work is spent."""
        self.region, self.c, self.objective_unit = region, doubles(cost, self.n), objective_unit
        self.cost, self.noise, self.mending = cost, NOISE, False
        self.rho = self.sigma = DOUBLE_DOUBLE_PROXIMAL if self.kkt.is_double_double else PROXIMAL
        self.begin(doubles(x, self.n), doubles(y, region.m), NULL if face is None else flags(face, self.size))
        cdef double end = self.kkt.factor.work + budget, last_merit = INFINITY, passable_error = tol
        cdef int changes = 1, idle = 0, overtime = 0
        cdef double passing = NEARLY_FEASIBLE if self.kkt.analysis.pattern.flops > DEAR else SOLVE_ROUNDING
        cdef bint rows_alone
        passable = None
        self.measure()
        while True:
            self.kkt.clock.tick()
            rows_alone = self.dual_error <= AMPLE * tol and self.primal_error > SUM_ROUNDING
            if rows_alone and (changes == 0 or self.mending):
                self.merit = self.primal_merit
                memset(self.residual, 0, self.n * sizeof(double))
            idle = idle + 1 if changes == 0 and self.merit > FAST * last_merit else 0
            if idle > 0 and not self.kkt.is_double_double and not self.is_within(SOLVE_ROUNDING, tol):
                self.steady(rows_alone)
                end, idle = max(end, self.kkt.factor.work + RESPITE * self.kkt.factor.factor_cost), 0
            if self.has_converged(tol, idle):
                if self.noise == 0 or self.raw_error <= tol:
                    return self.refined_answer()
                passable = passable or self.answer()
                self.noise, idle = 0, 0  # rounding is as large as the tolerance, so refine that too
                self.measure()
            else:
                if self.is_within(passing, passable_error):
                    passable, passable_error = self.answer(), self.dual_error / 2
                overtime += self.kkt.factor.work > end
                if idle > PATIENCE or not isfinite(self.merit) or overtime > (0 if changes else OVERTIME):
                    return passable
            last_merit = self.merit
            if self.kkt.is_large:
                with nogil:
                    changes = self.step()
            else:
                changes = self.step()

    cdef tuple refined_answer(self):
        """The factor is at hand, so steps that take the dual residual to rounding are cheap."""
        cdef double primal = max(self.primal_error, SUM_ROUNDING), dual = self.dual_error
        best, self.mending = self.answer(), False
        for _ in range(LAST_STEPS):
            if dual <= SUM_ROUNDING:
                break
            self.measure()
            self.step()
            if self.is_within(primal, dual / 2):
                best, dual = self.answer(), self.dual_error
        return best

    cdef int step(self) except -1 nogil:
        """Return the number of constraints that change sides."""
        self.find_rates()
        self.length = self.choose_length()
        cdef int changes = self.move(self.length)
        self.steps += 1
        self.measure()
        self.kkt.clock.count(self, False)
        return changes

    def progress(self):
        return Progress("polish", self.region, self.cost, self.objective, self.primal_error,
                        self.dual_error, 0.0, self.length, self.added, self.dropped)

    cdef int steady(self, bint rows_alone) except -1:
        """Steps that stand still on one face are the factor's fault. Make it sounder, or else double-double."""
        self.mending = rows_alone and not self.mending
        if self.mending:
            self.rho, self.sigma = MENDING_RHO, MENDING_SIGMA
            return 0
        self.rho = self.sigma = DOUBLE_DOUBLE_PROXIMAL
        return self.kkt.set_double_double(True)

    cdef bint is_within(self, double primal, double dual) noexcept nogil:
        return self.primal_error <= primal and self.dual_error <= dual and isfinite(self.merit)

    cdef bint has_converged(self, double tol, int idle) noexcept nogil:
        if not isfinite(self.merit):
            return False
        if idle == 0:
            return self.primal_error <= SUM_ROUNDING and self.dual_error <= AMPLE * tol
        return self.primal_error <= NEARLY_FEASIBLE and self.dual_error <= (
            tol if idle < PATIENCE else max(tol, HALF_DIGITS))

    cdef int find_rates(self) except -1 nogil:
        """Solve on the face. The rows of K that are absent give the rates of their constraints."""
        cdef int n = self.n, k
        cdef double aim = STEP_ACCURACY * self.merit / sqrt(self.size) + 1e-100
        cdef double aim_x = max(aim, self.merit) if self.mending else aim
        cdef double ratio = self.y_size / self.x_size, error
        for k in range(self.size):
            self.present[k] = (self.sides[k] == INACTIVE) == (k < n)
        while True:
            self.kkt.move_to_face(self.present, self.rho * ratio, self.sigma / ratio)
            error = aim * self.kkt.solve_refined(self.residual, self.solution, aim_x * self.y_size,
                                            aim * self.x_size, REFINEMENTS)
            if error <= 2 * self.merit or (self.kkt.modifications == 0 and self.sigma >= LOOSEST_PROXIMAL):
                break
            if self.kkt.modifications == 0:
                self.rho, self.sigma = max(self.rho, RETUNING * self.sigma), RETUNING * self.sigma
            self.kkt.on_face = False
        self.passes = 0
        for k in range(self.size):
            if self.present[k]:
                self.rate[k] = self.solution[k] if k < n else -self.solution[k]
            else:
                self.rate[k] = self.kkt.product[k] - self.residual[k]
            self.room[k] = self.room_of(k)
            if self.room[k] < 1:
                self.passed[self.passes] = k
                self.passes += 1
        return 0

    cdef inline double room_of(self, int k) noexcept nogil:
        cdef double rate = self.rate[k]
        if self.sides[k] == INACTIVE and rate != 0:
            return ((self.region.high[k] if rate > 0 else self.region.low[k]) - self.value[k]) / rate
        if self.sides[k] * rate > 0 and self.region.low[k] < self.region.high[k]:
            return -self.dual[k] / rate
        return INFINITY

    cdef double choose_length(self) noexcept nogil:
        """1, or else the last of the 1st, 2nd, 4th, ... breaks that leaves the residual smaller."""
        if self.passes == 0 or self.merit_after(1) < self.merit:
            return 1
        cdef int k, popped = 0, next_look = 2
        for k in range(self.passes):
            self.breaks.time[k] = self.room[self.passed[k]]
        self.breaks.build(self.passes)
        cdef double length = self.breaks.time[self.breaks.heap[0]], candidate
        while next_look <= self.passes:
            while popped + 1 < next_look:
                self.breaks.reschedule(self.breaks.heap[0], INFINITY)
                popped += 1
            candidate, next_look = self.breaks.time[self.breaks.heap[0]], 2 * next_look
            if candidate > length and not self.merit_after(candidate) < self.merit:
                break
            length = candidate
        return length

    cdef double merit_after(self, double length) noexcept nogil:
        """The merit if each constraint that the step passes is put back on its side."""
        cdef int n = self.n, k, p, q
        cdef double overshoot, of_x = 0, of_y = 0
        cdef double* residual = self.trial
        for k in range(self.size):
            residual[k] = (1 - length) * self.residual[k]
        for q in range(self.passes):
            k = self.passed[q]
            if self.room[k] >= length:
                continue
            overshoot = (length - self.room[k]) * self.rate[k]
            if not self.present[k]:
                residual[k] -= overshoot
                continue
            overshoot = overshoot if k < n else -overshoot
            residual[k] += self.kkt.curvature[k] * overshoot
            for p in range(self.kkt.graph.start[k], self.kkt.graph.start[k + 1]):
                residual[self.kkt.graph.index[p]] += self.kkt.graph.value[p] * overshoot
        for k in range(n):
            of_x += residual[k] * residual[k]
        for k in range(n, self.size):
            of_y += residual[k] * residual[k]
        self.kkt.factor.work += 3 * self.size
        return sqrt(of_x / (self.y_size * self.y_size) + of_y / (self.x_size * self.x_size))

    cdef int move(self, double length) noexcept nogil:
        """Take the step, and count the constraints that change sides."""
        cdef const double* low = self.region.low
        cdef const double* high = self.region.high
        cdef int k
        cdef double overshoot
        self.added = self.dropped = 0
        for k in range(self.size):
            if not self.room[k] <= length or self.room[k] == 1:
                if self.sides[k] == INACTIVE:
                    self.value[k] = min(max(self.value[k] + length * self.rate[k], low[k]), high[k])
                else:
                    self.dual[k] += length * self.rate[k]
                continue
            overshoot = fabs((1 - self.room[k]) * self.rate[k])
            if self.sides[k] == INACTIVE:
                self.value[k] = high[k] if self.rate[k] > 0 else low[k]
                if overshoot > ROUNDING * (self.x_size if k < self.n else self.terms[k]):
                    self.sides[k], self.added = UPPER if self.rate[k] > 0 else LOWER, self.added + 1
            else:
                self.dual[k] = 0
                if overshoot > ROUNDING * self.y_size:
                    self.sides[k], self.dropped = INACTIVE, self.dropped + 1
        return self.added + self.dropped
