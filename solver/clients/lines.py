"""The lines along which differences are taken: within the bounds, and within the rows that must be kept."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from solver.arrays import Vector
from solver.constants import NEARLY_FEASIBLE, SOLVE_ROUNDING
from solver.driver import solve
from solver.model.objective import Quadratic
from solver.model.problem import Problem
from solver.result import Status

ROOMY = 1e-3  # of a variable's size: a line with less room than this is tilted into the region


class Line(NamedTuple):
    """x + t · direction, for −back ≤ t ≤ forth. Variable j moves at rate 1; with no direction, it alone does.

    Where that leaves the region both ways, as at a vertex, x itself moves inward by |t| · `inward` first.
    """

    j: int
    back: float
    forth: float
    direction: Vector | None = None
    inward: Vector | None = None


class Room:
    """lo ≤ x ≤ hi, and the rows that `keep` adds."""

    def __init__(self, lo: Vector, hi: Vector) -> None:
        self.lo, self.hi = lo, hi
        self.A: Any = np.zeros((0, len(lo)))
        self.lower, self.upper = lo, hi
        # The bounds and rows that are (implicit) equalities. No difference can be taken across them.
        self.tight = lo == hi

    def keep(self, A: sp.csr_array, bl: Vector, bu: Vector) -> None:
        self.A = sp.vstack((sp.csr_array(self.A), A), format="csr")
        self.lower, self.upper = np.r_[self.lower, bl], np.r_[self.upper, bu]
        self.tight = self.lower == self.upper

    @cached_property
    def rows(self) -> Vector:
        """A as a dense matrix, which a model with exact derivatives never needs."""
        return self.A.toarray() if self.A.shape[0] else self.A

    def lines(self, x: Vector, sizes: Vector) -> list[Line]:
        """A line for each degree of freedom. The slopes along them are the reduced gradient."""
        self.tight, values = self.lower == self.upper, np.r_[x, self.rows @ x]
        below, above = np.maximum(values - self.lower, 0), np.maximum(self.upper - values, 0)
        if not len(self.rows):
            return [Line(j, below[j], above[j]) for j in np.flatnonzero(~self.tight).tolist()]
        lines = self._straight(sizes, below, above)
        if not any(self._is_cramped(line, sizes) for line in lines):
            return lines
        shift = self._to_centre(x, sizes, below, above)
        moved = np.r_[shift, self.rows @ shift]
        return [
            self._tilted(line, shift, below + moved, above - moved) if self._is_cramped(line, sizes) else line
            for line in self._straight(sizes, below, above)
        ]

    def _is_cramped(self, line: Line, sizes: Vector) -> bool:
        return max(line.back, line.forth) < ROOMY * min(sizes[line.j], self.hi[line.j] - self.lo[line.j])

    def _straight(self, sizes: Vector, below: Vector, above: Vector) -> list[Line]:
        """The variables that have the most room are basic: they move so that the tight rows hold."""
        n = len(sizes)
        movable = np.flatnonzero(~self.tight[:n])
        weight = np.clip(np.minimum(below, above)[:n], ROOMY * sizes, sizes)[movable]
        rows = _normalized(self.rows[self.tight[n:]][:, movable] * weight)
        R, order, rank = np.zeros((0, len(movable))), np.arange(len(movable)), 0
        if rows.size:
            R, order = scipy.linalg.qr(rows, mode="r", pivoting=True)
            rank = int(np.count_nonzero(np.abs(R.diagonal()) > SOLVE_ROUNDING * len(movable)))
        following = np.linalg.solve(R[:rank, :rank], -R[:rank, rank:])
        following[np.abs(following) < SOLVE_ROUNDING * np.abs(following).max(axis=0, initial=0.0)] = 0
        basic, lines = order[:rank], []
        for free, rates in zip(order[rank:], following.T, strict=True):
            direction = np.zeros(n)
            direction[movable[basic]], direction[movable[free]] = rates * weight[basic] / weight[free], 1
            lines.append(Line(int(movable[free]), *self._reach(direction, below, above), direction))
        return lines

    def _reach(self, direction: Vector, below: Vector, above: Vector) -> tuple[float, float]:
        """How far one can go against and along the direction, with so much slack."""
        moving = np.flatnonzero(direction)
        terms = self.rows[:, moving] * direction[moving]
        rates = np.r_[direction, terms.sum(axis=1)]
        counted = ~self.tight & (
            np.abs(rates) > SOLVE_ROUNDING * np.r_[direction * 0, np.abs(terms).sum(axis=1)]
        )
        rates, below, above = rates[counted], below[counted], above[counted]
        back = np.where(rates > 0, below, above) / np.abs(rates)
        forth = np.where(rates > 0, above, below) / np.abs(rates)
        return float(back.min(initial=np.inf)), float(forth.min(initial=np.inf))

    def _to_centre(self, x: Vector, sizes: Vector, below: Vector, above: Vector) -> Vector:
        """The way to Chebyshev's centre of the region near x: max t with a slack of t on every loose side.

        If t is 0, the sides that have a multiplier are tight everywhere, and the LP is solved without them.
        """
        n, entries = len(x), np.abs(self.rows)
        # A variable at or near 0 can move as far as it takes to matter in a row.
        by_rows = np.where(entries > 0, (entries @ np.abs(x))[:, None] / entries, np.inf).min(axis=0)
        radius = np.maximum(sizes, np.where(np.isfinite(by_rows), by_rows, 0) / n)
        radius = np.where(self.tight[:n], radius, np.minimum(radius, self.hi - self.lo))
        unit = np.r_[radius, np.maximum((entries * radius).max(axis=1), np.finfo(float).tiny)]
        G = sp.vstack((sp.identity(n), sp.csr_array(self.rows * radius / unit[n:, None])))
        while True:
            loose = np.tile(~self.tight, 2)
            slack = np.where(loose, np.minimum(np.r_[below, above] / np.tile(unit, 2), 2 * n), 0)
            rows = sp.hstack((sp.vstack((-G, G)), sp.csc_array(loose[:, None].astype(float))))
            depth = Quadratic(None, np.r_[np.zeros(n), 1])
            found = solve(Problem(depth, rows, bu=slack, lo=-1, hi=1, maximize=True))
            if found.status == Status.INTERRUPTED:
                raise KeyboardInterrupt
            proven = (loose & (found.row_duals > NEARLY_FEASIBLE)).reshape(2, -1).any(axis=0)
            if found.x[n] > NEARLY_FEASIBLE or not proven.any():
                return found.x[:n] * radius
            self.tight = self.tight | proven

    def _tilted(self, line: Line, shift: Vector, below: Vector, above: Vector) -> Line:
        """Tilt a cramped line towards the centre. By convexity, the tilted points are feasible."""
        assert line.direction is not None
        back, forth = (reach / 2 for reach in self._reach(line.direction, below, above))
        if max(back, forth) <= max(line.back, line.forth):
            return line
        if forth >= back:
            return Line(line.j, 0.0, forth, line.direction, shift / forth)
        return Line(line.j, back, 0.0, line.direction, shift / back)


def _normalized(rows: Vector) -> Vector:
    largest = np.abs(rows).max(axis=1, initial=0.0)
    return rows[largest > 0] / largest[largest > 0, None]
