"""The interior point method: proximal primal-dual iterations that find the face of a cold or hard projection.

It solves min ½xᵀHx + cᵀx over Ω for a convex H, by Mehrotra's predictor and corrector with Gondzio's
centrality correctors. The proximal centre is always the current iterate, so ρ and σ change the matrix but
not the residuals. Where the factor fails them, they go on with one in double-double.
"""

from libc.math cimport INFINITY, fabs, isfinite, sqrt
from libc.string cimport memcpy, memset

from solver.linalg.kkt cimport KKT
from solver.linalg.simd cimport LANES, Simd, lane_sum, simd, simd_at, wide
from solver.linalg.sparse cimport doubles
from solver.linalg.workspace cimport Workspace
from solver.model.polyhedron cimport Polyhedron
from solver.qp.interior_iterate cimport InteriorIterate
from solver.qp.mehrotra_start cimport choose_start, lean_to

from solver.qp.progress import Progress

cdef double MOST_PROXIMAL, NEAR_SIDE, NEGLIGIBLE, RETUNING, TO_BOUNDARY
from solver.constants import MOST_PROXIMAL, NEAR_SIDE, NEGLIGIBLE, RETUNING, TO_BOUNDARY

# ρ and σ, relative to the sizes of x and y:
cdef double FIRST_PROXIMAL = 1e-11, TIGHTEST_PROXIMAL = 1e-16
cdef double INEXACTNESS = 0.05  # a solve's error, as a share of the residual that it is to remove
cdef double UNSTABLE = 20       # times that error
cdef double USELESS = 1e4       # times that error, from which a step would undo the last ones
cdef int FEW_REFINEMENTS = 6
cdef int DEPENDENT_ROWS = 8     # lost pivots, from which dependent rows are dropped before doubles are given up
cdef int FAILURES = 2           # unstable steps in a row, after which the precision is doubled
cdef double DOUBLE_DOUBLE_RHO = 1e-12, DOUBLE_DOUBLE_SIGMA = 1e-18

cdef double NEAREST = 0.999  # the largest share of the way to the boundary that a step takes
cdef double SHORT_PREDICTOR = 0.2  # below this length, its second-order term is trusted only in part
cdef double LEAD = 1e-3            # the gap stays above this share of what the primal residual adds to it
# One-sided variables can drift off along a direction of no cost. A linear term of this weight in the barrier
# holds them back, as in Wächter and Biegler (2006).
cdef double DAMPING = 1e-3
# Multipliers drift likewise where the polyhedron has no interior. Widening each side as much holds them back.
cdef double WIDENING = 1e-4
cdef int CORRECTORS = 2
cdef double LEAST_GAIN = 1.02
cdef double LONG_ENOUGH = 0.7      # a step that needs no centrality corrector
cdef double SHORT_STEP = 0.3, INFLATION = 100
cdef int SHORT_STEPS = 3, MOST_INFLATIONS = 2

cdef double DUAL_DIVERGENCE = 1e6, PRIMAL_DIVERGENCE = 1e8
cdef double WORTH_KEEPING = 1e-7   # the error from which the best iterate is kept
cdef double RELAPSE = 1e3          # times its error
cdef int PATIENCE = 40             # iterations without progress
cdef int MOST_ITERATIONS = 400, BRIEF = 5
# Residuals within STUCK that the gap has overtaken by this factor will fall no further.
cdef double STUCK = 1e-4, OVERTAKEN = 1e-2
cdef int CLOSING_PATIENCE = 8  # closing iterations, within which the gap must fall tenfold
cdef double SLACK_SHARE = 1e-3  # of its multiplier, below which a side is active after closing


cpdef enum Outcome:
    REACHED
    STALLED
    DUAL_DIVERGES
    PRIMAL_DIVERGES


cdef struct Direction:
    double* v   # (Δx, −Δy), as the KKT system gives it
    double* t
    double* z
    double primal_step, dual_step


