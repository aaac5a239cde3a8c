"""The directional derivative of a solution, as the model's data move along a direction with t.

With L = f − yᵀc, the rate d of x solves the QP (Ralph and Dempe, 1995)

    min ½ dᵀ∇²L d + (∂∇L/∂t)ᵀd   subject to the active constraints, linearized in x and t,

in which a constraint with a multiplier is an equation. Its multipliers are the rates of y and z. Without
degeneracy that is one linear system on the face. Where the multipliers are not unique, only those that make
f rise fastest go on to t > 0, and an LP finds them.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solver.analysis.basis_point import Mask, typical
from solver.analysis.direction import Direction
from solver.arrays import Vector
from solver.constants import FEASIBLE, LAST_DIGITS, NEAR_SIDE
from solver.linalg.assembly import column_of_each
from solver.linalg.sparse import Sparse
from solver.model.lagrangian import Lagrangian
from solver.model.objective import Objective, QuadraticForm
from solver.model.problem import Problem, all_sides, sense_of
from solver.model.rows import Rows
from solver.result import NoDerivative, Result, Start, Status

Solve = Callable[[Problem, Start | None], Result]


class Rates(NamedTuple):
    objective: float
    x: Vector
    bound_duals: Vector
    row_duals: Vector


def differentiate(problem: Problem, solution: Start, direction: Direction, solve: Solve) -> Rates:
    """The derivative from above. `solve` gets QPs with the model's own pattern, so it can keep a factor."""
    tangent = Tangent(problem, solution, direction)
    duals = first = tangent.duals
    found = solve(*tangent.qp(duals))
    if found.status == Status.INFEASIBLE:
        steepest = solve(tangent.lp(), None)
        if steepest.status == Status.INFEASIBLE:
            raise NoDerivative("any step in that direction makes the active constraints conflict")
        duals = tangent.without_noise(_duals(_checked(steepest)))
        found = solve(*tangent.qp(duals))
    if found.status == Status.UNBOUNDED:
        raise NoDerivative("the solution is not unique, and jumps at any step in that direction")
    jumps = tangent.without_noise(duals - first) != 0
    d, rates = tangent.scale * _checked(found).x, np.where(jumps, np.nan, tangent.scale * _duals(found))
    return Rates(tangent.objective_rate(duals), d + 0.0, *np.split(rates + 0.0, [problem.n]))


def _checked(result: Result) -> Result:
    if result.status == Status.INTERRUPTED:
        raise KeyboardInterrupt
    if result.status != Status.OPTIMAL:
        raise NoDerivative(f"the linearized model ends as {result.status}: {result.message}")
    return result


def _duals(result: Result) -> Vector:
    return np.concatenate((result.bound_duals, result.row_duals))


