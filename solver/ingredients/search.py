"""The state that the steps share: the feasible point, its face and multipliers, and E(x) and e(x)."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from solver.arrays import Sides, Vector
from solver.checks.residuals import Answer
from solver.constants import F_NOISE, FEASIBLE, NEARLY_FEASIBLE, PROGRESS, QUADRATIC, TINY
from solver.ingredients.acceptance import Solution
from solver.ingredients.context import Context, Step
from solver.ingredients.progress import stop_if_diverged
from solver.ingredients.termination import SETTLING_ITERATIONS, Termination
from solver.linalg.face import NullSpace
from solver.linalg.vectors import count_active, dot, max_norm, minus, norm
from solver.model.objective import QuadraticForm
from solver.stops import Stalled

THETA = 0.1  # Newton-type steps stay on the face while e(x) > θ E(x), as in NPASA
# The limit on iterations without a new low of f or E(x) is min(LEAST + PATIENCE · n, MOST).
LEAST_PATIENCE, PATIENCE, MOST_PATIENCE = 20, 10, 200
# A step may have hit a plateau if it gains under POOR of the predicted decrease and |g| falls by FLAT.
POOR, FLAT, PLATEAU_TRIALS = 0.1, 1e-6, 16
CRAWL = "the steps no longer move x, as at a kink, or where the gradient is not that of f"


class Point(NamedTuple):
    x: Vector
    f: float
    g: Vector
    face: Sides


class Move(NamedTuple):
    """The outcome of a step."""

    point: Point
    kind: str
    length: float
    multipliers: Vector | None = None  # of the rows, where the step has a better estimate


class Search:
    point: Point
    previous: Point
    projected_gradient: Vector  # on the face
    duals: Vector  # the multipliers that have the right sign
    dual_residual: float  # as the verifier measures it
    solution: Solution  # once it has converged

    def __init__(
        self, context: Context, settling_iterations: int = SETTLING_ITERATIONS, is_newton: bool = False
    ) -> None:
        self.context, self.region = context, context.model.region
        self.projector = context.projector
        f = context.model.objective
        self.quadratic = f if isinstance(f, QuadraticForm) else None
        self.multipliers = context.first_y()  # least squares, of either sign
        self.global_error = self.local_error = math.inf
        self.termination = Termination(context, settling_iterations)
        self.is_newton, self._is_solved = is_newton, False
        self._null_space: NullSpace | None = None
        self._best: tuple[Point, Vector] | None = None
        self._best_error = self._least_error = self._least_f = math.inf
        self._idle = 0

    @property
    def null_space(self) -> NullSpace:
        if self._null_space is None:
            self._null_space = NullSpace(self.region.A, self.projector.euclidean if self.region.m else None)
        return self._null_space

    def project_on_face(self, v: Vector) -> Vector:
        return self.null_space.project(self.point.face, v)

    def place(self, x: Vector) -> tuple[Vector, Sides] | None:
        """x with its face, after undoing any drift from the rows. None if it cannot be made feasible."""
        face, violation = self.region.locate(x)
        if FEASIBLE < violation < math.inf:
            on_face = self.projector.project_warm(x, None, self.region.restricted_to(face))
            x = (on_face or self.projector.project(x)).x
            face, violation = self.region.locate(x)
        return (x, face) if violation <= NEARLY_FEASIBLE else None

    def evaluate(self, x: Vector, ceiling: float = math.inf) -> Point | None:
        """The point at x, or None unless f is at most `ceiling` and it and its gradient are finite."""
        placed = self.place(x)
        if (
            placed is None
            or not -math.inf < (f := self.context.evaluator.value(placed[0])) <= ceiling
            or f == math.inf
        ):
            return None
        return self.complete(placed[0], f, placed[1])

    def complete(self, x: Vector, f: float, face: Sides) -> Point | None:
        g = self.context.evaluator.gradient(x)
        if math.isfinite(dot(g, g)):
            return Point(x, f, g, face)
        self.context.evaluator.note_infinite_slopes(bool((~np.isfinite(g) & (face[: len(x)] != 0)).any()))
        return None

    def begin(self, point: Point) -> Step:
        self.point, self._first_f = point, point.f
        return self.advance(0, Move(point, "start", 0.0))

    def advance(self, phase: int, move: Move) -> Step:
        """Go to the move's point and measure it."""
        move = self._short_of_plateau(move)
        self.previous, self.point = self.point, move.point
        x, f, g, face = move.point
        estimate = self.multipliers if move.multipliers is None else move.multipliers
        self.projected_gradient, self.multipliers = self.null_space.multipliers(face, g, estimate)
        self.local_error = norm(self.projected_gradient)
        self.duals, self.global_error, self.dual_residual, open_gain = self.region.stationarity(
            x, face, g, self.multipliers, self.context.model.unit_of_f
        )
        self.termination.note(x, f, g, self.global_error, self.dual_residual, open_gain)
        self._note_progress()
        active = count_active(face)
        return Step(
            phase,
            move.kind,
            move.length,
            x,
            f,
            self.global_error,
            self.local_error,
            active,
            self._best_answer,
        )

    def _short_of_plateau(self, move: Move) -> Move:
        """Backtrack if the step overshot a valley onto a plateau, as of exp, which would look stationary."""
        (x, f, g, _), end = self.point, move.point
        if self.quadratic is not None or not f - end.f < POOR * (promised := dot(g, minus(x, end.x))):
            return move
        faded = (g * (x - end.x)).sum(where=abs(end.g) <= FLAT * abs(g))
        if not faded > max(POOR * promised, FLAT * (abs(f) + self._first_f - f)):  # f's rounding aside
            return move
        best = move
        for share in 0.5 ** np.arange(1, PLATEAU_TRIALS):
            if (point := self.evaluate(self.region.move(x, end.x - x, share), best.point.f)) is not None:
                best = Move(point, move.kind, share * move.length)
            elif best.point.f < end.f - F_NOISE * abs(end.f):
                break
        return best

    def _note_progress(self) -> None:
        x, f = self.point[:2]
        least, self._least_f = self._least_f, min(self._least_f, f)
        noise = F_NOISE * abs(f)
        self._idle = (
            0 if f < least - noise or self.global_error < PROGRESS * self._least_error else self._idle + 1
        )
        if f < least - noise or (f <= least + 100 * noise and self.global_error <= self._best_error):
            self._best, self._best_error = (self.point, self.duals), self.global_error
        self._least_error = min(self._least_error, self.global_error)
        falls = f < least and self.previous is not self.point
        stop_if_diverged(
            self.context.model, self.previous.x, x, falls, self.dual_residual <= self.context.tol
        )
        if self._idle > min(LEAST_PATIENCE + PATIENCE * len(x), MOST_PATIENCE):
            raise Stalled(f"no progress in {self._idle - 1} iterations")
        if self.termination.crawls():
            raise Stalled(CRAWL)

    def _best_answer(self) -> Answer | None:
        return None if self._best is None else self.context.answer(self._best[0].x, self._best[1])

    def face_grew(self) -> bool:
        return self.point.face.tobytes() != self.previous.face.tobytes()

    def is_stationary(self) -> bool:
        """Whether the point is worth verifying."""
        return self.termination.is_due(by_newton=self.is_newton)

    def _best_duals(self) -> Vector:
        """On a degenerate face, least squares may give wrong signs where a projection finds right ones."""
        x, _, g, face = self.point
        steepest = max_norm(g, TINY)
        if self.region.m and self.global_error > max(self.local_error / QUADRATIC, FEASIBLE * steepest):
            alpha = np.abs(x).max(initial=1.0) / steepest
            with suppress(Stalled):
                y = self.projector.project(x - alpha * g, alpha * self.duals).y / alpha
                duals, error, *_ = self.region.stationarity(x, face, g, y)
                return duals if error < self.global_error else self.duals
        return self.duals

    def converged(self, curvature_checked: bool = False) -> bool:
        if not self._is_solved and self.is_stationary():
            answer = self.context.answer(self.point.x, self._best_duals())
            if solution := self.termination.offer(answer, curvature_checked):
                self.solution, self._is_solved = solution, True
        return self._is_solved