cdef class InteriorPointMethod(InteriorIterate):
    cdef readonly int iterations
    cdef bint closing, may_sharpen
    cdef int failures, improved_at, short_steps, inflations
    cdef double least_residuals, best_error, first_x_max
    cdef double* best_v  # the iterate with that error
    cdef signed char* best_face
    cdef double share  # of the longest steps that was last taken
    cdef double rho, sigma, tol_x, tol_y, damping, widening
    cdef bint needed_refining
    cdef Direction step, trial
    cdef Workspace scratch  # for the arrays below, which only a step needs
    cdef double* inverse_t
    cdef double* inverse_z
    cdef double* target  # the change that is asked of each t·z
    cdef double* weight  # Σ z/t for each constraint; for a row, its inverse
    cdef double* rhs
    cdef double* change  # of (x, Ax)

    def __init__(self, KKT kkt, Polyhedron region, cost, double objective_unit, double constant=0.0,
                 bint deep=False):
        super().__init__(kkt, region, cost, objective_unit, constant)
        self.allot()
        self.best_v, self.best_face = self.memory.doubles(self.size), self.memory.flags(self.size)
        self.rho = self.sigma = FIRST_PROXIMAL
        self.least_residuals = self.best_error = INFINITY
        cdef int j
        if kkt.is_large:
            with nogil:
                choose_start(self, self.rhs, self.change, deep)
        else:
            choose_start(self, self.rhs, self.change, deep)
        self.measure()
        self.first_x_max = self.x_max
        if self.sides == 0:  # the start is 0, which says nothing about sizes
            self.first_x_max = self.x_size = max(self.x_size, self.primal_norm, self.x_max)
            for j in range(self.n):
                self.y_size += self.kkt.curvature[j] * self.x_size / self.n

    def lean_to(self, x, y, double share):
        if self.sides > 0:
            self.allot()
            lean_to(self, doubles(x, self.n), doubles(y, self.size - self.n), share, self.rhs)
            self.measure()

    def release(self):
        """Give back the steps' memory, for the polish to use. Further steps take it again."""
        self.scratch = None
        self.kkt.factor.drops = False

    cdef int allot(self) except -1:
        if self.scratch is None:
            self.scratch = Workspace()
            self.weight, self.rhs, self.change = self.by_constraint(), self.by_constraint(), self.by_constraint()
            self.inverse_t, self.inverse_z, self.target = self.by_side(), self.by_side(), self.by_side()
            self.step.v, self.step.t, self.step.z = self.by_constraint(), self.by_side(), self.by_side()
            self.trial.v, self.trial.t, self.trial.z = self.by_constraint(), self.by_side(), self.by_side()
        return 0

    cdef double* by_constraint(self) except NULL:
        return self.scratch.doubles(self.size)

    cdef double* by_side(self) except NULL:
        return self.scratch.doubles(self.sides)

    def advance(self, double accuracy, bint may_diverge=True, bint briefly=False):
        """Iterate until the relative residuals and the gap are within `accuracy`.

        `briefly` allows a few iterations only, on the factor as it is.
        """
        cdef int end = self.iterations + BRIEF if briefly else MOST_ITERATIONS
        cdef Outcome outcome
        self.may_sharpen = not briefly
        self.allot()
        if not self.kkt.is_large:
            return self.iterate(accuracy, may_diverge, end)
        with nogil:
            outcome = self.iterate(accuracy, may_diverge, end)
        return outcome

    cdef Outcome iterate(self, double accuracy, bint may_diverge, int end) except * nogil:
        while self.error > accuracy and (self.error > STUCK or self.gap_error > OVERTAKEN * accuracy):
            self.kkt.clock.poll()
            if may_diverge and self.dual_diverges():
                return DUAL_DIVERGES
            if may_diverge and self.primal_diverges():
                return PRIMAL_DIVERGES
            if self.iterations >= end or not (self.progresses() and self.find_step()):
                return STALLED
            self.take_step()
            self.measure()
            self.kkt.clock.count(self, True)
            if self.is_cramped():
                self.inflate()
        return PRIMAL_DIVERGES if may_diverge and self.primal_diverges() else REACHED

    def close(self, double mu):
        """Drive each t·z down to `mu`, in typical sizes, on a problem that is well posed. It ends `advance`.

        The residuals are no longer measured, but shrink with each step as if there were no ρ, σ or rounding.
        That fixes the proximal centre, and leaves a strongly convex problem with an interior. Its iterates
        reach strict complementarity, where the model's own may run after a residual of 1e-12 for ever.
        """
        self.allot()
        self.kkt.set_double_double(True)
        self.closing, self.best_error = True, INFINITY
        cdef Outcome outcome
        if not self.kkt.is_large:
            return self.iterate_closing(mu)
        with nogil:
            outcome = self.iterate_closing(mu)
        return outcome

    cdef Outcome iterate_closing(self, double mu) except * nogil:
        cdef int s, end = 0
        cdef double mark = INFINITY
        while self.gap > mu * self.sides * self.x_size * self.y_size:
            if self.gap < mark / 10:
                mark, end = self.gap, self.iterations + CLOSING_PATIENCE
            if self.iterations == end or not self.find_step():
                return STALLED
            if self.kkt.H.entries > 0 or self.kkt.curvature[0] != 0:
                self.step.primal_step = self.step.dual_step = min(self.step.primal_step, self.step.dual_step)
            self.take_step()
            self.shrink_residuals(1 - self.share * self.step.primal_step,
                                  1 - self.share * self.step.dual_step)
            for s in range(self.sides):
                self.shrinks[s] = self.t[s] * self.y_size < SLACK_SHARE * self.z[s] * self.x_size
            self.kkt.clock.count(self, True)
        return REACHED

    def progress(self):
        return Progress("interior", self.region, self.cost, self.objective + self.constant,
                        self.primal_error, self.dual_error, self.gap_error,
                        min(self.step.primal_step, self.step.dual_step))

    @property
    def least_error(self):
        return min(self.error, self.best_error)

    cpdef tuple estimate(self):
        if self.error > self.best_error:
            return self.as_arrays(self.best_v, self.best_face)
        return InteriorIterate.estimate(self)

    cdef bint is_cramped(self) noexcept nogil:
        """Short steps, and a primal residual that rules the gap: the multipliers began too small."""
        cdef bint short = max(self.step.primal_step, self.step.dual_step) < SHORT_STEP
        self.short_steps = self.short_steps + 1 if short else 0
        return (self.short_steps >= SHORT_STEPS and self.shortfall > SHORT_STEP * self.gap
                and self.inflations < MOST_INFLATIONS and self.best_error == INFINITY)

    cdef void inflate(self) noexcept nogil:
        cdef int s
        for s in range(self.sides):
            self.t[s] += self.x_size / 10
            self.z[s] += INFLATION * self.y_size * min(1.0, INFLATION * self.x_size / self.t[s])
        self.inflations, self.short_steps, self.least_residuals = self.inflations + 1, 0, INFINITY
        self.measure()

    cdef bint dual_diverges(self) noexcept nogil:
        """The multipliers have come near to proving the polyhedron empty."""
        return self.primal_error > NEAR_SIDE and self.support > DUAL_DIVERGENCE * self.leak * (1 + self.x_max)

    cdef bint primal_diverges(self) noexcept nogil:
        return self.objective < 0 and self.x_max > PRIMAL_DIVERGENCE * (1 + self.first_x_max)

    cdef bint progresses(self) except -1 nogil:
        """The product of the residuals has lately halved, and rounding has not taken over."""
        cdef double residuals = ((self.primal_norm + 1e-14 * (self.x_max + self.x_size))
                                 * (self.dual_norm + 1e-14 * (self.g_max + self.y_size))
                                 * (self.gap if self.sides > 0 else 1))
        if residuals < self.least_residuals / 2:
            self.least_residuals, self.improved_at = residuals, self.iterations
        if self.error < min(self.best_error, WORTH_KEEPING):
            memcpy(self.best_v, self.v, self.size * sizeof(double))
            self.guess_face(self.best_face)
            self.best_error = self.error
        return self.error < RELAPSE * self.best_error and self.iterations < self.improved_at + PATIENCE

    cdef bint find_step(self) except -1 nogil:
        """Predict, correct and centre. If the factor proves unstable, raise ρ and σ and do so again."""
        cdef double centre = 0, error, mu = self.gap / max(self.sides, 1)
        self.tol_x = INEXACTNESS * max(self.dual_norm, 0.1 * mu / self.x_size, 1e-12 * self.y_size)
        self.tol_y = INEXACTNESS * max(self.primal_norm, 0.1 * mu / self.y_size, 1e-13 * self.x_size)
        if self.kkt.is_double_double:
            self.rho, self.sigma = DOUBLE_DOUBLE_RHO, DOUBLE_DOUBLE_SIGMA
        for _ in range(3):
            self.factorize()
            if self.sides > 0:
                centre = self.predict(mu)
            error = self.solve(&self.step, True)
            if self.kkt.is_double_double or not self.retune(error):
                break
        cdef bint are_dependent = self.kkt.factor.repaired >= DEPENDENT_ROWS
        if error > USELESS and are_dependent and not (self.kkt.is_double_double or self.kkt.factor.drops):
            self.kkt.factor.drops = True
            return self.find_step()
        self.kkt.factor.drops &= are_dependent
        self.failures = self.failures + 1 if error > UNSTABLE else 0
        if self.failures >= FAILURES and self.may_sharpen and not self.kkt.is_double_double:
            with gil:
                self.kkt.set_double_double(True)
            return self.find_step()
        if self.sides > 0:
            self.correct_centrality(centre)
        return isfinite(error)

    cdef int factorize(self) except -1 nogil:
        cdef double* diagonal = self.kkt.diagonal
        cdef int k, s
        memset(self.weight, 0, self.size * sizeof(double))
        for s in range(self.sides):
            self.inverse_t[s], self.inverse_z[s] = 1 / self.t[s], 1 / self.z[s]
        for s in range(self.sides):
            self.weight[self.constraint[s]] += self.z[s] * self.inverse_t[s]
        for k in range(self.n):
            diagonal[k] = self.kkt.curvature[k] + self.weight[k]
        for k in range(self.n, self.size):
            if self.weight[k] > 0:
                self.weight[k] = 1 / self.weight[k]
            diagonal[k] = -self.weight[k]
        memcpy(self.kkt.present, self.present, self.size)
        cdef double ratio = self.y_size / self.x_size
        if not self.kkt.is_double_double:
            return self.kkt.factorize(self.rho * ratio, self.sigma / ratio, True)
        for k in range(self.n, self.size):  # σ is not refined away, so a row with small terms gets less of it
            diagonal[k] -= self.sigma / ratio * min(max(self.row_size(k) / self.x_size, NEGLIGIBLE), 1.0)
        return self.kkt.factorize(self.rho * ratio, 0, True)

    cdef double row_size(self, int k) noexcept nogil:
        """What the primal residual sets the row's violation against."""
        cdef double terms = 0
        cdef int p
        for p in range(self.kkt.graph.start[k], self.kkt.graph.start[k + 1]):
            terms += fabs(self.kkt.graph.value[p] * self.v[self.kkt.graph.index[p]])
        return max(terms, self.region.one[k])

    cdef double predict(self, double mu) except? -1 nogil:
        """Set the corrector's targets from the affine direction. Return the t·z that is aimed at."""
        cdef int s
        for s in range(self.sides):
            self.target[s] = -self.t[s] * self.z[s]
        self.damping = self.widening = 0
        self.solve(&self.step, False)
        cdef double centre = mu * min(max((self.gap_after(&self.step) / self.gap) ** 3, 1e-8), 0.9)
        cdef double trust = min(1.0, sqrt(self.step.primal_step * self.step.dual_step) / SHORT_PREDICTOR)
        centre = max(centre, min(0.3 * mu, LEAD * self.shortfall / self.sides))
        if not self.closing:
            self.damping = DAMPING * centre / self.x_size
            self.widening = WIDENING * min(centre / self.y_size, self.x_size)
        for s in range(self.sides):
            self.target[s] += centre - trust * self.step.t[s] * self.step.z[s]
        return centre

    cdef bint retune(self, double error) noexcept nogil:
        """Lower ρ or σ if its own error needed refining. If the factor is at fault, raise them and say so."""
        cdef double of_rho = 0, of_sigma = 0, rho = self.rho, sigma = self.sigma
        cdef int k
        if not (self.needed_refining or error > 1):
            return False
        for k in range(self.n):
            of_rho = max(of_rho, fabs(self.step.v[k]) * self.kkt.rho / self.tol_x)
        for k in range(self.n, self.size):
            of_sigma = max(of_sigma, fabs(self.step.v[k]) * self.kkt.sigma / self.tol_y)
        if error == INFINITY or error > max(UNSTABLE, 10 * of_rho, 10 * of_sigma):
            self.rho, self.sigma = raised(rho, of_rho, error), raised(sigma, of_sigma, error)
            return self.rho > 2 * rho or self.sigma > 2 * sigma
        self.rho, self.sigma = lowered(rho, of_rho), lowered(sigma, of_sigma)
        return False

    cdef int correct_centrality(self, double centre) except -1 nogil:
        """Gondzio: aim for a longer step, and pull the products that would stop it towards the centre."""
        cdef double solves = self.kkt.factor.factor_cost / (self.kkt.factor.solve_cost + 30 * self.sides)
        cdef double primal, dual, product
        cdef bint refine = self.needed_refining
        cdef int s
        for _ in range(<int> min(CORRECTORS, 1 + solves / 3)):
            if min(self.step.primal_step, self.step.dual_step) > LONG_ENOUGH:
                break
            primal, dual = aspired(self.step.primal_step), aspired(self.step.dual_step)
            for s in range(self.sides):
                product = (self.t[s] + primal * self.step.t[s]) * (self.z[s] + dual * self.step.z[s])
                self.target[s] += max(min(max(product, centre / 10), 10 * centre) - product, -10 * centre)
            if self.solve(&self.trial, refine) == INFINITY:
                break
            product = self.step.primal_step * self.step.dual_step
            if not self.trial.primal_step * self.trial.dual_step > LEAST_GAIN * product:
                break
            self.step, self.trial = self.trial, self.step
        return 0

    cdef double solve(self, Direction* d, bint refine) except -1 nogil:
        """The Newton direction that changes each t·z by its `target`, and its longest steps."""
        cdef int n = self.n, k, s
        cdef double error = 0, primal = 1, dual = 1, dt, dz, pull
        cdef double damping = self.damping, widening = self.widening
        cdef double* rhs = self.rhs
        cdef double* change = self.change
        memcpy(rhs, self.residual, self.size * sizeof(double))
        for s in range(self.sides):
            k = self.constraint[s]
            pull = self.inverse_t[s] * (self.target[s] - self.z[s] * (self.slack_residual[s] + widening))
            rhs[k] += self.sign[s] * (pull - damping * (self.near[s] & (k < n)))
        for k in range(n, self.size):
            rhs[k] *= self.weight[k] if self.weight[k] > 0 else 1
        if refine and not self.kkt.is_double_double:
            error = self.kkt.solve_refined(rhs, d.v, self.tol_x, self.tol_y, FEW_REFINEMENTS)
            self.needed_refining = self.kkt.refinements > 0
        else:
            self.kkt.factor.solve_into(rhs, d.v)
        memcpy(change, d.v, n * sizeof(double))
        for k in range(n, self.size):
            change[k] = rhs[k] + self.weight[k] * d.v[k]
        for s in range(self.sides):
            dt = self.sign[s] * change[self.constraint[s]] + self.slack_residual[s] + widening
            dz = (self.target[s] - self.z[s] * dt) * self.inverse_t[s]
            d.t[s], d.z[s] = dt, dz
            primal, dual = max(primal, -dt * self.inverse_t[s]), max(dual, -dz * self.inverse_z[s])
        d.primal_step, d.dual_step = 1 / primal, 1 / dual
        return error

    cdef double gap_after(self, const Direction* d) noexcept nogil:
        cdef double total
        sum_products(self.t, self.z, d, self.sides, &total)
        return total

    cdef void take_step(self) noexcept nogil:
        cdef Direction* d = &self.step
        cdef double share = 1
        if self.sides > 0:
            share = min(max(TO_BOUNDARY, 1 - self.gap_after(d) / self.gap), NEAREST)
        cdef double primal = share * d.primal_step, dual = share * d.dual_step
        self.share = share
        cdef int k, s
        for k in range(self.n):
            self.v[k] += primal * d.v[k]
        for k in range(self.n, self.size):
            self.v[k] += dual * d.v[k]
        for s in range(self.sides):
            # Tapia's indicator: a side is active if its slack shrinks faster than its multiplier.
            self.shrinks[s] = d.t[s] * self.inverse_t[s] < d.z[s] * self.inverse_z[s]
            self.t[s] += primal * d.t[s]
            self.z[s] += dual * d.z[s]
        self.iterations += 1


