"""Derivatives by finite differences, at steps that follow each variable's own size."""

import numpy as np

from solver.arrays import Vector
from solver.clients.lines import Room
from solver.clients.section import Evaluate, Parabola, Section

SHARE_OF_TOL = 0.1  # the error that a derivative aims at
RATIO = 4.0  # between successive steps of the extrapolation
MOST_STEPS = 16
LONGEST = 0.1  # the longest step that is in proportion to a variable's size
KEPT_SIZE = 1e-2  # the share of its first size that a variable keeps as it goes to 0
# The search for a step, where a variable's size does not give one:
STEP_FACTOR, LEAP = 16.0, 1e3  # its factors, where the function is seen to change and where it is not
MOST_LEAPS = 6
AGREEMENT = 1e-3  # between the slopes at two steps that are both short enough
NOISE = 16  # the most that a formula makes of the rounding in one value
AMPLE = 1e3  # times the least change that rounding leaves usable


class Scheme:
    """What the differences of a model's functions share."""

    def __init__(self, lo: Vector, hi: Vector, tol: float) -> None:
        self.room, self.accuracy = Room(lo, hi), SHARE_OF_TOL * tol
        self.careful = False


class Differences:
    """One function's second-order differences.

    Where rounding would spoil them, and everywhere once the scheme is `careful`, they are extrapolated over
    a falling sequence of steps, which takes at least three times the evaluations.
    """

    def __init__(self, function: Evaluate, scheme: Scheme) -> None:
        self.function, self.scheme = function, scheme
        self.eps = float(np.finfo(float).eps)  # the precision of the function's values
        bounds = np.abs([scheme.room.lo, scheme.room.hi])
        widest = np.where(np.isfinite(bounds), bounds, 0).max(axis=0)
        # For each variable: a size to try while it has only been 0, and whether that has been tested;
        self.guess, self.tested = (
            np.where(widest > 0, np.minimum(widest, 1), 1.0),
            np.zeros(len(widest), bool),
        )
        self.first = np.zeros(len(widest))  # its first size other than 0;
        self.widest = np.full(len(widest), np.inf)  # a size that it stays below, as where its origin is far;
        self.least_step = np.zeros(len(widest))  # a step that rounding has called for;
        self.idle = np.zeros(len(widest), bool)  # and whether a search has found it to have no effect.

    def jacobian(self, x: Vector, value: Vector) -> Vector:
        """The derivative, given the `value` at x. The column of a variable that has no line is zero."""
        columns = np.zeros((len(x), len(value)))
        if not np.isfinite(value).all():
            return columns.T + np.nan
        room, share = self.scheme.room, float(np.cbrt(self.eps))
        self.first = np.where(self.first > 0, self.first, np.abs(x))
        sizes = np.where(self.first > 0, np.maximum(np.abs(x), KEPT_SIZE * self.first), self.guess)
        sizes = np.minimum(sizes, self.widest)
        steps = np.maximum(share * sizes, self.least_step)
        lines = room.lines(x, sizes)
        if not lines:
            return columns.T
        sections = [Section(self.function, x, value, line, room, LONGEST * sizes[line.j]) for line in lines]
        found = [self._first_look(section, steps[section.line.j]) for section in sections]

        js = [line.j for line in lines]
        steps, slopes, bends = (
            np.abs(np.nan_to_num(part, posinf=0, neginf=0)) for part in zip(*found, strict=True)
        )
        # The rounding in a value: its own, and that of x's last digits in it or in terms that it squares.
        reach = np.abs(x[js])
        noise = self.eps * (np.abs(value) + reach @ slopes + np.sqrt(np.abs(value) * (reach**2 @ bends)))
        variation = sizes[js] @ slopes + sizes[js] ** 2 @ bends
        typical = np.minimum(1, variation / sizes[js, None])  # slopes; the residuals have a floor of 1
        clarity = self._clarity(steps[:, None], slopes, bends, noise).max(axis=1, initial=0.0)
        self.least_step[js] /= np.where(clarity > AMPLE, STEP_FACTOR, 1)
        for k in np.flatnonzero(clarity < 1):
            found[k] = self._lengthen(sections[k], found[k], noise)

        for section, parabola, usual in zip(sections, found, typical, strict=True):
            allowed = self.scheme.accuracy * np.maximum(np.abs(parabola.slope), usual)
            spoilt = (noise > allowed * parabola.step) & (parabola.slope != 0)
            if self.scheme.careful or spoilt.any():
                columns[section.line.j] = self._extrapolate(section, parabola.step, noise, allowed)
            else:
                columns[section.line.j] = parabola.slope
        return columns.T

    def audit(self, x: Vector, value: Vector) -> Vector:
        """As `jacobian`, by both kinds. If plain differences miss the tolerance, `careful` stays set."""
        scheme, plain = self.scheme, self.jacobian(x, value)
        if scheme.careful:
            return plain
        scheme.careful = True
        better = self.jacobian(x, value)
        # Against the largest slope, or the largest change that the variables make at their own sizes.
        error, sizes = np.abs(better - plain), np.maximum(np.abs(x), self.first)
        scheme.careful = bool(
            (SHARE_OF_TOL * error.max(axis=1) > scheme.accuracy * np.abs(better).max(axis=1, initial=1)).any()
            or ((error * sizes).max(axis=1) > AGREEMENT * (np.abs(better) * sizes).max(axis=1)).any()
        )
        return better

    def _first_look(self, section: Section, step: float) -> Parabola:
        """The parabola at this step. The first is shortened until a shorter one agrees."""
        j, guessed = section.line.j, section.parabola(step)
        if self.tested[j] and guessed.is_finite():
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

    def _clarity(self, step: Vector | float, slope: Vector, bend: Vector, noise: Vector) -> Vector:
        """From 1 up, the change over a step stands out from the rounding to half the digits."""
        change = np.abs(slope) * step + np.abs(bend) * step**2 / np.cbrt(self.eps)
        return np.sqrt(self.eps) * change / np.maximum(noise, np.finfo(float).tiny)

    def _lengthen(self, section: Section, short: Parabola, noise: Vector) -> Parabola:
        """The change is lost in rounding: take longer steps, for as long as they bear out the shorter."""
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
