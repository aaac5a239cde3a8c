"""The inertia correction: the shifts δ that are tried until H + δD is convex on a face.

It is Algorithm IC of Wächter and Biegler (2006), which starts from a fraction of the last successful shift.
"""

from collections.abc import Iterator

FIRST_SHIFT = 1e-4  # δ⁰ of Algorithm IC, relative to the size of H
SHIFT_GROWTH = 8.0  # κ⁺ of Algorithm IC


class InertiaCorrection:
    def __init__(self, least: float, decay: float, first_growth: float = SHIFT_GROWTH) -> None:
        self._least, self._decay, self._first_growth = least, decay, first_growth
        self._last = 0.0

    def shifts(self, scale: float, most: float) -> Iterator[float]:
        """0, and then increasing shifts up to `most`."""
        yield 0.0
        shift = max(self._last / self._decay, self._least * scale) if self._last else FIRST_SHIFT * scale
        shift = min(shift, most / self._first_growth)
        while 0 < shift <= most and shift < float("inf"):
            yield shift
            shift *= SHIFT_GROWTH if self._last else self._first_growth

    def accept(self, shift: float) -> None:
        self._last = shift or self._last
