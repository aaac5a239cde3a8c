"""The model that a method works on: a minimization, reduced and scaled, with the way back to the user's."""

import copy
import math

import numpy as np

from solver.arrays import Vector
from solver.clock import Clock
from solver.linalg.vectors import spread
from solver.model.objective import NonlinearRows, Objective, QuadraticForm
from solver.model.polyhedron import Polyhedron
from solver.model.problem import Problem, all_sides, sense_of
from solver.presolve.linear_part import LinearRowsPostsolve
from solver.presolve.postsolve import PostsolveStack
from solver.presolve.reductions import Contradiction, Presolver
from solver.result import Start
from solver.scaling.change import FAR_APART, LENIENT, WIDEST, Change, change_of_units
from solver.scaling.equilibration import equilibrate, scale_matrix
from solver.scaling.exponents import is_level, size_of_f, units_of_x
from solver.scaling.origin import centred_at, uncentred
from solver.scaling.scaled_functions import scaled_objective, scaled_rows
from solver.scaling.scales import Scales

# Before any evaluation, the bounds, the rows and the start can only reveal scales that are very far off.
# Equilibration evens out the variables of a quadratic with rows.
ROUGH = LENIENT._replace(spread=np.inf, level=13)


class Model:
    """Each working variable and row is the user's times its `region.unit`, and f times `weight`.

    Only a quadratic's variables are reduced.
    """

    def __init__(
        self, problem: Problem, presolve: bool, clock: Clock | None = None, origin: Vector | None = None
    ) -> None:
        self.problem, self.origin, clock = problem, origin, clock or Clock()
        problem = problem if origin is None else centred_at(problem, origin)
        self.written = Polyhedron(problem.matrix, *all_sides(problem))
        self.sense = self.weight = sense_of(problem)
        self.minimized = scaled_objective(problem.objective, None, self.sense)
        self.is_quadratic = isinstance(self.minimized, QuadraticForm) and problem.nonlinear is None
        self.postsolve: PostsolveStack | LinearRowsPostsolve | None = None
        self.contradiction: Vector | None = None  # the rows' multipliers, where presolve has met one
        self.objective, self.region, self.nonlinear = self.minimized, self.written, problem.nonlinear
        self._written_rows, self._refreshed = problem.nonlinear, problem.objective
        if presolve and (problem.nonlinear is None or len(problem.nonlinear.rows) < problem.m):
            self._reduce(clock)
        self._unscaled = self.objective, self.region, self.nonlinear
        clock.tick()
        change = self._units_of_data(self._reduced(problem.x0))
        clock.tick()
        self._scale(change, even_out=self.is_quadratic)

    @property
    def unit_of_f(self) -> float:
        return abs(self.weight)

    @property
    def is_reduced_qp(self) -> bool:
        return self.is_quadratic and self.postsolve is not None

    def rescaled(self, change: Change) -> "Model":
        """A copy of this model with the change of scales applied."""
        other = copy.copy(self)
        other._scale(change, even_out=False)
        return other

    def _reduce(self, clock: Clock) -> None:
        f = self.objective
        of_linear = None if self.nonlinear is None else LinearRowsPostsolve(self.region, self.nonlinear)
        region = self.region if of_linear is None else of_linear.linear_part()
        H, c = (f.H, f.c) if isinstance(f, QuadraticForm) and of_linear is None else (None, None)
        presolver = Presolver(region.A, region.lower, region.upper, H, c, clock)
        try:
            if not presolver.run():
                return
        except Contradiction as contradiction:
            y = contradiction.multipliers
            self.contradiction = y if of_linear is None or y is None else of_linear.spread(y)
            return
        postsolve, A, lower, upper, H, c, constant = presolver.reduced()
        if (
            not math.isfinite(A.data.sum() + constant + (0.0 if H is None else c.sum()))
            or np.isnan(lower - upper).any()
        ):
            return  # a reduction has overflowed
        self.postsolve, self.region = of_linear or postsolve, Polyhedron(A, lower, upper)
        if of_linear is not None:
            self.region, self.nonlinear = of_linear.joined(postsolve, self.region)
        if isinstance(f, QuadraticForm) and H is not None:
            self.objective = QuadraticForm(H, c, f.constant + constant)

    def _units_of_data(self, start: Vector) -> Change | None:
        """The change of scales that the data alone suggest, without any evaluation."""
        linear = linear_part(self.region, self.nonlinear)
        # Scale each variable separately without rows, or in units so far apart that a projection may fail.
        each_alone = linear.m == 0 if self.is_quadratic else spread(linear.A.data) > FAR_APART
        if self.nonlinear is not None and not each_alone:
            return None  # the scales are estimated later, once the rows have been evaluated
        slack = LENIENT if each_alone else ROUGH
        slope, curvature = _coefficients(self.objective, None)
        data = linear.A, linear.lower, linear.upper, start, slope, curvature
        keeps = slack.spread == np.inf and is_level(Scales(*data, spread=False).anchors, slack)
        x = None if keeps else units_of_x(Scales(*data), slack)
        return change_of_units(len(start), x, size_of_f(slope, curvature, x), None, slack)

    def _scale(self, change: Change | None, even_out: bool) -> None:
        """Apply the change and equilibrate the linear rows, and with `even_out` the variables too."""
        f, written, nonlinear = self._unscaled
        region, n = self.region, self.region.n
        if change is not None:
            rows = np.ones(region.m) if change.rows is None else change.rows
            factor, A = np.concatenate((change.x, rows)), scale_matrix(region.A, rows, 1 / change.x)
            region = Polyhedron(A, region.lower * factor, region.upper * factor, region.unit * factor)
            self.weight = self.sense * min(max(self.unit_of_f * change.f, 2.0**-WIDEST), 2.0**WIDEST)
        if region.m > 0 and nonlinear is None:
            H = None
            if even_out and isinstance(f, QuadraticForm):
                H = f.H if change is None else scale_matrix(f.H, 1 / change.x, 1 / change.x)
            even = equilibrate(region.A, region.lower, region.upper, H)
            region = (
                even
                if region is written
                else Polyhedron(even.A, even.lower, even.upper, even.unit * region.unit)
            )
        moved = region is not written and (even_out or (region.unit[:n] != 1).any())
        self.objective = scaled_objective(f, region.unit[:n] if moved else None, self.unit_of_f)
        self.region, self.nonlinear = region, scaled_rows(nonlinear, region.unit, n)

    def refresh(self, problem: Problem) -> None:
        """Take the problem's present costs and bounds, in place. It is for a model without presolve."""
        self.problem, written, region = problem, self.written, self.region
        np.concatenate((problem.lo, problem.bl), out=written.lower)
        np.concatenate((problem.hi, problem.bu), out=written.upper)
        if region is not written:
            np.multiply(written.lower, region.unit, out=region.lower)
            np.multiply(written.upper, region.unit, out=region.upper)
        f, minimized, working = problem.objective, self.minimized, self.objective
        if f is not self._refreshed and isinstance(f, QuadraticForm):
            assert isinstance(minimized, QuadraticForm) and isinstance(working, QuadraticForm)
            self.minimized = f if self.sense > 0 else QuadraticForm(minimized.H, -f.c, -f.constant)
            self.objective = QuadraticForm(
                working.H, self.weight * f.c / region.unit[: region.n], self.weight * f.constant
            )
            self._unscaled, self._refreshed = (self.minimized, written, problem.nonlinear), f

    def value_out(self, f: float) -> float:
        """The user's f, in its own sense."""
        return f / self.weight

    def point_in(self, x: Vector) -> Vector:
        """The user's x in the working variables."""
        return (
            self._reduced(x if self.origin is None else x - self.origin) * self.region.unit[: self.region.n]
        )

    def _reduced(self, x: Vector) -> Vector:
        return x if self.postsolve is None else self.postsolve.reduce_point(x)

    def _uncentred(self, x: Vector) -> Vector:
        return x if self.origin is None else uncentred(self.problem, self.origin, x)

    def duals_in(self, y: Vector) -> Vector:
        """The user's row duals as multipliers of the working rows."""
        kept = y if self.postsolve is None else self.postsolve.reduce_duals(y)
        return self.weight * kept / self.region.unit[self.region.n :]

    def bound_duals_in(self, start: Start) -> Vector:
        """For a model that has all the variables. Without any, a bound that the start is on gets its sign."""
        if start.bound_duals is None:
            return 1.0 * (start.x <= self.problem.lo) - (start.x >= self.problem.hi)
        return self.weight * start.bound_duals / self.region.unit[: self.region.n]

    def point_out(self, x: Vector) -> Vector:
        x = x / self.region.unit[: self.region.n]
        return self._uncentred(
            x if self.postsolve is None else self.postsolve.restore(x, np.zeros(self.region.m), None)[0]
        )

    def certificate_out(self, y: Vector) -> Vector:
        """Farkas multipliers of the working rows as those of the user's."""
        y = y * self.region.unit[self.region.n :]
        return y if self.postsolve is None else self.postsolve.restore_certificate(y)

    def solution_out(self, x: Vector, y: Vector, interior: bool = False) -> tuple[Vector, Vector, Vector]:
        """The user's x and duals. Only a variable on a bound has a dual, unless x is `interior`."""
        x, y = x / self.region.unit[: self.region.n], y * self.region.unit[self.region.n :] / self.unit_of_f
        if self.postsolve is not None:
            # A quadratic's eliminated variables follow the duals' signs, which inside are only rounding.
            x, y = self.postsolve.restore(x, y, self.minimized.gradient, interior and not self.is_quadratic)
        g = self.minimized.gradient(x)
        y = y if g.any() else np.zeros(len(y))  # with g = 0, the multipliers are only rounding
        reduced_costs = g - self.written.A.tdot(y)
        if (nonlinear := self._written_rows) is not None:
            reduced_costs -= nonlinear.function.jacobian(x).tdot(y[nonlinear.rows])
        n, written = len(x), self.written
        leaning = np.where(reduced_costs > 0, written.lower[:n], written.upper[:n]) if interior else x
        z = written.bound_duals(np.where(np.isfinite(leaning), leaning, x) if interior else x, reduced_costs)
        x = self._uncentred(x)
        return (x, y, z) if self.sense > 0 else (x, 0.0 - y, 0.0 - z)


def linear_part(region: Polyhedron, nonlinear: NonlinearRows | None) -> Polyhedron:
    """The bounds and the linear rows. The nonlinear rows stay, with infinite sides."""
    if nonlinear is None:
        return region
    lower, upper = region.lower.copy(), region.upper.copy()
    lower[region.n + nonlinear.rows], upper[region.n + nonlinear.rows] = -np.inf, np.inf
    return Polyhedron(region.A, lower, upper, region.unit)


def sizes_of_data(f: Objective, region: Polyhedron, start: Vector, nonlinear: NonlinearRows | None) -> Scales:
    linear = linear_part(region, nonlinear)
    return Scales(linear.A, linear.lower, linear.upper, start, *_coefficients(f, nonlinear))


def _coefficients(f: Objective, nonlinear: NonlinearRows | None) -> tuple[Vector, Vector]:
    """c and diag H of a quadratic model, and zeros for any other."""
    return (
        (f.c, f.H.diagonal()) if isinstance(f, QuadraticForm) and nonlinear is None else (np.zeros(f.n),) * 2
    )
