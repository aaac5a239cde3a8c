"""The Hessian of a black box on an answer's face, from one probe along each direction of the face."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from solver.arrays import Vector
from solver.constants import DEPENDENT, FIRM, LAST_DIGITS, NEGLIGIBLE, SOLVE_ROUNDING, TINY
from solver.linalg.assembly import as_dense
from solver.linalg.sparse import Sparse
from solver.model.lagrangian import LAST_PLACES, Lagrangian
from solver.model.matrices import as_sparse
from solver.stops import guessing
from solver.verify.centred import Centred
from solver.verify.thresholds import EVALUATED

# The steps, as shares of the variables' lengths. A second difference of values needs the longer one.
PROBE, VALUE_PROBE = 2.0**-18, 2.0**-14
ON_SIDE = 1e-3  # the weight in the choice of a basis of a variable that can move one way only


def probe_lengths(centred: Centred) -> Vector:
    """A length for each variable. Good ones save evaluations, but any are correct."""
    moved, size = np.abs(centred.x - centred.start), np.abs(centred.x)
    lengths = np.maximum(np.maximum(moved, np.minimum(size, 1.0)), LAST_PLACES / PROBE * size)
    lengths[lengths <= LAST_DIGITS * min(size.max(initial=0.0), 1.0)] = 1.0
    return lengths


class ReducedHessian:
    """ZᵀHZ for the Lagrangian, where Z spans the steps that keep the constraints with firm multipliers.

    Each column of Z moves one nonbasic variable or slack, and the basic ones follow.
    Those on a side are nonbasic where possible, so that one way along each column is feasible.
    """

    def __init__(self, centred: Centred, lagrangian: Lagrangian, lengths: Vector) -> None:
        self.centred, self.lagrangian, self.lengths = centred, lagrangian, lengths
        self.Z, self.coordinates = self._null_space()  # coordinates · Z = I
        self.dimension, c = self.Z.shape[1], lagrangian.c
        self.by_values = lagrangian.f.is_differenced or (c is not None and c.is_differenced)

    def _null_space(self) -> tuple[Vector, Vector]:
        centred, n = self.centred, self.centred.n
        lengths = np.concatenate((self.lengths, centred.J.absolute_dot(self.lengths)))
        error = (np.maximum(np.abs(centred.r), centred.error.of_slopes) * self.lengths).max(initial=0.0)
        is_firm = centred.is_binding & (np.abs(centred.duals) * lengths > FIRM * error)
        moves = (centred.lower < centred.upper) & ~is_firm
        on_side = ((centred.lower == 0) | (centred.upper == 0)) & (lengths > 0)
        free, rows = np.flatnonzero(moves[:n]), np.flatnonzero(on_side[n:])
        if not (len(free) and len(rows)):
            unit = np.eye(n)[free]
            return unit.T * lengths[free], unit / lengths[free, None]
        from scipy.linalg.lapack import dgeqp3

        # The equations Jd − slack = 0 of the active rows, in the variables and the slacks that may move.
        J, columns = as_dense(centred.J), np.concatenate((free, n + rows[moves[n + rows]]))
        weights = (lengths * np.where(on_side, ON_SIDE, 1.0))[columns]
        equations = np.concatenate((J, -np.eye(len(J))), axis=1)[rows][:, columns] * weights
        R, order = dgeqp3(equations / np.maximum(np.abs(equations).max(axis=1, keepdims=True), TINY))[:2]
        rank, order = int(np.count_nonzero(np.abs(R.diagonal()) > DEPENDENT)), order - 1
        rates = np.linalg.solve(np.triu(R[:rank, :rank]), -R[:rank, rank:])
        rates[np.abs(rates) < SOLVE_ROUNDING] = 0.0
        Z, nonbasic = np.zeros((len(lengths), len(columns) - rank)), columns[order[rank:]]
        Z[columns[order]] = np.concatenate((rates, np.eye(len(nonbasic)))) * weights[order, None]
        Z = Z[:n] * (lengths[nonbasic] / weights[order[rank:]])
        return Z, np.concatenate((np.eye(n), J))[nonbasic] / lengths[nonbasic, None]

    @cached_property
    def matrix(self) -> Vector:
        """A direction in which no probe is feasible, or finite, gets zeros."""
        if not self.dimension:
            return np.zeros((0, 0))
        lagrangian, x = self.lagrangian, self.centred.x
        widths, is_inside = self._widths()
        steps = (x[:, None] + self.Z * widths) - x[:, None]  # as they are after rounding
        widths = (self.coordinates * steps.T).sum(axis=1)
        f, c, weights = lagrangian.f, lagrangian.c, lagrangian.weights
        by_values = self._by_central_values if is_inside else self._by_forward_values
        M = by_values(f.value, steps) if f.is_differenced else self._by_gradients(f.gradient, steps)
        if c is not None and c.is_differenced:
            M += by_values(lambda x: float(weights.dot(c.value(x))), steps)
        elif c is not None:
            M += self._by_gradients(lambda x: c.jacobian(x).tdot(weights), steps)
        M = self.centred.sense * (M + M.T) / (2 * np.outer(widths, widths))
        return np.where(np.isfinite(M), M, 0.0)

    def _widths(self) -> tuple[Vector, bool]:
        """For each column of Z, a multiple that keeps the bounds and the linear rows even if taken twice.

        The flag tells whether all of them do so both ways.
        """
        centred, n = self.centred, self.centred.n
        lower, upper = np.minimum(centred.lower, 0.0), np.maximum(centred.upper, 0.0)
        if (rows := centred.problem.nonlinear) is not None:
            lower[n + rows.rows], upper[n + rows.rows] = -np.inf, np.inf
        A, Z = centred.problem.matrix, self.Z
        rates = np.concatenate((Z, (dense := as_dense(A)) @ Z))
        rates[n:][np.abs(rates[n:]) <= NEGLIGIBLE * (np.abs(dense) @ np.abs(Z))] = 0.0
        ahead, behind = (
            np.where(rates > 0, upper[:, None], lower[:, None]),
            np.where(rates > 0, lower[:, None], upper[:, None]),
        )
        width = (VALUE_PROBE if self.by_values else PROBE) / (np.abs(Z) / self.lengths[:, None]).max(axis=0)
        forth, back = (
            np.minimum(np.abs(side / rates).min(0, where=rates != 0, initial=np.inf) / 4, width)
            for side in (ahead, behind)
        )
        return np.where(forth >= back, forth, -back), bool((forth == back).all())

    def _at(self, step: Vector) -> Vector:
        problem = self.centred.problem
        return np.minimum(np.maximum(self.centred.x + step, problem.lo), problem.hi)

    def _by_gradients(self, gradient: Callable[[Vector], Vector], steps: Vector) -> Vector:
        changes, g = np.full(steps.T.shape, np.nan), gradient(self.centred.x)
        for i, step in enumerate(steps.T):
            with guessing():
                changes[i] = gradient(self._at(step)) - g
        return changes @ steps

    def _value(self, function: Callable[[Vector], float], step: Vector) -> float:
        with guessing():
            return function(self._at(step))
        return np.nan

    def _by_forward_values(self, function: Callable[[Vector], float], steps: Vector) -> Vector:
        here, each = function(self.centred.x), np.array([self._value(function, step) for step in steps.T])
        both = np.zeros((len(each), len(each)))
        for i, j in zip(*np.triu_indices(len(each)), strict=True):
            both[i, j] = both[j, i] = self._value(function, steps[:, i] + steps[:, j])
        M = (both - each) - (each - here)[:, None]
        return np.where(np.abs(M) > EVALUATED * abs(here), M, 0.0)

    def _by_central_values(self, function: Callable[[Vector], float], steps: Vector) -> Vector:
        """Twice as many values, in which the third derivatives cancel."""
        here = function(self.centred.x)

        def along(step: Vector) -> float:
            return (self._value(function, step) - here) + (self._value(function, -step) - here)

        M = np.diag(each := [along(step) for step in steps.T])
        for i, j in zip(*np.triu_indices(len(each), 1), strict=True):
            M[i, j] = M[j, i] = (along(steps[:, i] + steps[:, j]) - each[i] - each[j]) / 2
        return np.where(np.abs(M) > EVALUATED * abs(here), M, 0.0)

    def as_hessian(self) -> Sparse:
        """An H with the right dᵀHd for each d on the face."""
        H = self.coordinates.T @ self.matrix @ self.coordinates
        H = (H + H.T) / 2
        return as_sparse("H", np.where(np.isfinite(H), H, 0.0), len(H))

    def curvatures(self) -> Vector:
        """For each variable, the largest curvature along a direction that moves it."""
        along = np.abs(self.matrix.diagonal()) * (self.Z != 0)
        return along.max(axis=1, initial=0.0) / self.lengths**2
