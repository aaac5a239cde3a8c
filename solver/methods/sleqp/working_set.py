"""The working set W, and the three solves with its Jacobian, all by system (4) of the paper."""

import math
from typing import NamedTuple

import numpy as np

from solver.arrays import Sides, Vector
from solver.constants import NEGLIGIBLE
from solver.linalg.face import NullSpace
from solver.linalg.kkt import KKT
from solver.linalg.sparse import Sparse
from solver.methods.sleqp.constraints import clip_to_signs
from solver.methods.sleqp.functions import Functions, Iterate


class WorkingSet(NamedTuple):
    held: Sides  # the constraints that a step keeps at a side
    violated: Sides  # the nonlinear rows that it leaves beyond a side, at the price ν


class Multipliers(NamedTuple):
    y: Vector  # of the rows: by least squares and clipped to their signs on W, and ±ν on the violated ones
    projected: float  # the length of the gradient on W's null space
    clipped: bool  # whether a row or a bound of W had a multiplier of the wrong sign


class WorkingSystem:
    """The KKT system at the current iterate. Its ordering is reused, and with linear rows its factor too."""

    def __init__(self, functions: Functions) -> None:
        self.functions, self._zero = functions, Sparse.zero(functions.n, functions.n)
        self._J: Sparse | None = None
        self._kkt: KKT | None = None

    def move_to(self, point: Iterate) -> None:
        self._point = point
        if point.J is self._J:
            return
        if self.functions.m:
            like = self._kkt if self._J is not None and point.J.indices is self._J.indices else None
            self._kkt = KKT(self._zero, point.normals, self.functions.context.clock, like)
            self._kkt.set_hessian(self._zero, 1.0)
        self._J, self._null_space = point.J, NullSpace(point.normals, self._kkt, may_sharpen=True)
        self._units = np.concatenate((np.ones(self.functions.n), point.lengths))

    def project(self, held: Sides, v: Vector) -> Vector:
        return self._null_space.project(held, v)

    def minimum_norm(self, held: Sides, changes: Vector) -> Vector:
        """The shortest step that changes the held constraints as asked, to first order."""
        return self._null_space.minimum_norm(held, changes / self._units)

    def penalized_gradient(self, working: WorkingSet, penalty: float) -> tuple[Vector, Vector | float]:
        """The gradient of f plus the penalties of the violated rows, and those rows' multipliers."""
        if not np.count_nonzero(working.violated):
            return self._point.g, 0.0
        prices = -penalty * (self.functions.weights * working.violated)[self.functions.n :]
        return self._point.g - self._point.J.tdot(prices), prices

    def multipliers(self, working: WorkingSet, penalty: float, estimate: Vector) -> Multipliers:
        """The least-squares multipliers that are nearest to `estimate`."""
        functions, point = self.functions, self._point
        g, prices = self.penalized_gradient(working, penalty)
        projected, y = self._null_space.multipliers(working.held, g, estimate * point.lengths)
        least = NEGLIGIBLE * math.sqrt(g.dot(g))
        clipped = clip_to_signs(y, g, point.normals, working.held, functions.equalities, least)
        return Multipliers(y / point.lengths + prices, math.sqrt(projected.dot(projected)), clipped)
