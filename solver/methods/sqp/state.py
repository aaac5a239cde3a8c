"""The state of SQP: the iterate, the BFGS matrix, and the solution of their QP."""

import numpy as np

from solver.constants import FAST_DECREASE
from solver.ingredients.bfgs import BFGS
from solver.ingredients.context import Context
from solver.ingredients.sizes import first_curvatures, sizes_at_start
from solver.linalg.assembly import as_dense
from solver.linalg.vectors import minus
from solver.methods.sqp.functions import Functions, Iterate
from solver.methods.sqp.subproblem import Direction, Subproblem
from solver.model.lagrangian import gradient_change
from solver.model.problem import sharpen_derivatives

DEFINITE = 1e-8  # of the largest curvature, which is added to a Gauss-Newton matrix lest it be singular


class State:
    direction: Direction | None  # None if the QP has failed

    def __init__(self, context: Context) -> None:
        self.context, self.functions = context, Functions(context)
        self.point, self.y = self.functions.first_point(), context.first_y()
        self.sizes, self.subproblem = sizes_at_start(context, self.point.x), Subproblem(self.functions)
        self.bfgs = BFGS(first_curvatures(self.point.g, self.sizes))
        self.meets_edge = False  # whether the last whole step left the domain of f, as at x log x = 0
        self._take_gauss_newton()
        self._solve()

    def _take_gauss_newton(self) -> None:
        """For a sum of squares, 2JᵀJ takes the matrix's place, if no nonlinear row adds its curvature."""
        residuals = self.context.model.objective.sum_of_squares()
        if residuals is not None and not self.y[self.functions.curved].any():
            J = as_dense(residuals.jacobian(self.point.x))
            B = 2 * J.T @ J
            floor = DEFINITE * (B.diagonal() * self.sizes**2).max(initial=0.0) / self.sizes**2
            if np.isfinite(B).all() and floor.all():
                self.bfgs.replace(B + np.diag(floor))

    def _solve(self) -> None:
        self.direction = self.subproblem.solve(self.point, self.bfgs.matrix)
        if self.direction is not None:
            self.y = self.direction.y

    def move_to(self, point: Iterate) -> None:
        last, self.point = self.point, point
        self.bfgs.update(minus(point.x, last.x), gradient_change(last.g, last.J, point.g, point.J, self.y))
        if point.f < FAST_DECREASE * last.f:
            self._take_gauss_newton()
        self._solve()

    def sharpen(self) -> bool:
        """Take the derivatives anew, if their differences can be made more accurate."""
        if not sharpen_derivatives(self.context.problem):
            return False
        self.point = self.functions.linearize(self.point) or self.point
        self._solve()
        return True

    def forget_curvature(self) -> bool:
        """Begin the matrix anew, unless it has learnt nothing since it last began."""
        if self.bfgs.updates == 0:
            return False
        self.bfgs = BFGS(first_curvatures(self.point.g, self.sizes.clip(abs(self.point.x))))
        self._solve()
        return True
