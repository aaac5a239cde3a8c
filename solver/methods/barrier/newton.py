"""The primal-dual Newton step, with the correction of the inertia (Algorithm IC)."""

import math

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Vector
from solver.constants import MOST_PROXIMAL, PROXIMAL, SOLVE_ROUNDING, SOLVE_SHARE
from solver.ingredients.inertia import InertiaCorrection
from solver.linalg.sparse import Sparse
from solver.linalg.vectors import max_norm
from solver.methods.barrier.iterate import Iterate
from solver.methods.barrier.measures import step_drift
from solver.methods.barrier.sides import Sides
from solver.methods.barrier.system import PrimalDual
from solver.stops import Stalled

LEAST_SHIFT, MOST_SHIFT, FIRST_GROWTH, DECAY = 1e-20, 1e30, 100.0, 3.0  # of Algorithm IC
REACH = 10.0  # of a shifted step, over the size of x
DRIFT = 3 * SOLVE_ROUNDING  # from the linear rows, over their terms: clear of a solve's own error
MOST_REPAIRS = 2  # of a step that drifts off the linear rows


class Corrected:
    """Solves with H + shift · I, for the least shift that makes it convex on the rows' null space."""

    def __init__(self, system: PrimalDual, curved: NDArray[np.bool_], n: int) -> None:
        self.system, self.curved, self.n = system, curved, n
        self.shift, self._inertia = 0.0, InertiaCorrection(LEAST_SHIFT, DECAY, FIRST_GROWTH)

    def solve(
        self,
        diagonal: Vector,
        present: NDArray[np.bool_],
        rhs: Vector,
        most: float = MOST_SHIFT,
        reach: float = math.inf,
    ) -> Vector | None:
        """The solution for the first shift with the right inertia, raised while the step exceeds `reach`.

        A barely sufficient shift gives a huge step. If `most` is given, `reach` limits unshifted steps too.
        """
        dependent, longest = False, math.inf
        for self.shift in self._inertia.shifts(1.0, most):  # noqa: B020
            shifted = diagonal
            if self.shift:
                shifted = diagonal.copy()
                shifted[: self.n] += self.shift
            solution, error = self._solved(shifted, present, rhs, dependent)
            if solution is not None and not (dependent or error <= SOLVE_SHARE):
                solution, error = self._solved(shifted, present, rhs, dependent := True)
            if solution is not None and (error <= SOLVE_SHARE or (self.shift > 0 and error < math.inf)):
                length = max_norm(solution[: self.n]) if self.shift or most < MOST_SHIFT else 0.0
                if not reach < length < longest / 2:
                    self._inertia.accept(self.shift)
                    return solution
                longest = length
        return None

    def _solved(
        self, diagonal: Vector, present: NDArray[np.bool_], rhs: Vector, dependent: bool
    ) -> tuple[Vector | None, float]:
        """The solution and its residual, or None where the inertia is wrong."""
        proximal, kept = (MOST_PROXIMAL, self.curved) if dependent else (PROXIMAL, None)
        return (
            self.system.solve(rhs)
            if self.system.factorize(diagonal, present, proximal, kept)
            else (None, math.inf)
        )


class Newton:
    """The step (13) for the constraints c(x) − slack = 0, with the slacks and z eliminated."""

    def __init__(self, sides: Sides, system: PrimalDual, curved: NDArray[np.bool_], unit: Vector) -> None:
        """`unit` has the rows' scales, as in `Polyhedron`."""
        self.sides, self.system, self.n = sides, system, sides.n
        self.corrected = Corrected(system, curved, sides.n)
        self._linear = (sides.present[sides.n :] > curved).nonzero()[0].astype(np.int32)
        self._least_terms = np.minimum(unit, 1.0)[self._linear]

    def step(
        self,
        at: Iterate,
        imbalance: Vector,
        H: Sparse,
        J: Sparse,
        residual: Vector,
        mu: float,
        extra: Vector | None = None,
    ) -> Iterate:
        """`imbalance` is g − Jᵀy, and `extra` is added to the system's diagonal."""
        sides, diagonal = self.sides, self.sides.diagonal(at)
        self._at, self._J, self._imbalance, self._diagonal = at, J, imbalance, diagonal
        self.system.load(H, J)
        rhs, gradient = sides.right_side(at, imbalance, diagonal, residual, mu)
        reach = REACH * max_norm(at.v[: self.n], 1.0)
        solution = self.corrected.solve(
            diagonal if extra is None else diagonal + extra, sides.present, rhs, reach=reach
        )
        if solution is None:
            raise Stalled("no shift makes the Newton system convex")
        return sides.completed(at, solution, gradient, diagonal, mu)

    def again(self, residual: Vector, mu: float) -> Iterate:
        """The step for another residual or μ, from the same factor."""
        rhs, gradient = self.sides.right_side(self._at, self._imbalance, self._diagonal, residual, mu)
        return self.sides.completed(self._at, self.system.solve(rhs)[0], gradient, self._diagonal, mu)

    def onto_rows(self, step: Iterate, residual: Vector) -> Iterate:
        """The step, refined until it satisfies the linear rows to rounding."""
        for _ in range(MOST_REPAIRS if len(self._linear) else 0):
            drift, rhs = step_drift(self._J, self._at, step, residual, self._linear, self._least_terms)
            if drift <= DRIFT:
                break
            step = self.sides.refined(self._at, step, self.system.solve(rhs, SOLVE_SHARE)[0], self._diagonal)
        return step
