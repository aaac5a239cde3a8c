"""Derivatives by finite differences, at steps that follow each variable's own size."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from solver.arrays import Vector
from solver.clients.lines import Room
from solver.clients.section import Evaluate, Parabola, Section
from solver.constants import TINY
from solver.model.lagrangian import UNRESOLVED

SHARE_OF_TOL = 0.1  # the error that a derivative aims at
RATIO = 4.0  # between successive steps of the extrapolation
MOST_STEPS = 16  # of the extrapolation
LONGEST = 0.1  # the longest trusted step, relative to a variable's size
KEPT_SIZE = 1e-2  # the share of its first size that a variable keeps as it goes to 0
# The search for a step, where a variable's size does not give one:
STEP_FACTOR, LEAP = 16.0, 1e3  # the step's growth if the function changes measurably, and if it does not
MOST_LEAPS = 6  # times that the first step is shortened by LEAP
AGREEMENT = 1e-3  # the relative difference within which the slopes at two steps agree
NOISE = 16  # a bound on how much a difference formula amplifies the rounding of one value
AMPLE = 1e3  # a lengthened step shrinks again once its change is this many times the least usable one


# Forward differences give way once their rounding, or their step, is a share 1 / CLEAR of what they measure.
CLEAR = 100.0

EvaluateAll = Callable[[Iterable[Vector]], list[Vector]]


class Derivative(NamedTuple):
    jacobian: Any
    # Of second-order differences, for each entry: the error from the values' rounding, and |∂²/∂xⱼ²|.
    rounding: Vector | None = None
    curvature: Vector | None = None


class Scheme:
    """What the differences of a model's functions share."""

    def __init__(self, lo: Vector, hi: Vector, tol: float, step: Vector | None = None) -> None:
        """`step` is the user's, below which the functions are too noisy."""
        self.room, self.accuracy, self.step = Room(lo, hi), SHARE_OF_TOL * tol, step
        self.workers: Callable[..., Iterable[Any]] | None = None
        self.is_forward = True
        self.careful = False  # whether a variable that seems to have no effect is tried at far longer steps


