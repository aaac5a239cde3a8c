"""Derivatives by finite differences, at steps that follow each variable's own size."""

import numpy as np

from solver.arrays import Vector
from solver.clients.lines import Room
from solver.clients.section import Evaluate, Parabola, Section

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
        # For each variable: the size to assume while it has only been 0, and whether its step was tested.
        self.guess, self.tested = (
            np.where(widest > 0, np.minimum(widest, 1), 1.0),
            np.zeros(len(widest), bool),
        )
        self.first = np.zeros(len(widest))  # each variable's first nonzero size
        self.widest = np.full(len(widest), np.inf)  # a cap on its size, as where its origin is far away
        self.least_step = np.zeros(len(widest))  # the least step that rounding allows
        self.idle = np.zeros(len(widest), bool)  # whether a search found the variable to have no effect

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
        # Each value's error: its own rounding, and that of x, propagated through slopes and squared terms.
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
        """The extrapolated Jacobian. If plain differences miss the tolerance, `careful` stays set."""
        scheme, plain = self.scheme, self.jacobian(x, value)
        if scheme.careful:
            return plain
        scheme.careful = True
        better = self.jacobian(x, value)
        # Compare the error with the largest slope, and with the largest change over the variables' sizes.
        error, sizes = np.abs(better - plain), np.maximum(np.abs(x), self.first)
        scheme.careful = bool(
            (SHARE_OF_TOL * error.max(axis=1) > scheme.accuracy * np.abs(better).max(axis=1, initial=1)).any()
            or ((error * sizes).max(axis=1) > AGREEMENT * (np.abs(better) * sizes).max(axis=1)).any()
        )
        return better

    def _first_look(self, section: Section, step: float) -> Parabola:
        """The parabola at this step. The first time, the step is shortened until two slopes agree."""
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
