"""The state that the steps share: the feasible point, its face and multipliers, and E(x) and e(x)."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from solver.arrays import INFINITE, Sides, Vector
from solver.linalg.face import NullSpace
from solver.model.convexity import is_semidefinite
from solver.model.objective import QuadraticForm
from solver.projection.projector import FEASIBLE, NEARLY_FEASIBLE
from solver.run.books import Answer, Run, Step
from solver.stops import Stalled, Unbounded

# The check's dual residual does not bound the error of f where x is large or f is flat, so a search goes on
# until Σ |rⱼ| max(1, |xⱼ|) is within the tolerance too, or f has settled to this share of it.
SETTLED = 1e-3
RUNAWAY = 1e15  # the size of x at which a quadratic is suspected of being unbounded
NOISE = 1e-11  # a fall of f by no more than this share is no progress
STALL_ITERATIONS = 200  # in which neither f nor E(x) reaches a new low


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
    dual_residual: float  # as in the optimality check
    f_error: float  # a bound on what that residual leaves open of f

    def __init__(self, run: Run, settling_iterations: int) -> None:
        self.run, self.region = run, run.model.region
        self.projector = run.projector
        f = run.model.objective
        self.quadratic = f if isinstance(f, QuadraticForm) else None
        self.multipliers = np.zeros(self.region.m)  # least squares, of either sign
        if run.start is not None and run.start.row_duals is not None:
            self.multipliers = run.model.duals_in(run.start.row_duals)
        self.global_error = self.local_error = math.inf
        self.recent: deque[float] = deque(maxlen=settling_iterations + 1)  # values of f
        self._null_space: NullSpace | None = None
        self._best: tuple[Point, Vector] | None = None
        self._best_error, self._least_error, self._idle = math.inf, math.inf, 0

    @property
    def null_space(self) -> NullSpace:
        if self._null_space is None:
            self._null_space = NullSpace(self.region.A, self.projector.euclidean if self.region.m else None)
        return self._null_space

    def test_convexity(self) -> None:
        """Note whether a quadratic f is convex, for a method that has no factor of H to tell it."""
        if self.quadratic is not None:
            self.run.convex = is_semidefinite(self.quadratic.H, self.run.watch)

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
        if placed is None or not -math.inf < (f := self.run.value(placed[0])) <= ceiling or f == math.inf:
            return None
        return self.complete(placed[0], f, placed[1])

    def complete(self, x: Vector, f: float, face: Sides) -> Point | None:
        g = self.run.gradient(x)
        return Point(x, f, g, face) if math.isfinite(g.dot(g)) else None

    def begin(self, point: Point) -> Step:
        self.point = point
        return self.advance(0, Move(point, "start", 0.0))

    def advance(self, phase: int, move: Move) -> Step:
        """Go to the move's point and measure it."""
        self.previous, self.point = self.point, move.point
        x, f, g, face = move.point
        estimate = self.multipliers if move.multipliers is None else move.multipliers
        self.projected_gradient, self.multipliers = self.null_space.multipliers(face, g, estimate)
        self.local_error = math.sqrt(self.projected_gradient.dot(self.projected_gradient))
        self.duals, self.global_error, self.dual_residual, self.f_error = self.region.stationarity(
            x, face, g, self.multipliers
        )
        self.recent.append(f)
        self._note_progress()
        active = int(np.count_nonzero(face))
        return Step(phase, move.kind, move.length, x, f, self.global_error, self.local_error, active)

    def _note_progress(self) -> None:
        x, f = self.point[:2]
        least = math.inf if self._best is None else self._best[0].f
        noise = NOISE * abs(f)
        self._idle = 0 if f < least - noise or self.global_error < 0.9 * self._least_error else self._idle + 1
        if f < least - noise or (f <= least + 100 * noise and self.global_error <= self._best_error):
            self._best, self._best_error = (self.point, self.duals), self.global_error
            self.run.best = self._best_answer
        self._least_error = min(self._least_error, self.global_error)
        if self.quadratic is None:
            if f <= -INFINITE:
                raise Unbounded(x)
            if self.dual_residual <= self.run.options.tol and x.dot(x) > INFINITE**2 * len(x):
                raise Stalled("the iterates run away")
        elif f < least and x.dot(x) > RUNAWAY**2 and self.previous is not self.point:
            raise Unbounded(self.previous.x, x - self.previous.x)
        if self._idle > STALL_ITERATIONS:
            raise Stalled(f"no progress in {STALL_ITERATIONS} iterations")

    def _best_answer(self) -> Answer | None:
        return None if self._best is None else self.run.answer(self._best[0].x, self._best[1])

    def face_grew(self) -> bool:
        return self.point.face.tobytes() != self.previous.face.tobytes()

    def is_stationary(self) -> bool:
        """Whether the point is worth putting to the check."""
        tol = self.run.options.tol
        if self.dual_residual > tol:
            return False
        allowed = tol * max(1.0, abs(self.point.f))
        settled = (
            len(self.recent) == self.recent.maxlen and self.recent[0] - self.point.f <= SETTLED * allowed
        )
        return self.f_error <= allowed or settled

    def converged(self) -> bool:
        return self.is_stationary() and self.run.accepts(self.run.answer(self.point.x, self.duals))