cdef wide sum_products(const double* t, const double* z, const Direction* d, int sides, double* total) noexcept nogil:
    """Σ t·z after the longest steps."""
    cdef Simd sums = simd(0, 0, 0, 0)
    cdef Py_ssize_t s = 0
    while s + LANES <= sides:
        sums = sums + ((simd_at(t + s)[0] + d.primal_step * simd_at(d.t + s)[0])
                       * (simd_at(z + s)[0] + d.dual_step * simd_at(d.z + s)[0]))
        s += LANES
    total[0] = lane_sum(&sums)
    for s in range(s, sides):
        total[0] += (t[s] + d.primal_step * d.t[s]) * (z[s] + d.dual_step * d.z[s])


cdef inline double aspired(double step) noexcept nogil:
    return min(1.0, 1.5 * step + 0.2)


cdef inline double raised(double proximal, double own_error, double error) noexcept nogil:
    """As high as keeps its own error well below the one that is to be cured."""
    cdef double room = error / own_error / 10 if error < INFINITY else RETUNING
    return min(proximal * min(max(room, 1.0), RETUNING), MOST_PROXIMAL)


cdef inline double lowered(double proximal, double own_error) noexcept nogil:
    return max(proximal / min(3 * own_error, RETUNING), TIGHTEST_PROXIMAL) if own_error > 1 else proximal
