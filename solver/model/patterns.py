"""Adding sparse matrices whose patterns stay the same from one point to the next."""

import numpy as np

from solver.arrays import Indices
from solver.linalg.sparse import Sparse


class Sum:
    """The results share one `indices` array for as long as the terms keep theirs."""

    def __init__(self, rows: Indices | None = None) -> None:
        """Row k of the second term is added to row `rows[k]` of the first."""
        self._rows = rows
        self._patterns: tuple[Indices | None, Indices | None] = None, None

    def of(self, first: Sparse, second: Sparse) -> Sparse:
        if first.indices is not self._patterns[0] or second.indices is not self._patterns[1]:
            self._merge(first, second)
        data = np.bincount(self._slots, np.concatenate((first.data, second.data)), self._union.entries)
        return self._union.with_data(data.astype(float, copy=False))

    def _merge(self, first: Sparse, second: Sparse) -> None:
        m = max(first.rows, 1)
        starts = np.arange(first.columns + 1) * m
        rows = second.indices if self._rows is None else self._rows[second.indices]
        places = [np.repeat(starts[:-1], np.diff(term.indptr)) for term in (first, second)]
        keys, self._slots = np.unique(
            np.concatenate((places[0] + first.indices, places[1] + rows)), return_inverse=True
        )
        indptr = np.searchsorted(keys, starts).astype(np.int32)
        self._union = Sparse(
            first.rows, first.columns, indptr, (keys % m).astype(np.int32), np.zeros(len(keys))
        )
        self._patterns = first.indices, second.indices