class Tangent:
    """The model linearized at its solution. Constraint k is a bound if k < n, and else a row."""

    scale: float  # by which the last subproblem's data were divided, so that its tolerances mean something

    def __init__(self, problem: Problem, solution: Start, direction: Direction) -> None:
        x, y, z = solution
        assert y is not None and z is not None
        self.problem, self.direction, self.x, self.n = problem, direction, x, problem.n
        self.sense, rows = sense_of(problem), Rows(problem.matrix, problem.nonlinear)
        self.J, g = rows.jacobian(x), problem.objective.gradient(x)
        self.f_rate, c_rate = direction.of_values(x)
        if not math.isfinite(g.sum() + self.J.data.sum() + self.f_rate + c_rate.sum()):
            raise NoDerivative("a slope of f or of a row is infinite at the solution")

        self._absolute = self.J.with_data(np.abs(self.J.data))
        curvature = Lagrangian(problem, x, y).absolute_product
        slopes, self._sizes = np.abs(g) + self._absolute.tdot(np.abs(y)), _sizes_of_x(problem, x)
        steepest = (slopes + curvature(self._sizes)).max(initial=0.0)
        self._noise = NEAR_SIDE * (slopes + curvature(np.abs(x))) + LAST_DIGITS * steepest  # of ∇L
        self.duals = self.without_noise(np.concatenate((z, y)))
        at_lower, at_upper = self._active(np.concatenate((x, rows.value(x))))
        moves = np.concatenate((np.zeros(self.n), c_rate))
        self.lower = np.where(at_lower, direction.lower - moves, -np.inf)
        self.upper = np.where(at_upper, direction.upper - moves, np.inf)
        if not np.isfinite(self.lower[at_lower].sum() + self.upper[at_upper].sum()):
            raise NoDerivative("an active side has no finite rate")

    def without_noise(self, duals: Vector) -> Vector:
        """A multiplier counts as 0 if it is within rounding of each entry of ∇L that it enters."""
        n, J = self.n, self._absolute
        shows = J.data * np.abs(duals[n:])[J.indices] > self._noise[column_of_each(J)]
        of_rows = np.bincount(J.indices, shows, J.rows) > 0
        return np.where(np.concatenate((np.abs(duals[:n]) > self._noise, of_rows)), duals, 0.0)

    def _active(self, values: Vector) -> tuple[Mask, Mask]:
        problem, sizes = self.problem, self._sizes
        lower, upper = all_sides(problem)
        reach = FEASIBLE * (np.abs(values) + np.concatenate((sizes, self._absolute.dot(sizes))))
        pull, is_equality = self.sense * self.duals, lower == upper
        return (
            (values - lower <= reach) | (pull > 0) | is_equality,
            (upper - values <= reach) | (pull < 0) | is_equality,
        )

    def qp(self, duals: Vector) -> tuple[Problem, Start]:
        y, pull = duals[self.n :], self.sense * duals
        lower = np.where(pull < 0, np.maximum(self.lower, self.upper), self.lower)
        upper = np.where(pull > 0, np.minimum(self.lower, self.upper), self.upper)
        lagrangian, cost = Lagrangian(self.problem, self.x, y), self.direction.of_gradient(self.x, y)
        H = lagrangian.matrix
        if not math.isfinite(cost.sum() + (0.0 if H is None else H.data.sum())):
            raise NoDerivative("a second derivative is infinite at the solution")
        self.scale = _size(cost, lower, upper)
        cost = cost / self.scale
        f = _Curvature(lagrangian, cost) if H is None else QuadraticForm(H, cost, 0.0)
        start = Start(np.zeros(self.n), np.zeros(len(y)), np.zeros(self.n))
        return self._subproblem(f, lower / self.scale, upper / self.scale), start

    def lp(self) -> Problem:
        """Its multipliers are those of the solution for which f rises fastest."""
        n, size = self.n, _size(self.lower, self.upper)
        f = QuadraticForm(Sparse.zero(n, n), self.J.tdot(self.duals[n:], self.duals[:n]), 0.0)
        return self._subproblem(f, self.lower / size, self.upper / size)

    def _subproblem(self, f: Objective, lower: Vector, upper: Vector) -> Problem:
        n = self.n
        model = Problem(f, None, None, None, lower[:n], upper[:n], maximize=self.problem.maximize)
        model.A, model.m, model.bl, model.bu = self.J, self.J.rows, lower[n:], upper[n:]
        return model

    def objective_rate(self, duals: Vector) -> float:
        """∂L/∂t, by the envelope theorem."""
        binding = np.flatnonzero(duals)
        sides = np.where(self.sense * duals > 0, self.lower, self.upper)
        return self.f_rate + float(duals[binding].dot(sides[binding])) + 0.0


def _sizes_of_x(problem: Problem, x: Vector) -> Vector:
    """Those against which a distance is rounding. Where all of x is the rounding of 0, the sides give one."""
    sizes, sides = np.abs(x), np.abs(np.concatenate((problem.lo, problem.hi, problem.bl, problem.bu)))
    unit = sides.min(initial=1.0, where=sides > 0)
    return np.maximum(sizes, typical(sizes) if sizes.max(initial=0.0) > FEASIBLE * unit else unit)


def _size(*vectors: Vector) -> float:
    """A power of two near the largest finite entry."""
    largest = max(float(np.abs(v).max(initial=0.0, where=np.isfinite(v))) for v in vectors)
    return math.ldexp(1.0, math.frexp(largest)[1])


class _Curvature(Objective):
    """½ dᵀ∇²L d + cᵀd, where the Hessian is too dense to form."""

    has_hessian_product = is_expression = True

    def __init__(self, lagrangian: Lagrangian, c: Vector) -> None:
        self._product, self._c, self.n = lagrangian.product, c, len(c)

    def value(self, x: Vector) -> float:
        return float(x.dot(self._product(x) / 2 + self._c))

    def gradient(self, x: Vector) -> Vector:
        return self._product(x) + self._c

    def hessian_product(self, x: Vector, v: Vector) -> Vector:
        return self._product(v)
