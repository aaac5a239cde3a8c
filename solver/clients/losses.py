"""SciPy's robust losses ρ, as residuals s(r) with s² = C² ρ(r² / C²), so that f stays a sum of squares."""

from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

from solver.arrays import Vector
from solver.clients.calls import Call, returned_array

Rho = Callable[[Vector], tuple[Vector, Vector]]  # ρ(z) and ρ′(z)


def _soft_l1(z: Vector) -> tuple[Vector, Vector]:
    return 2 * z / ((root := np.sqrt(1 + z)) + 1), 1 / root


def _huber(z: Vector) -> tuple[Vector, Vector]:
    return np.where(z <= 1, z, 2 * (root := np.sqrt(np.maximum(z, 1))) - 1), 1 / root


LOSSES: dict[str, Rho | None] = {
    "linear": None,
    "soft_l1": _soft_l1,
    "huber": _huber,
    "cauchy": lambda z: (np.log1p(z), 1 / (1 + z)),
    "arctan": lambda z: (np.arctan(z), 1 / (1 + z * z)),
}


class Loss:
    def __init__(self, loss: Any, scale: Any) -> None:
        if not (isinstance(scale, Real) and 0 < float(scale) < np.inf):
            raise ValueError(f"f_scale must be a number above 0, not {scale!r}")
        if not (callable(loss) or (isinstance(loss, str) and loss in LOSSES)):
            raise ValueError(f"loss must be a function or one of {', '.join(LOSSES)}, not {loss!r}")
        self.scale, self.rho = float(scale), _given(Call("loss", loss)) if callable(loss) else LOSSES[loss]

    def apply(self, r: Vector) -> tuple[Vector, Vector | None]:
        """s(r) and s′(r), which is None for the plain squares."""
        if self.rho is None:
            return r, None
        rho, slope = self.rho(z := (r / self.scale) ** 2)
        ratio = np.sqrt(np.where(z > 0, rho / z, slope))  # s / r
        return r * ratio, slope / ratio


def _given(call: Call) -> Rho:
    def rho(z: Vector) -> tuple[Vector, Vector]:
        value, slope, _ = returned_array("loss", call(z), (3, len(z)))
        return value, slope

    return rho
