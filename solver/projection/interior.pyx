# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The interior start: proximal primal-dual iterations that find the face of a cold or hard projection.

It solves min ½xᵀHx + cᵀx over Ω for a convex H, by Mehrotra's predictor and corrector with Gondzio's
centrality correctors. Each finite side of an inequality has a slack t and a multiplier z, both positive.
The proximal centre is always the current iterate, so ρ and σ change the matrix but not the residuals.
"""

import os
import numpy as np

from libc.math cimport INFINITY, exp, fabs, isfinite, log, pow, sqrt
from libc.string cimport memcpy, memset

from solver.linalg.kkt cimport KKT
from solver.linalg.sparse cimport doubles, flags
from solver.linalg.workspace cimport Workspace
from solver.polyhedron cimport LOWER, UPPER, Polyhedron

cdef double T(name, default):
    return float(os.environ.get(name, default))
cdef bint VERBOSE = T("V", 0) > 0
cdef double PROXIMAL = T("PROX", 1e-11)        # ρ and σ, relative to the sizes of x and y
cdef double MOST_PROXIMAL = T("MP", 1e-8)
cdef double TO_BOUNDARY = T("TB", 0.99)      # the least share of the way to the boundary that a step takes
cdef double SOLVE_SHARE = T("SS", 0.05)      # a solve's error, as a share of the residual that it is to remove
cdef double GOND = T("GOND", 2)
cdef double GONDC = T("GONDC", 1)
cdef double EQ = T("EQ", 0)
cdef double ZM = T("ZM", 1)
cdef double CANCEL = 1e-3
cdef double FAR = T("FAR", 1e6)
cdef double DIVERGENCE = 1e6
cdef int PATIENCE = 40              # iterations without progress
cdef int MOST_ITERATIONS = 300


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


cdef class InteriorStart:
    cdef KKT kkt
    cdef Polyhedron region
    cdef Workspace memory
    cdef object cost_array
    cdef const double* c
    cdef int n, size, sides
    cdef readonly int iterations
    cdef readonly double error, primal_error
    cdef int improved_at, unfixed
    cdef double least_error, rho, sigma, tol_x, tol_y, objective_unit
    # One entry for each side:
    cdef int* constraint
    cdef double* sign       # +1 for a lower side, −1 for an upper
    cdef double* bound
    cdef double* t
    cdef double* z
    cdef double* inverse_t
    cdef double* inverse_z
    cdef double* slack_residual
    cdef double* target     # the change that is asked of t·z
    cdef signed char* shrinks
    # One entry for each constraint:
    cdef double* v          # (x, −y)
    cdef double* values     # (∇f − Aᵀy, Ax)
    cdef double* residual   # (−dual residual, b − Ax on the equalities)
    cdef double* weight     # Σ z/t; for an inequality row its inverse
    cdef double* rhs
    cdef double* change
    cdef signed char* present
    cdef Direction step, trial
    cdef double mu, x_size, y_size, primal_norm, dual_norm, farkas, cost_slope, first_size, damping, shortfall
    cdef bint linear
    cdef double constant, best_error
    cdef object best

    def __init__(self, KKT kkt, Polyhedron region, cost, double objective_unit, double constant=0.0):
        """The gap is judged against the larger of `objective_unit` and the objective."""
        self.kkt, self.region, self.n, self.size = kkt, region, kkt.n, kkt.size
        self.cost_array, self.c, self.objective_unit = cost, doubles(cost, kkt.n), objective_unit
        self.memory, self.constant, self.best_error = Workspace(), constant, INFINITY
        self.list_sides()
        self.v, self.values, self.residual = self.vector(), self.vector(), self.vector()
        self.weight, self.rhs, self.change = self.vector(), self.vector(), self.vector()
        self.t, self.z, self.target = self.by_side(), self.by_side(), self.by_side()
        self.inverse_t, self.inverse_z, self.slack_residual = self.by_side(), self.by_side(), self.by_side()
        self.step = Direction(self.vector(), self.by_side(), self.by_side(), 0, 0)
        self.trial = Direction(self.vector(), self.by_side(), self.by_side(), 0, 0)
        self.shrinks = self.memory.flags(self.sides)
        self.rho, self.sigma, self.least_error = PROXIMAL, PROXIMAL, INFINITY
        self.linear = kkt.H.entries == 0 and (self.n == 0 or kkt.curvature[0] == 0)
        self.choose_start()
        self.measure()

    cdef double* vector(self) except NULL:
        return self.memory.doubles(self.size)

    cdef double* by_side(self) except NULL:
        return self.memory.doubles(self.sides)

    cdef int list_sides(self) except -1:
        cdef const double* low = self.region.low
        cdef const double* high = self.region.high
        cdef int k, s = 0
        for k in range(self.size):
            self.unfixed += k < self.n or low[k] < high[k]
            if low[k] < high[k]:
                self.sides += isfinite(low[k]) + isfinite(high[k])
        self.constraint, self.sign, self.bound = self.memory.ints(self.sides), self.by_side(), self.by_side()
        self.present = self.memory.flags(self.size)
        for k in range(self.size):
            self.present[k] = low[k] < high[k] if k < self.n else isfinite(low[k]) or isfinite(high[k])
            if low[k] < high[k] and isfinite(low[k]):
                self.constraint[s], self.sign[s], self.bound[s] = k, 1, low[k]
                s += 1
            if low[k] < high[k] and isfinite(high[k]):
                self.constraint[s], self.sign[s], self.bound[s] = k, -1, high[k]
                s += 1
        return 0

    def advance(self, double accuracy, bint may_diverge=True):
        """Iterate until the relative residuals and the gap are within `accuracy`."""
        while self.error > accuracy:
            self.kkt.watch.tick()
            if may_diverge and self.farkas > DIVERGENCE:
                return DUAL_DIVERGES
            if may_diverge and self.cost_slope > DIVERGENCE:
                return PRIMAL_DIVERGES
            if self.iterations - self.improved_at > PATIENCE or self.iterations >= MOST_ITERATIONS:
                return STALLED
            if self.error > 1e3 * self.best_error:
                return STALLED
            if self.error < min(self.best_error, 1e-7):
                self.best, self.best_error = self.estimate(), self.error
            if not self.find_step():
                return STALLED
            self.take_step()
            self.measure()
        return REACHED

    def estimate(self):
        """x, the rows' duals y, and the face that the iterates are heading for."""
        if self.error > self.best_error:
            return self.best
        point, duals, face = np.empty(self.n), np.empty(self.size - self.n), np.zeros(self.size, np.int8)
        cdef double* x = doubles(point, self.n)
        cdef double* y = doubles(duals, self.size - self.n)
        cdef signed char* sides = flags(face, self.size)
        cdef int k, s
        for k in range(self.size):
            if k < self.n:
                x[k] = self.v[k]
            else:
                y[k - self.n] = -self.v[k]
            if self.region.low[k] == self.region.high[k]:
                sides[k] = LOWER
        for s in range(self.sides):
            k = self.constraint[s]
            if self.shrinks[s] and (sides[k] == 0 or self.t[s] < self.t[s - 1]):
                sides[k] = LOWER if self.sign[s] > 0 else UPPER
        return point, duals, face

    cdef int choose_start(self) except -1:
        """Mehrotra's start: least-squares x and y, with their slacks and multipliers shifted inside."""
        cdef KKT kkt = self.kkt
        cdef const double* low = self.region.low
        cdef const double* high = self.region.high
        cdef int n = self.n, k, s
        cdef double* x = self.v
        cdef double weight = 0, curvature = 0
        for k in range(n):
            x[k] = min(max(0.0, low[k]), high[k])
            weight += fabs(self.c[k])
            curvature += kkt.curvature[k]
        # Distance is weighted so that it neither hides H nor is hidden by it.
        weight = T("W", 1) * curvature / n if curvature > 0 else 1
        kkt.graph.multiply_transposed(x, self.values)
        for k in range(self.size):
            kkt.present[k] = self.present[k]
            if k < n:
                kkt.diagonal[k], self.rhs[k] = kkt.curvature[k] + weight * (1 if isfinite(low[k]) or isfinite(high[k]) else T("FW", 1e-2)), 0
            else:
                kkt.diagonal[k] = -1 / weight if low[k] < high[k] else 0
                self.rhs[k] = min(max(self.values[k], low[k]), high[k]) - self.values[k]
        kkt.factorize(0, 1e-8 / weight, True)
        kkt.factor.solve_into(self.rhs, self.change)
        for k in range(n):
            x[k] += self.change[k]
        kkt.graph.multiply_transposed(x, self.values)
        for k in range(self.size):
            self.rhs[k] = -(self.values[k] + kkt.curvature[k] * x[k] + self.c[k]) if k < n else 0
        kkt.factor.solve_into(self.rhs, self.change)
        for k in range(n, self.size):
            self.v[k] = self.change[k]
        for s in range(self.sides):
            k = self.constraint[s]
            self.t[s] = self.sign[s] * ((x[k] if k < n else self.values[k]) - self.bound[s])
            self.z[s] = -self.sign[s] * (weight * self.change[k] if k < n else self.change[k])
            if isfinite(low[k]) and isfinite(high[k]):
                self.z[s] = max(self.z[s], 0.0)
        self.shift_inside()
        return 0

    cdef void shift_inside(self) noexcept:
        cdef double t_shift = 0, z_shift = 0, product = 0, t_sum = 0, z_sum = 0, far = 1, slope = 0, t
        cdef int s
        for s in range(self.n):
            far = max(far, fabs(self.v[s]))
            slope = max(slope, fabs(self.rhs[s]))
        for s in range(self.sides):
            t_shift, z_shift = max(t_shift, -1.5 * self.t[s]), max(z_shift, -1.5 * self.z[s])
        cdef double logs = 0, count = 0
        for s in range(self.sides):
            if self.t[s] > 1e-9 * far:
                logs += log(self.t[s])
                count += 1
        if count > 0:
            t_shift = max(t_shift, T("TG", 0.1) * min(exp(logs / count), 1e6 * far))
        t_shift, z_shift = max(t_shift, T("TS", 1e-2) * far), max(z_shift, T("ZS", 0.1) * (slope if slope > 0 else 1))
        far = FAR * max(far, t_shift)  # a side beyond this says nothing about the scale of the solution
        for s in range(self.sides):
            self.t[s] += t_shift
            self.z[s] += z_shift
            t = min(self.t[s], far)
            product += t * self.z[s]
            t_sum += t
            z_sum += self.z[s]
        for s in range(self.sides):
            self.t[s] += 0.5 * product / z_sum
            self.z[s] = (self.z[s] + 0.5 * product / t_sum) * ZM * min(1.0, far / self.t[s])
            self.shrinks[s] = False

    cdef int measure(self) except -1:
        """The residuals and their sizes, and the signs of divergence."""
        cdef KKT kkt = self.kkt
        cdef const double* low = self.region.low
        cdef const double* high = self.region.high
        cdef double* v = self.v
        cdef int n = self.n, k, s, p
        cdef double gap = 0, primal = 0, dual = 0, x_max = 0, g_max = 0, x_squares = 0, y_squares = 0
        cdef double objective = 0, linear_part = 0, support = 0, leak = 0, pull, gradient, residual
        for k in range(n, self.size):
            if low[k] < high[k]:
                v[k] = 0
        memset(self.residual, 0, n * sizeof(double))
        for s in range(self.sides):
            k, pull = self.constraint[s], self.sign[s] * self.z[s]
            if k < n:
                self.residual[k] += pull
            else:
                v[k] -= pull
            gap += self.t[s] * self.z[s]
            support += pull * self.bound[s]
        for k in range(n):
            gradient, pull = self.c[k] + kkt.curvature[k] * v[k], 0
            p = kkt.graph.start[k]
            while p < kkt.graph.start[k + 1] and kkt.graph.index[p] < n:
                gradient += kkt.graph.value[p] * v[kkt.graph.index[p]]
                p += 1
            for p in range(p, kkt.graph.start[k + 1]):
                pull -= kkt.graph.value[p] * v[kkt.graph.index[p]]
            if self.present[k]:
                pull += self.residual[k]
                self.residual[k] = pull - gradient
                dual = max(dual, fabs(self.residual[k]))
                leak += fabs(pull)
            else:
                support -= pull * v[k]
            self.values[k] = v[k]
            objective += (gradient + self.c[k]) * v[k] / 2
            linear_part += self.c[k] * v[k]
            x_max, g_max = max(x_max, fabs(v[k])), max(g_max, fabs(gradient), fabs(self.c[k]), fabs(kkt.curvature[k] * v[k]))
            x_squares += sqrt(fabs(v[k]))
            y_squares += sqrt(fabs(gradient) + fabs(self.c[k]) + fabs(kkt.curvature[k] * v[k]))
        cdef double shortfall = 0
        for k in range(n, self.size):
            pull = 0
            for p in range(kkt.graph.start[k], kkt.graph.start[k + 1]):
                pull += kkt.graph.value[p] * v[kkt.graph.index[p]]
            self.values[k] = pull
            y_squares += sqrt(fabs(v[k])) * (low[k] < high[k])
            if low[k] == high[k]:
                self.residual[k] = low[k] - pull
                primal = max(primal, fabs(self.residual[k]))
                support -= v[k] * low[k]
                shortfall -= v[k] * self.residual[k]
        for s in range(self.sides):
            residual = self.sign[s] * (self.values[self.constraint[s]] - self.bound[s]) - self.t[s]
            self.slack_residual[s] = residual
            primal = max(primal, fabs(residual) - 1e-15 * self.t[s])
            shortfall -= self.z[s] * residual
        self.shortfall = fabs(shortfall)
        self.mu = gap / max(self.sides, 1)
        self.primal_norm, self.dual_norm = primal, dual
        self.x_size = max(T("XM", 1) * (x_squares / max(n, 1)) ** 2, 1e-4)
        self.y_size = max(4 * (y_squares / max(self.unfixed, 1)) ** 2, 1e-8 * self.objective_unit)
        self.primal_error = primal / max(x_max, 1e-2)
        self.error = max(self.primal_error, dual / max(g_max, self.y_size),
                         (gap + fabs(shortfall)) / max(fabs(objective + self.constant), CANCEL * fabs(objective), self.objective_unit))
        if not isfinite(gap + x_squares + y_squares):
            self.error, self.improved_at = INFINITY, -PATIENCE - 1
        self.farkas = support / (leak * (1 + x_max) + 1e-14 * fabs(support)) if support > 0 and self.primal_error > 1e-9 else 0
        if self.iterations == 0:
            self.first_size = 1 + x_max
        self.cost_slope = 1e-2 * x_max / self.first_size if objective < 0 and dual > 1e-9 * g_max else 0
        cdef double progress = max(primal, 1e-14 * x_max + 1e-300) * max(dual, 1e-14 * g_max + 1e-300) * (gap + 1e-300)
        if progress < 0.5 * self.least_error:
            self.least_error, self.improved_at = progress, self.iterations
        if VERBOSE:
            print(f"{self.iterations:3d} f={objective:.9e} p={primal:.1e} d={dual:.1e} gap={gap:.1e} sh={shortfall:.1e} err={self.error:.1e} x={self.x_size:.1e} y={self.y_size:.1e} a={self.step.primal_step:.3f} {self.step.dual_step:.3f} prox={self.rho:.0e} {self.sigma:.0e} rep={kkt.factor.repaired} fk={self.farkas:.1e}")
        return 0

    cdef int factorize(self) except -1:
        cdef KKT kkt = self.kkt
        cdef int k, s
        memset(self.weight, 0, self.size * sizeof(double))
        for s in range(self.sides):
            self.inverse_t[s], self.inverse_z[s] = 1 / self.t[s], 1 / self.z[s]
        for s in range(self.sides):
            self.weight[self.constraint[s]] += self.z[s] * self.inverse_t[s]
        for k in range(self.n):
            kkt.diagonal[k] = kkt.curvature[k] + self.weight[k]
        for k in range(self.n, self.size):
            if self.weight[k] > 0:
                self.weight[k] = 1 / self.weight[k]
            kkt.diagonal[k] = -self.weight[k]
        memcpy(kkt.present, self.present, self.size)
        return kkt.factorize(self.rho * self.y_size / self.x_size, self.sigma * self.x_size / self.y_size, True)

    cdef bint find_step(self) except -1:
        """Predict, correct and centre. Where the solves cannot be refined, raise ρ and σ and try again."""
        cdef double centre, error, trust
        cdef int s
        self.tol_x = SOLVE_SHARE * max(self.dual_norm, self.mu / self.x_size * T("MD", 0.1), 1e-12 * self.y_size)
        self.tol_y = SOLVE_SHARE * max(self.primal_norm, self.mu / self.y_size * T("MD", 0.1), 1e-13 * self.x_size)
        for attempt in range(3):
            self.factorize()
            self.damping = 0
            for s in range(self.sides):
                self.target[s] = -self.t[s] * self.z[s]
            if self.sides > 0:
                self.solve(&self.step, False)
                centre = self.mu * min(max(pow(self.mu_after(&self.step) / self.mu, T("SP", 3)), 1e-8), T("SM", 0.9))
                centre = max(centre, min(0.3 * self.mu, T("SH", 1e-3) * self.shortfall / self.sides))
                self.damping = T("DAMP", 1e-3) * centre / self.x_size
                trust = min(1.0, T("CW", 5) * sqrt(self.step.primal_step * self.step.dual_step))
                for s in range(self.sides):
                    self.target[s] += centre - trust * self.step.t[s] * self.step.z[s]
            error = self.solve(&self.step, True)
            if VERBOSE and error > 1: print("   solve error", error)
            if not self.retune(error):
                break
        if self.sides > 0:
            self.correct_centrality(centre, self.refined)
        return isfinite(error)

    cdef bint refined

    cdef bint retune(self, double error) noexcept:
        """Lower ρ or σ where its error needed refining. Raise both, and tell so, if the factor is unstable."""
        cdef double of_rho = 0, of_sigma = 0, rho = self.rho, sigma = self.sigma
        cdef int k
        if not (self.refined or error > 1):
            return False
        for k in range(self.n):
            of_rho = max(of_rho, fabs(self.step.v[k]))
        for k in range(self.n, self.size):
            of_sigma = max(of_sigma, fabs(self.step.v[k]))
        of_rho, of_sigma = of_rho * self.kkt.rho / self.tol_x, of_sigma * self.kkt.sigma / self.tol_y
        cdef bint unstable = error > T("RAISE", 20) and not (isfinite(error) and max(of_rho, of_sigma) > T("OF", 0.1) * error)
        if unstable:
            self.rho *= min(100.0, MOST_PROXIMAL / self.rho, max(T("CAP", 0.1) * error / of_rho, 1.0) if isfinite(error) else 100)
            self.sigma *= min(100.0, MOST_PROXIMAL / self.sigma, max(T("CAP", 0.1) * error / of_sigma, 1.0) if isfinite(error) else 100)
            return self.rho > 2 * rho or self.sigma > 2 * sigma
        if of_rho > 1:
            self.rho = max(self.rho / min(100.0, 3 * of_rho), T("LP", 1e-16))
        if of_sigma > 1:
            self.sigma = max(self.sigma / min(100.0, 3 * of_sigma), T("LP", 1e-16))
        return False

    cdef int correct_centrality(self, double centre, bint refine) except -1:
        """Gondzio: aim for a longer step, and pull the products that would stop it back towards the centre."""
        cdef double ratio = self.kkt.factor.factor_cost / (self.kkt.factor.solve_cost + 30 * self.sides)
        cdef double primal, dual, product
        cdef int s, attempt
        for attempt in range(<int> min(GOND, GONDC + ratio / 3)):
            if min(self.step.primal_step, self.step.dual_step) > T("GS", 0.7):
                break
            primal, dual = min(1.0, 1.5 * self.step.primal_step + 0.2), min(1.0, 1.5 * self.step.dual_step + 0.2)
            for s in range(self.sides):
                product = (self.t[s] + primal * self.step.t[s]) * (self.z[s] + dual * self.step.z[s])
                self.target[s] += max(min(max(product, 0.1 * centre), 10 * centre) - product, -10 * centre)
            if not self.solve(&self.trial, refine) < INFINITY:
                break
            if not self.trial.primal_step * self.trial.dual_step > 1.02 * self.step.primal_step * self.step.dual_step:
                break
            self.step, self.trial = self.trial, self.step
        return 0

    cdef double solve(self, Direction* d, bint refine) except -1:
        """The Newton direction that changes each t·z by its `target`, and its longest steps."""
        cdef int n = self.n, k, s
        cdef double error = 0, primal = 1, dual = 1, work
        cdef double* rhs = self.rhs
        cdef double* change = self.change
        memcpy(rhs, self.residual, self.size * sizeof(double))
        for s in range(self.sides):
            rhs[self.constraint[s]] += (self.sign[s] * self.inverse_t[s]
                                        * (self.target[s] - self.z[s] * self.slack_residual[s]))
            if self.constraint[s] < n:
                rhs[self.constraint[s]] -= self.sign[s] * self.damping
        for k in range(n, self.size):
            if self.weight[k] > 0:
                rhs[k] *= self.weight[k]
        if refine:
            work = self.kkt.factor.work
            error = self.kkt.solve_refined(
                rhs, d.v, self.tol_x, self.tol_y, <int> T("RS", 6))
            self.refined = self.kkt.factor.work - work > 2 * self.kkt.factor.solve_cost + self.kkt.graph.entries + 4 * self.size
        else:
            self.kkt.factor.solve_into(rhs, d.v)
        memcpy(change, d.v, n * sizeof(double))
        for k in range(n, self.size):
            change[k] = rhs[k] + self.weight[k] * d.v[k]
        for s in range(self.sides):
            d.t[s] = self.sign[s] * change[self.constraint[s]] + self.slack_residual[s]
            d.z[s] = (self.target[s] - self.z[s] * d.t[s]) * self.inverse_t[s]
            primal, dual = max(primal, -d.t[s] * self.inverse_t[s]), max(dual, -d.z[s] * self.inverse_z[s])
        d.primal_step, d.dual_step = 1 / primal, 1 / dual
        return error

    cdef double mu_after(self, const Direction* d) noexcept:
        cdef double total = 0
        cdef int s
        for s in range(self.sides):
            total += (self.t[s] + d.primal_step * d.t[s]) * (self.z[s] + d.dual_step * d.z[s])
        return total / self.sides

    cdef void take_step(self) noexcept:
        cdef Direction* d = &self.step
        cdef double share = 1
        cdef int k, s
        if self.sides > 0:
            if EQ and not self.linear:
                d.primal_step = d.dual_step = min(d.primal_step, d.dual_step)
            share = min(max(TO_BOUNDARY, 1 - self.mu_after(d) / self.mu), T("TM", 0.999))
        cdef double primal = share * d.primal_step, dual = share * d.dual_step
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
