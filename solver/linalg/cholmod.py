"""CHOLMOD's supernodal Cholesky factorization, through scikit-sparse."""

import ctypes
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np
import scipy.sparse as sp
from sksparse import cholmod

from solver.arrays import Indices, Sides, Vector
from solver.clock import Clock
from solver.constants import ROUNDING
from solver.linalg.factor import Factor

if hasattr(cholmod, "cho_factor"):
    raise ImportError("scikit-sparse 0.5 has another interface, so the built-in factors serve")

T = TypeVar("T")
_LIBRARY = ctypes.CDLL(cholmod.__file__)


class Cholmod(Factor):
    """K = [D, Bᵀ; B, R] in a given order, where D is diagonal. CHOLMOD factors C = R − BD⁻¹Bᵀ.

    C or −C must be positive definite: it is the normal equations where D holds the variables, and
    H + AᵀS⁻¹A where it holds the rows.

    CHOLMOD can neither repair a pivot nor, through scikit-sparse 0.4, add or delete a row. Once either is
    needed, the `spare` factor takes over for good, since the need seldom comes alone.
    """

    def __init__(self, spare: Factor, order: Indices, leading: int, clock: Clock) -> None:
        """The first `leading` nodes of the order make up D."""
        super().__init__(spare.graph, clock)
        self._spare, self._clock, self._block, self._rest = spare, clock, order[:leading], order[leading:]
        self.factor_cost, self.solve_cost = spare.factor_cost, spare.solve_cost
        rows = self.graph.with_data(np.ones(self.graph.entries)).to_scipy()[self._rest]
        B = rows[:, self._block]
        pattern = sp.csc_matrix(rows[:, self._rest] + B @ B.T + sp.eye_array(len(self._rest)))
        self._factor = cholmod.analyze(pattern, "supernodal", "natural")
        self.load_values()

    @property
    def handed_over(self) -> bool:
        return self._factor is None

    def load_values(self) -> int:
        rows = self.graph.to_scipy()[self._rest]
        self._whole_B, self._whole_R = rows[:, self._block], rows[:, self._rest]
        return self._spare.load_values()

    def factorize(self, diagonal: Vector, present: Sides, positive: int, trust_signs: bool) -> int:
        self._clock.tick()
        if not self.handed_over:
            self._present = (present != 0).astype(float)
            signs = np.where(np.arange(self.size) < positive, 1.0, -1.0)
            pivots = self._eliminate(np.where(present, diagonal, signs), signs)
            self.work += self.factor_cost
            if pivots is not None and not (trust_signs and (signs * pivots < 0).any()):
                self.negative = int(self._present @ (pivots < 0))
                return 0
            self._factor = None
        return self._by_spare(self._spare.factorize, diagonal, present, positive, trust_signs)

    def _eliminate(self, diagonal: Vector, signs: Vector) -> Vector | None:
        """The pivot of each node, or None if one is lost. An absent node stays in the pattern, alone."""
        block, rest, self._D = self._block, self._rest, diagonal[self._block]
        if not self._D.all():
            return None
        kept = sp.diags_array(self._present[rest])
        self._B = B = kept @ self._whole_B @ sp.diags_array(self._present[block])
        C = (
            kept @ self._whole_R @ kept
            + sp.diags_array(diagonal[rest])
            - B @ sp.diags_array(1 / self._D) @ B.T
        )
        self._sign = signs[rest].max(initial=-1.0)
        pivots = diagonal.copy()
        try:
            with _serial_loops():
                self._factor.cholesky_inplace(sp.csc_matrix(self._sign * C))
        except cholmod.CholmodNotPositiveDefiniteError:
            return None
        pivots[rest] = self._sign * self._factor.D()
        return pivots if (np.abs(pivots[rest]) > ROUNDING * np.abs(C.diagonal())).all() else None

    def solve(self, b: Vector) -> Vector:
        if self.handed_over:
            return self._by_spare(self._spare.solve, b)
        self.work += self.solve_cost
        x, block, rest = b * self._present, self._block, self._rest
        x[rest] = self._sign * self._factor(x[rest] - self._B @ (x[block] / self._D))
        x[block] = (x[block] - self._B.T @ x[rest]) / self._D
        return x

    def change_cost(self, node: int) -> float:
        return self._spare.change_cost(node)

    def add_node(self, node: int, diagonal: float) -> bool:
        return self._modify(self._spare.add_node, node, diagonal)

    def delete_node(self, node: int) -> bool:
        return self._modify(self._spare.delete_node, node)

    def _modify(self, change: Callable[..., bool], *arguments: Any) -> bool:
        if self.handed_over:
            return self._by_spare(change, *arguments)
        self._factor = None
        return False

    def _by_spare(self, operation: Callable[..., T], *arguments: Any) -> T:
        spare = self._spare
        spare.work = self.work
        outcome = operation(*arguments)
        self.work, self.negative, self.repaired = spare.work, spare.negative, spare.repaired
        return outcome


@contextmanager
def _serial_loops() -> Iterator[None]:
    """CHOLMOD's OpenMP loops ask for four threads whatever the limit. They only move data; one will do."""
    if not hasattr(_LIBRARY, "omp_set_max_active_levels"):
        yield
        return
    levels = _LIBRARY.omp_get_max_active_levels()
    _LIBRARY.omp_set_max_active_levels(0)
    try:
        yield
    finally:
        _LIBRARY.omp_set_max_active_levels(levels)
