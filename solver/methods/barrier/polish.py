"""The active set polish: Newton steps from the central path onto the exact face."""

import math
from collections.abc import Generator

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Vector
from solver.checks.norms import largest_entry
from solver.constants import (
    FEASIBLE,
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
from solver.methods.barrier.centre import Centre
from solver.methods.barrier.functions import Point
from solver.methods.barrier.measures import note_steep_sides
from solver.methods.barrier.newton import DRIFT, Corrected
from solver.methods.barrier.path import Path

MOST_STEPS, MOST_CHANGES = 60, 8  # Newton steps, and changes of the active set within one
SLIGHT_SHIFT = 1e-4  # the largest shift of H, enough for rounding or for minima that are not isolated
UNDERFLOW = 1e-300  # a distance to a steep side below this counts as 0


class FaceNewton:
    def __init__(self, path: Path, centre: Centre) -> None:
        self.path, self.functions, self.n, self.centre = path, path.functions, path.n, centre
        self.corrected = Corrected(path.newton.system, path.functions.curved, path.n)
        self.steep = np.zeros(len(path.at.t), bool)  # the sides at which f has an infinite slope
        # For each side: a distance from it, and the curvature of f there.
        self._distances, self._bends = np.zeros((2, len(path.at.t)))
        self.note_curvature()

    def note_curvature(self) -> None:
        path, functions = self.path, self.functions
        if functions.has_hessian:
            note_steep_sides(
                path.H, functions.weight, path.sides.k, path.at.t, self._distances, self._bends, self.steep
            )

    def guess_face(self) -> float:
        """Guess the active set by Tapia's scale-free indicators. Return the share of ambiguous sides."""
        path, sides = self.path, self.path.sides
        shrinks = -path.newton.again(path.errors.residual, 0.0).t / path.at.t
        active = (shrinks > 0.5) & ~self.steep
        self.face = np.where(sides.lower == sides.upper, -1.0, 0.0)
        self.face[sides.k[active]] = -sides.sign[active]
        return float(((np.abs(shrinks - 0.5) < 0.3) & ~self.steep).sum()) / max(len(shrinks), 1)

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
            primal, dual, error = self._errors(point, y)
            enough = max(SETTLED * context.tol * largest_entry(point.g)[0], rounding)
            is_accurate = error <= enough or error > QUADRATIC * last
            if primal <= NEARLY_FEASIBLE and (
                (dual <= context.tol and is_accurate) or error > PROGRESS * last
            ):
                solution = context.acceptance.offer(
                    functions.answer(point.x, self._signed(point, y)), functions.has_hessian
                )
            active = int(np.count_nonzero(self.face))
            yield Step(2, "polish", 1.0, point.x, point.f / functions.weight, max(primal, dual), dual, active)
            if solution is not None or not error < PROGRESS * last:
                break
            last = error
        return solution

    def _newton_step(self, point: Point, H: Sparse, y: Vector) -> tuple[Vector, Vector] | None:
        """The solution of the quadratic model, by a primal-dual active set method from the present face."""
        n, sides, (x, _, c, g, J) = self.n, self.path.sides, point
        lower, upper, none = sides.lower, sides.upper, np.zeros(len(self.face))
        self.path.newton.system.load(H, J)
        reach = LOCAL_STEP * float(np.abs(x).max(initial=1.0))
        for _ in range(MOST_CHANGES):
            self.functions.context.clock.tick()
            active = self.face != 0
            target = np.where(self.face < 0, lower, upper)
            d, held = np.where(active[:n], target[:n] - x, 0.0), y * active[n:]
            rhs = np.concatenate(
                (J.tdot(held) - g - H.tdot(d), np.where(active[n:], target[n:] - c - J.dot(d), 0.0))
            )
            present = np.concatenate((~active[:n], active[n:]))
            if (solution := self.corrected.solve(none, present, rhs, SLIGHT_SHIFT, reach)) is None:
                return None
            new_x, new_y = (
                self._onto_rows(np.where(active[:n], target[:n], x), solution[:n], target, active),
                held - solution[n:],
            )
            if not self._change_face(point, H, new_x, new_y):
                return self.functions.region.clip(new_x), new_y
        return None

    def _onto_rows(self, x: Vector, d: Vector, target: Vector, active: NDArray[np.bool_]) -> Vector:
        """x + d, refined onto the active linear rows. Towards a steep side the step is taken in log t."""
        n, sides, functions = self.n, self.path.sides, self.functions
        steep = self.steep & ~active[sides.k]
        k, sign, bound = sides.k[steep], sides.sign[steep], sides.bound[steep]
        A, linear = functions.region.A, active[n:] & ~functions.curved
        first = sign * (x[k] - bound)
        logs = np.zeros(len(k))
        for _ in range(REFINEMENTS):
            x, logs = x + d, logs + sign * d[k] / first
            x[k] = bound + sign * first * np.where(logs < 0, np.exp(logs), 1 + logs)
            drift = np.where(linear, target[n:] - functions.row_weights * A.dot(x), 0.0)
            terms = np.maximum(A.absolute_dot(x), np.minimum(functions.region.unit[n:], 1.0))
            if (np.abs(drift) <= DRIFT * functions.row_weights * terms).all():
                break
            d = self.path.newton.system.solve(np.concatenate((np.zeros(n), drift)), SOLVE_SHARE)[0][:n]
        return x

    def _change_face(self, point: Point, H: Sparse, x: Vector, y: Vector) -> bool:
        """Add the constraints that the step violates, and drop those with wrongly signed multipliers."""
        sides, (_, _, c, g, J), d = self.path.sides, point, x - point.x
        values, size = (
            np.concatenate((x, c + J.dot(d))),
            np.concatenate((np.abs(d), J.absolute_dot(np.abs(x)))),
        )
        below, above = sides.lower - values > FEASIBLE * size, values - sides.upper > FEASIBLE * size
        steep = sides.k[self.steep & (sides.distances(values) < UNDERFLOW)]
        below[steep], above[steep] = (
            values[steep] <= sides.lower[steep] + UNDERFLOW,
            values[steep] >= sides.upper[steep],
        )
        absolute = J.with_data(np.abs(J.data))
        terms = np.abs(g) + absolute.tdot(np.abs(y))
        duals = np.concatenate((g + H.tdot(d) - J.tdot(y), y))
        noise = NEAR_SIDE * np.concatenate((terms, np.full(len(y), np.abs(g).max(initial=0.0) / 100)))
        face = np.where(
            self.face == 0, 1.0 * above - below, self.face * ~((self.face * duals > noise) & sides.moves)
        )
        changed, self.face = bool((face != self.face).any()), face
        return changed

    def _errors(self, point: Point, y: Vector) -> tuple[float, float, float]:
        """The relative primal and dual residuals on the face, and the larger of the absolute ones."""
        n, sides, functions, (x, _, c, g, J) = self.n, self.path.sides, self.functions, point
        face, unit = self.face[n:], functions.region.unit
        off = np.maximum(sides.lower[n:] - c, c - sides.upper[n:])
        off = np.where(face == 0, np.maximum(off, 0.0), np.abs(off))
        terms = np.maximum(J.absolute_dot(x), functions.row_weights * np.minimum(unit[n:], 1.0))
        r = np.abs(g - J.tdot(y)) * (self.face[:n] == 0)
        steepest = (np.abs(g) * unit[:n]).max(initial=functions.weight * functions.context.model.unit_of_f)
        error = max(off.max(initial=0.0), r.max(initial=0.0))
        return (
            float((off / terms).max(initial=0.0)),
            float((r * unit[:n]).max(initial=0.0) / steepest),
            float(error),
        )

    def _signed(self, point: Point, y: Vector) -> Vector:
        """y with the signs that the face requires. For forced sides, multiples of `balances` are added."""
        n, functions, sides = self.n, self.functions, self.path.sides
        y = np.where((self.face[n:] * y > 0) & sides.moves[n:], 0.0, y)
        written, held = functions.region, self.centre.region
        forced = 1.0 * (held.lower > written.lower) - (held.upper < written.upper)
        for balance in reversed(self.centre.balances):
            balance = np.concatenate((balance[:n], balance[n:] / functions.row_weights))
            duals = np.concatenate((point.g - point.J.tdot(y), y))
            y = y + (-duals / balance).max(where=forced * balance < -NEAR_SIDE, initial=0.0) * balance[n:]
        return np.where(forced[n:] * y > 0, 0.0, y)  # clear wrong signs that are left by rounding
