"""The filter line search, with second-order corrections: steps A-5 to A-7 of Algorithm A."""

from collections.abc import Iterator
from typing import NamedTuple

from solver.arrays import Vector
from solver.constants import EPSILON, MOST_TRIALS
from solver.linalg.vectors import proportional_step
from solver.methods.barrier.functions import Point, Values
from solver.methods.barrier.iterate import Iterate
from solver.methods.barrier.path import Path
from solver.methods.barrier.sides import to_boundary

GAMMA_THETA, GAMMA_PHI, GAMMA_ALPHA, ETA = 1e-5, 1e-8, 0.05, 1e-8  # γ_θ, γ_φ, γ_α and η_φ of (18) to (23)
FEASIBLE_ETA = 0.2  # η_φ where θ = 0. It rejects steps that only zigzag across a valley.
S_THETA, S_PHI = 1.1, 2.3  # the exponents of the switching condition (19)
THETA_RANGE = 1e4  # θ_max and θ_min are this far above and below the first θ
MOST_CORRECTIONS, KAPPA_SOC = 4, 0.99  # p_max and κ_soc of section 2.4
TINY_STEP = 10 * EPSILON  # a relative step this small is accepted without a search (section 3.9)
# The filter is reset after it has rejected trials in BLOCKED searches in a row, at most MOST_RESETS times.
BLOCKED, MOST_RESETS = 5, 5


class Trial(NamedTuple):
    values: Values
    v: Vector
    t: Vector
    theta: float
    phi: float


class FilterSearch:
    def __init__(self, path: Path) -> None:
        self.path = path
        theta = max(1.0, path.errors.theta)
        self.theta_max, self.theta_min = THETA_RANGE * theta, theta / THETA_RANGE
        self.entries: list[tuple[float, float]] = []
        self._mu, self._blocked, self._resets = (path.mu, path.functions.weight), 0, 0

    def admits(self, theta: float, phi: float) -> bool:
        return theta <= self.theta_max and all(theta < a or phi < b for a, b in self.entries)

    def augment(self, theta: float, phi: float) -> None:
        self.entries.append(((1 - GAMMA_THETA) * theta, phi - GAMMA_PHI * theta))

    def search(self, step: Iterate) -> tuple[str, float] | None:
        """Move the path to an acceptable point, and return the step's kind and length, or None."""
        path = self.path
        if (path.mu, path.functions.weight) != self._mu or (
            self._blocked >= BLOCKED and self._resets < MOST_RESETS
        ):
            self._resets += self._blocked >= BLOCKED
            self.entries, self._mu, self._blocked = [], (path.mu, path.functions.weight), 0
        step = path.newton.onto_rows(step, path.errors.residual)
        self._theta, self._phi, self._slope = path.errors.theta, path.phi, path.slope(step)
        tiny = self._theta <= self.theta_min and proportional_step(step.v, path.at.v) <= TINY_STEP
        blocked = False
        for kind, taken, length, promised, trial in self._trials(step):
            if not (tiny or self._is_better(trial, promised)):
                blocked = False
            elif not (tiny or self.admits(trial.theta, trial.phi)):
                blocked = True
            elif (point := path.functions.linearize(trial.values)) is not None:
                self._accept(trial, point, taken, length, promised)
                self._blocked = self._blocked + 1 if blocked else 0
                return "tiny" if tiny else kind, length
        return None

    def _trials(self, step: Iterate) -> Iterator[tuple[str, Iterate, float, float, Trial]]:
        """Yield (kind, step, length, the length used in the Armijo test, trial point)."""
        path, kind = self.path, "regular" if self.path.newton.corrected.shift else "newton"
        length = longest = to_boundary(path.at.t, step.t, path.share)
        for _ in range(MOST_TRIALS):
            if (trial := self._trial(step, length)) is not None:
                yield kind, step, length, length, trial
                if length == longest and trial.theta >= self._theta and trial.theta > 0:
                    yield from self._corrections(trial, length)
            length /= 2
            if length < self._shortest():
                return

    def _corrections(
        self, trial: Trial | None, promised: float
    ) -> Iterator[tuple[str, Iterate, float, float, Trial]]:
        path, length, residual = self.path, promised, self.path.errors.residual
        for _ in range(MOST_CORRECTIONS):
            assert trial is not None
            before, residual = trial.theta, length * residual + (trial.values.c - trial.v[path.n :])
            step = path.newton.onto_rows(path.newton.again(residual, path.mu), residual)
            length = to_boundary(path.at.t, step.t, path.share)
            if (trial := self._trial(step, length)) is None:
                return
            yield "corrected", step, length, promised, trial
            if trial.theta > KAPPA_SOC * before:
                return

    def _trial(self, step: Iterate, length: float) -> Trial | None:
        path = self.path
        path.functions.context.clock.tick()
        v, t = path.sides.moved(path.at, step, length)
        if (values := path.functions.values(v[: path.n])) is None:
            return None
        return Trial(values, v, t, path.violation(values.c, v), values.f + path.sides.barrier(t, path.mu))

    def _switches(self, length: float) -> bool:
        """Condition (19): the step promises more for φ than for θ."""
        return (
            self._slope < 0
            and length * min(-self._slope, 1e100) ** S_PHI > min(self._theta, 1e100) ** S_THETA
        )

    def _armijo(self, trial: Trial, length: float) -> bool:
        eta = ETA if self._theta > 0 else FEASIBLE_ETA
        return trial.phi - self._phi <= eta * length * self._slope + self.path.noise

    def _is_better(self, trial: Trial, length: float) -> bool:
        if self._theta <= self.theta_min and self._switches(length):
            return self._armijo(trial, length)
        lower = trial.phi - self._phi <= -GAMMA_PHI * self._theta + self.path.noise
        return lower or trial.theta < (1 - GAMMA_THETA) * self._theta

    def _shortest(self) -> float:
        """Formula (23)."""
        shortest = GAMMA_THETA
        if self._slope < 0:
            shortest = min(shortest, GAMMA_PHI * self._theta / -self._slope)
        return GAMMA_ALPHA * shortest

    def _accept(self, trial: Trial, point: Point, step: Iterate, length: float, promised: float) -> None:
        if self._theta > 0 and not (self._switches(promised) and self._armijo(trial, promised)):
            self.augment(self._theta, self._phi)
        self.path.advance(point, trial.v, trial.t, step, length)
