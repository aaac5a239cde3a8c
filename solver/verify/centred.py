"""The model in coordinates centred at an answer, so that its data do not depend on the origin."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Vector
from solver.checks.norms import largest_entry
from solver.checks.residuals import Answer
from solver.constants import EPSILON, FIRM, LAST_DIGITS
from solver.linalg import compensated
from solver.model.objective import QuadraticForm
from solver.model.problem import Problem
from solver.verify.backward_error import BackwardError

# A step below RESOLVED · tol times the distance from the start counts as zero. This is needed at a degenerate
# minimum such as that of x⁴, where the relative gain is the same at every distance.
RESOLVED = 1e-3
EVALUATED = 8 * EPSILON  # the relative rounding of a term
CONFLICTING = 100  # a violation of this many times a row's rounding may be a real infeasibility


class Centred:
    """min gᵀd + … subject to lower ≤ (d, Jd) ≤ upper, for the step d from x.

    A side within `allowed` of 0 is taken to be 0. The `duals` are z and then y, and r = g − Jᵀy − z.
    """

    def __init__(self, problem: Problem, answer: Answer, error: BackwardError, tol: float) -> None:
        balance, f = answer.check.balance, problem.objective
        assert balance is not None
        self.problem, self.answer, self.error, self.tol = problem, answer, error, tol
        self.x, self.J, self.n = answer.x, balance.jacobian, problem.n
        self.sense = sense = -1.0 if problem.maximize else 1.0
        self.quadratic = f if isinstance(f, QuadraticForm) else None
        self.g = sense * (balance.gradient if self.quadratic is None else self._exact_gradient())
        self.least_step = min(EPSILON * largest_entry(self.x)[0], tol)  # a solve's error in any variable
        self.allowed = self._allowed_violations()
        lower, upper = self._sides()
        self.excess = np.maximum(lower, -upper)
        self.is_violated = bool((self.excess > self.allowed).any())
        self.lower, self.upper = (np.where(np.abs(side) > self.allowed, side, 0.0) for side in (lower, upper))
        self.duals, self.r = self._multipliers(sense * balance.y, sense * answer.z)

    def _exact_gradient(self) -> Vector:
        assert self.quadratic is not None
        return compensated.tdot(self.quadratic.H, self.x, self.quadratic.c)

    def _sides(self) -> tuple[Vector, Vector]:
        problem, x = self.problem, self.x
        values, rest = compensated.dot(problem.matrix, x)
        if problem.nonlinear is not None:
            values[problem.nonlinear.rows] = self.answer.check.row_activities[problem.nonlinear.rows]
        return (
            np.concatenate((problem.lo - x, problem.bl - values - rest)),
            np.concatenate((problem.hi - x, problem.bu - values - rest)),
        )

    def _multipliers(self, y: Vector, z: Vector) -> tuple[Vector, Vector]:
        """The duals (z, y) and the residual r. An active bound takes its reduced cost if the sign fits."""
        n, reduced = self.n, compensated.tdot(self.J, -y, self.g)
        takes_up = np.where(reduced > 0, self.lower[:n], self.upper[:n]) == 0
        z = np.where(takes_up, reduced, z * np.isfinite(np.where(z > 0, self.lower[:n], self.upper[:n])))
        return np.concatenate((z, y)), reduced - z

    @cached_property
    def start(self) -> Vector:
        return np.minimum(np.maximum(self.problem.x0, self.problem.lo), self.problem.hi)

    @cached_property
    def way(self) -> Vector:
        """Each variable's scale: its magnitude, capped by max(1, min(|x0|, distance moved from the start)).

        The cap keeps a far origin from inflating the scale. A variable that starts at 0 gets at least ε.
        """
        written, moved = np.abs(self.problem.x0), np.abs(self.x - self.start)
        size = np.maximum(np.maximum(np.abs(self.x), np.abs(self.start)), EPSILON * (self.start == 0))
        return np.minimum(size, np.maximum(np.minimum(written, moved), 1.0))

    @cached_property
    def resolution(self) -> Vector:
        """For each variable, the step below which a move counts as zero."""
        size = np.abs(self.x)
        return (
            EPSILON * size
            + np.minimum(size, min(self.least_step, RESOLVED * self.tol))
            + RESOLVED * self.tol * self.way
        )

    @cached_property
    def row_sizes(self) -> Vector:
        """The scale of each nonlinear row: the size of its summands, or |J| · `way` for a black box."""
        sizes, rows = np.zeros(self.problem.m), self.problem.nonlinear
        if rows is not None:
            summands = rows.function.summand_sizes(self.x)
            sizes[rows.rows] = self.J.absolute_dot(self.way)[rows.rows] if summands is None else summands
        return sizes

    def _allowed_violations(self) -> Vector:
        """The violations that count as zero: rounding, and for a nonlinear row also tol times its scale."""
        allowed, rows = self.error.of_values.copy(), self.problem.nonlinear
        of_rows = allowed[self.n :]
        of_rows += self.J.absolute_dot(np.minimum(self.resolution, RESOLVED * self.tol) + self.least_step)
        if rows is not None:
            more = self.J.absolute_dot(self.resolution) + max(self.tol, LAST_DIGITS) * self.row_sizes
            of_rows[rows.rows] += (more + LAST_DIGITS * np.abs(self.answer.check.row_activities))[rows.rows]
        return allowed

    @cached_property
    def is_binding(self) -> NDArray[np.bool_]:
        """The equalities, and the constraints that have a multiplier and are not slack."""
        is_tight = np.where(self.duals > 0, self.lower >= 0, self.upper <= 0)
        return (self.lower == self.upper) | ((self.duals != 0) & is_tight)

    @property
    def has_gap(self) -> bool:
        """Whether a constraint that is slack has a multiplier."""
        return bool(self.duals.any(where=~self.is_binding))

    @cached_property
    def may_conflict(self) -> bool:
        """Whether a linear row is violated by enough that the rows might be slightly infeasible."""
        excess, rounding, rows = self.excess[self.n :], self.error.of_values[self.n :], self.problem.nonlinear
        misses = excess > np.minimum(CONFLICTING * rounding + self.least_step, self.allowed[self.n :])
        if rows is not None:
            misses[rows.rows] = False
        return bool(misses.any())

    def worst_violation(self) -> tuple[float, float]:
        """The largest relative violation: its amount, and the size of that constraint's terms."""
        terms, rows = np.concatenate((np.abs(self.x), self.J.absolute_dot(self.x))), self.problem.nonlinear
        if rows is not None:
            terms[self.n + rows.rows] = self.row_sizes[rows.rows]
        k = np.where(self.excess > self.allowed, self.excess / np.maximum(terms, 1.0), -1.0).argmax()
        return float(self.excess[k]), float(terms[k])

    def on_firm_face(self, unit: Vector) -> tuple[Vector, Vector, Vector, NDArray[np.bool_]]:
        """(cost, lower, upper, held) after fixing the constraints whose multipliers are clearly nonzero.

        That removes the large terms from the cost. Multipliers are compared after scaling by `unit`.
        """
        n, sizes = self.n, np.abs(self.duals) / unit
        error = max(
            (np.abs(self.r) / unit[:n]).max(initial=0.0), sizes.max(where=~self.is_binding, initial=0.0)
        )
        held = (self.lower == self.upper) | (self.is_binding & (sizes > FIRM * error))
        loose, side = self.duals * ~held, np.where(self.duals > 0, self.lower, self.upper)
        cost = self.J.tdot(loose[n:], self.r + loose[:n]) * ~held[:n]
        return cost, np.where(held, side, self.lower), np.where(held, side, self.upper), held

    def point(self, d: Vector) -> Vector:
        """x + d, exactly on each bound that d reaches."""
        lo, hi, n = self.problem.lo, self.problem.hi, self.n
        moved = np.minimum(np.maximum(self.x + d, lo), hi)
        return np.where(d <= self.lower[:n], lo, np.where(d >= self.upper[:n], hi, moved))
