"""A model's matrices, which become SciPy's only when they are asked for as such.

Importing scipy.sparse takes longer than reading and solving most models.
"""

from typing import Any

import numpy as np

from solver.arrays import as_matrix
from solver.linalg.sparse import Sparse


def as_sparse(name: str, values: Any, columns: int) -> Sparse:
    """As `as_matrix`. A Sparse comes from one of our readers, and is taken as it is."""
    if isinstance(values, Sparse):
        if values.columns == columns and np.isfinite(values.data).all():
            return values
        values = values.to_scipy()  # for the message
    return Sparse.of(as_matrix(name, values, columns))
