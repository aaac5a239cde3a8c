"""The active set polish: Newton steps from the central path onto the exact face."""

import math
from collections.abc import Generator

import numpy as np

from solver.arrays import Vector
from solver.constants import (
    LAST_DIGITS,
    LOCAL_STEP,
    NEAR_SIDE,
    NEARLY_FEASIBLE,
    PROGRESS,
    QUADRATIC,
    REFINEMENTS,
    SOLVE_SHARE,
)
from solver.ingredients.acceptance import Solution
from solver.ingredients.context import Step
from solver.ingredients.termination import SETTLED
from solver.linalg.sparse import Sparse
from solver.linalg.vectors import along, count_active, max_norm, minus
from solver.methods.barrier.active_set import ActiveSet
from solver.methods.barrier.centre import Centre
from solver.methods.barrier.functions import Point
from solver.methods.barrier.newton import Corrected
from solver.methods.barrier.path import Path

MOST_STEPS, MOST_CHANGES = 60, 8  # Newton steps, and changes of the active set within one
SLIGHT_SHIFT = 1e-4  # the largest shift of H, enough for rounding or for minima that are not isolated


class FaceNewton:
    def __init__(self, path: Path, centre: Centre) -> None:
        self.path, self.functions, self.n, self.centre = path, path.functions, path.n, centre
        functions = path.functions
        self.corrected = Corrected(path.newton.system, functions.curved, path.n)
        self.active = ActiveSet(path.sides, functions.region, functions.row_weights, functions.curved)
        self.note_curvature()

    def note_curvature(self) -> None:
        if self.functions.has_hessian:
            self.active.note_curvature(self.path.H, self.functions.weight, self.path.at.t)

    def guess_face(self) -> float:
        """Guess the active set from the affine step. Return the share of ambiguous sides."""
        path = self.path
        return self.active.guess(path.at.t, path.newton.again(path.errors.residual, 0.0).t)

    def steps(self) -> Generator[Step, None, Solution | None]:
        """Newton steps until the verifier accepts a point, or until they stop converging."""
        functions, context = self.functions, self.functions.context
        point, y, last, solution = self.path.point, self.path.at.y, math.inf, None
        rounding = LAST_DIGITS * self.path.optimality_error
        for _ in range(MOST_STEPS):
            H = functions.hessian(point, y)
            if (found := self._newton_step(point, H, y)) is None:
                break
            if (reached := functions.linearize(functions.values(found[0]))) is None:
                break
            point, y = reached, found[1]
            primal, dual, error = self.active.errors(point, y, functions.weight * context.model.unit_of_f)
            enough = max(SETTLED * context.tol * max_norm(point.g), rounding)
            is_accurate = error <= enough or error > QUADRATIC * last
            if primal <= NEARLY_FEASIBLE and (
                (dual <= context.tol and is_accurate) or error > PROGRESS * last
            ):
                solution = context.acceptance.offer(
                    functions.answer(point.x, self._signed(point, y)), functions.has_hessian
                )
            active = count_active(self.active.face)
            yield Step(2, "polish", 1.0, point.x, point.f / functions.weight, max(primal, dual), dual, active)
            if solution is not None or not error < PROGRESS * last:
                break
            last = error
        return solution

    def _newton_step(self, point: Point, H: Sparse, y: Vector) -> tuple[Vector, Vector] | None:
        """The solution of the quadratic model, by a primal-dual active set method from the present face."""
        self.path.newton.system.load(H, point.J)
        reach, none = LOCAL_STEP * max_norm(point.x, 1.0), np.zeros(len(self.active.face))
        for _ in range(MOST_CHANGES):
            self.functions.context.clock.tick()
            x, held, present, rhs = self.active.newton_system(point, H, y)
            if (solution := self.corrected.solve(none, present, rhs, SLIGHT_SHIFT, reach)) is None:
                return None
            new_x, new_y = self._onto_rows(x, solution), minus(held, solution[self.n :])
            if not self.active.change(point, H, new_x, new_y):
                return self.functions.region.clip(new_x), new_y
        return None

    def _onto_rows(self, x: Vector, step: Vector) -> Vector:
        """The end of the step, which is refined until that is on the active linear rows."""
        end, whole = x, step
        for _ in range(REFINEMENTS):
            end = along(end, step[: self.n], 1.0)
            self.active.take_logs(end, x, whole)
            if (drift := self.active.drift(end)) is None:
                break
            step = self.path.newton.system.solve(drift, SOLVE_SHARE)[0]
            whole = along(whole, step, 1.0)
        return end

    def _signed(self, point: Point, y: Vector) -> Vector:
        """y with the signs that the face requires. For forced sides, multiples of `balances` are added."""
        n, functions, y = self.n, self.functions, self.active.signed(y)
        if not self.centre.balances:
            return y
        written, held = functions.region, self.centre.region
        forced = 1.0 * (held.lower > written.lower) - (held.upper < written.upper)
        for balance in reversed(self.centre.balances):
            balance = np.concatenate((balance[:n], balance[n:] / functions.row_weights))
            duals = np.concatenate((point.g - point.J.tdot(y), y))
            y = y + (-duals / balance).max(where=forced * balance < -NEAR_SIDE, initial=0.0) * balance[n:]
        return np.where(forced[n:] * y > 0, 0.0, y)  # clear wrong signs that are left by rounding