class Differences:
    """One function's differences: forward until their error matters, and from then on of second order.

    Each of those is checked at a third point, and extrapolated over a falling sequence of steps if it fails.
    """

    def __init__(self, function: Evaluate, scheme: Scheme, at_all: EvaluateAll | None = None) -> None:
        self.function, self.scheme = function, scheme
        self.at_all = at_all or (lambda points: [function(x, False) for x in points])
        self.last_x: Vector | None = None
        self.is_final = False  # whether a careful scheme would give the same Jacobian there
        self.eps = float(np.finfo(float).eps)  # the precision of the function's values
        bounds = np.abs([scheme.room.lo, scheme.room.hi])
        widest = np.where(np.isfinite(bounds), bounds, 0).max(axis=0)
        # For each variable: the size to assume while it has only been 0, and whether its step was tested.
        self.guess, self.tested = (
            np.where(widest > 0, np.minimum(widest, 1), 1.0),
            np.zeros(len(widest), bool),
        )
        self.first = np.zeros(len(widest))  # each variable's first nonzero size
        self.widest = np.full(len(widest), np.inf)  # a cap on its size, as where its origin is far away
        self.least_step = np.zeros(len(widest))  # the least step that rounding allows
        self.idle = np.zeros(len(widest), bool)  # whether a search found the variable to have no effect

    def derivative(self, x: Vector, value: Vector) -> Derivative:
        """Given the `value` at x. The column of a variable that has no line is zero."""
        last_x, self.last_x, self.is_final = self.last_x, x, False
        if not np.isfinite(value).all():
            return Derivative(np.full((len(value), len(x)), np.nan))
        if not self.first.all():
            self.first = np.where(self.first > 0, self.first, np.abs(x))
        sizes = np.where(self.first > 0, np.maximum(np.abs(x), KEPT_SIZE * self.first), self.guess)
        scheme = self.scheme
        if scheme.is_forward and (forward := self._forward(x, value, sizes, last_x)) is not None:
            return Derivative(forward)
        scheme.is_forward = False
        return self._second_order(x, value, np.minimum(sizes, self.widest))

    def _forward(self, x: Vector, value: Vector, sizes: Vector, last_x: Vector | None) -> Vector | None:
        """None where their error would matter, or where they would leave a row that must be kept."""
        room, given = self.scheme.room, self.scheme.step
        steps = math.sqrt(self.eps) * sizes if given is None else given
        if room.A.shape[0] or (last_x is not None and (np.abs(x - last_x) <= CLEAR * steps).all()):
            return None
        ends = np.where(x + steps <= room.hi, x + steps, np.maximum(x - steps, room.lo))
        if not ((moves := ends != x) | room.tight).all():
            return None
        js, rises = np.flatnonzero(moves), np.zeros((len(x), len(value)))
        if len(js):
            rises[js] = np.array(self.at_all(_with_entry(x, j, ends[j]) for j in js.tolist())) - value
        if not np.isfinite(largest := np.abs(rises).max(axis=0)).all():
            return None
        is_lost = (largest < CLEAR * self.eps * np.abs(value)).all()
        return None if is_lost else rises.T / np.where(moves, ends - x, 1.0)

    def _second_order(self, x: Vector, value: Vector, sizes: Vector) -> Derivative:
        columns, room, given = np.zeros((len(x), len(value))), self.scheme.room, self.scheme.step
        steps = np.maximum(float(np.cbrt(self.eps)) * sizes, self.least_step)
        steps = steps if given is None else np.maximum(steps, 2 * given)
        lines = room.lines(x, sizes)
        if not lines:
            return Derivative(columns.T)
        sections = [Section(self.function, x, value, line, room, LONGEST * sizes[line.j]) for line in lines]
        if self.scheme.workers is not None:
            self._evaluate_ahead(sections, steps)
        found = [self._first_look(section, steps[section.line.j]) for section in sections]

        js = [line.j for line in lines]
        steps, slopes, bends = (
            np.abs(np.nan_to_num(part, posinf=0, neginf=0)) for part in zip(*found, strict=True)
        )
        # Each value's error: its own rounding, and that of x, propagated through slopes and squared terms.
        reach = np.abs(x[js])
        noise = self.eps * (np.abs(value) + reach @ slopes + np.sqrt(np.abs(value) * (reach**2 @ bends)))
        variation = sizes[js] @ slopes + sizes[js] ** 2 @ bends
        typical = np.minimum(1, variation / sizes[js, None])  # slopes; the residuals have a floor of 1
        clarity = self._clarity(steps[:, None], slopes, bends, noise).max(axis=1, initial=0.0)
        self.least_step[js] /= np.where(clarity > AMPLE, STEP_FACTOR, 1)
        for k in np.flatnonzero(clarity < 1):
            found[k] = self._lengthen(sections[k], found[k], noise)

        # The verifier discounts an error that a step too short to resolve would explain.
        unresolved = UNRESOLVED * bends * np.minimum(reach, 1.0)[:, None]
        for section, parabola, usual, excused in zip(sections, found, typical, unresolved, strict=True):
            allowed = self.scheme.accuracy * np.maximum(np.abs(parabola.slope), usual) + excused
            spoilt = (noise > allowed * parabola.step) & (parabola.slope != 0)
            error = section.error_of(parabola)
            if not spoilt.any() and (np.abs(error) <= allowed + NOISE * noise / parabola.step).all():
                columns[section.line.j] = parabola.slope - error
            elif given is not None and section.checked is not None and not spoilt.any():
                columns[section.line.j] = parabola.slope  # shorter steps would only show the noise
            else:
                columns[section.line.j] = self._extrapolate(section, parabola.step, noise, allowed)
        self.is_final = bool((clarity >= 1).all())
        rounding, curvature = np.zeros((2, *columns.shape))
        rounding[js], curvature[js] = noise / np.maximum(steps, TINY)[:, None], 2 * bends
        return Derivative(columns.T, rounding.T, curvature.T)

    def _evaluate_ahead(self, sections: list[Section], steps: Vector) -> None:
        """Give the workers the three points that each section begins with."""
        wanted = [
            (section, offset)
            for section in sections
            if section.line.inward is None and steps[section.line.j] <= section.trusted
            for near, far in section.nodes(min(steps[section.line.j], section.longest))[:1]
            for offset in (near, far, near / 2)
        ]
        values = self.at_all(section.point(offset, section.x) for section, offset in wanted)
        for (section, offset), value in zip(wanted, values, strict=True):
            section.known[offset] = value

    def _first_look(self, section: Section, step: float) -> Parabola:
        """The parabola at this step. If it first fails its check, the step shrinks until two slopes agree."""
        j, guessed = section.line.j, section.parabola(step, check=True)
        if guessed.is_finite() and (
            self.tested[j] or self.scheme.step is not None or self._holds(section, guessed)
        ):
            return guessed
        self.tested[j], long = True, guessed
        for _ in range(MOST_LEAPS):
            short = section.parabola(long.step / LEAP)
            slack = AGREEMENT * (np.abs(short.slope) + np.abs(short.bend) * short.step)
            slack += NOISE * self.eps * np.abs(section.value) / short.step
            if long.is_finite() and (short.is_flat() or (np.abs(long.slope - short.slope) <= slack).all()):
                if long is not guessed and self.first[j] > 0:
                    self.widest[j] = long.step / np.cbrt(self.eps)
                self.guess[j] *= 1 if long is guessed else long.step / step
                return long
            long = short
        return guessed

    def _holds(self, section: Section, parabola: Parabola) -> bool:
        step, slope, bend = parabola
        usual = np.maximum(np.abs(slope), np.minimum(np.abs(bend) * step / np.cbrt(self.eps), 1.0))
        allowed = self.scheme.accuracy * usual + NOISE * self.eps * np.abs(section.value) / step
        return bool((np.abs(section.error_of(parabola)) <= allowed).all())

    def _clarity(self, step: Vector | float, slope: Vector, bend: Vector, noise: Vector) -> Vector:
        """The change over a step relative to rounding, scaled so that 1 means half the digits are right."""
        change = np.abs(slope) * step + np.abs(bend) * step**2 / np.cbrt(self.eps)
        return np.sqrt(self.eps) * change / np.maximum(noise, np.finfo(float).tiny)

    def _lengthen(self, section: Section, short: Parabola, noise: Vector) -> Parabola:
        """For a change that is lost in rounding: lengthen the step while the slopes stay consistent."""
        j, careful, share = section.line.j, self.scheme.careful, float(np.cbrt(self.eps))
        if not short.is_finite() or (self.idle[j] and short.is_flat() and not careful):
            return short
        limit = max(section.trusted, share * self.guess[j]) * (LEAP**4 if careful else 1)
        best = short
        while short.step < min(limit, section.longest) and self._clarity(*short, noise).max(initial=0) < 1:
            step = (
                max(LEAP * short.step, share * self.guess[j]) if short.is_flat() else STEP_FACTOR * short.step
            )
            long = section.parabola(min(step, limit))
            slack = NOISE * (noise + self.eps * np.abs(long.slope) * long.step / share)
            if not (np.abs(long.slope - short.slope) * short.step <= slack).all():
                break
            short = long
            if not long.is_flat():
                best, self.least_step[j] = long, long.step
        self.idle[j] = best.is_flat()
        return best

    def _extrapolate(self, section: Section, plain: float, noise: Vector, allowed: Vector) -> Vector:
        """Richardson's extrapolation, for each entry at the step where successive estimates agree best."""
        clear = np.max(noise / allowed, where=allowed > 0, initial=plain)
        coarse = section.parabola(min(RATIO**2 * clear, max(section.trusted, RATIO**3 * plain)))
        step, best, estimate = coarse.step, coarse.slope, coarse.slope
        least_error = np.full(len(noise), np.inf)
        for _ in range(MOST_STEPS):
            step /= RATIO
            fine = section.parabola(step)
            if (least_error < np.inf).all() and not fine.slope.any():
                break  # too short a step to change the value, and shorter ones would all agree on zero
            estimate, previous = fine.slope + (fine.slope - coarse.slope) / (RATIO**2 - 1), estimate
            error = np.abs(estimate - previous) + noise / step
            best, least_error = np.where(error < least_error, estimate, best), np.fmin(error, least_error)
            if (least_error <= np.maximum(allowed, RATIO * noise / step)).all():
                break
            coarse = fine
        return best


def _with_entry(x: Vector, j: int, entry: float) -> Vector:
    moved = x.copy()
    moved[j] = entry
    return moved
