"""The choice of μ (Nocedal, Wächter and Waltz, 2009).

It is chosen freely at each iteration for as long as the iterates improve f or the violation. Otherwise it is
held until the path is reached, and then lowered as in rule (7) of Wächter and Biegler.
"""

from solver.methods.barrier.iterate import Iterate
from solver.methods.barrier.path import Path
from solver.methods.barrier.quality import best_centring
from solver.methods.barrier.sides import between

MARGIN = 1e-5  # by which an iterate has to improve on the earlier ones, times its error
HELD_SHARE = 0.8  # monotone mode starts at μ = this share of the mean t·z
HIGHEST = 1e3  # the largest μ, over the first mean t·z
LEAST_MU = 1e-17  # keeps μ positive once t·z is all rounding
LEAD = 1e-3  # μ ≥ LEAD · min(error², mean t·z), so that μ does not fall ahead of the residuals
KAPPA_EPSILON, KAPPA_MU, THETA_MU = 10.0, 0.2, 1.5  # κ_ε, κ_μ and θ_μ of rule (7)
FIRST_KAPPA = (
    1.0  # for a first μ that is held. With 10, a point whose products t·z are all 0 passes for the path.
)


class Parameter:
    def __init__(self, path: Path, holds_first: bool = False) -> None:
        """With `holds_first`, the first μ is kept until the path is reached: slower, but clear of corners."""
        self.path, self.is_free = path, len(path.at.t) > 0 and not holds_first
        self._kappa = FIRST_KAPPA if holds_first else KAPPA_EPSILON
        self._highest = HIGHEST * path.errors.mean_product / path.functions.weight
        self._seen: list[tuple[float, float]] = []

    def step(self, stuck: bool) -> Iterate:
        """Set μ, and return the Newton step for it. `stuck` means that no progress is left at the last μ."""
        path = self.path
        if not len(path.at.t):
            return path.step()
        if self.is_free:
            if stuck or not self._improves():
                self.is_free, path.mu = False, max(HELD_SHARE * path.errors.mean_product, LEAST_MU)
        elif stuck or path.error(path.mu) <= self._kappa * path.mu:
            self.is_free, self._kappa = not stuck and self._improves(), KAPPA_EPSILON
            path.mu = max(
                min(KAPPA_MU * path.mu, path.mu * min(path.mu, 1.0) ** (THETA_MU - 1)),
                path.mu / HIGHEST,
                LEAST_MU,
            )
        return self._free_step() if self.is_free else path.step()

    def forget(self) -> None:
        """Clear the record of earlier iterates, after restoration has moved the point."""
        self._seen.clear()

    def _improves(self) -> bool:
        path = self.path
        f, margin = path.point.f / path.functions.weight, MARGIN * min(1.0, path.optimality_error)
        if not all(
            f + margin / path.functions.weight < a or path.errors.theta + margin < b for a, b in self._seen
        ):
            return False
        self._seen = [(a, b) for a, b in self._seen if a < f or b < path.errors.theta] + [
            (f, path.errors.theta)
        ]
        return True

    def _free_step(self) -> Iterate:
        path = self.path
        path.mu = mean = max(path.errors.mean_product, LEAST_MU)
        centred, affine = path.step(), path.newton.again(path.errors.residual, 0.0)
        sigma = best_centring(
            path.at, affine, centred, path.errors.primal_squares, path.errors.dual_squares, path.share
        )
        sigma = sigma if path.has_curved_rows else min(sigma, 1.0)  # with linear rows only, never raise μ
        least = min(LEAD * max(path.errors.primal, path.errors.dual) ** 2, LEAD * mean)
        path.mu = max(min(sigma * mean, self._highest * path.functions.weight), least, LEAST_MU)
        sigma = path.mu / mean
        return between(affine, centred, sigma)
