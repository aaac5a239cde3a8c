"""Array types, and the checked copies that are made of a caller's arrays."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Indices = NDArray[np.int32]
Sides = NDArray[np.int8]  # for each constraint: -1 at its lower side, +1 at its upper side, 0 inactive

INFINITE = 1e20  # a bound of this size or more is no bound


def _numbers(name: str, values: Any) -> Vector:
    try:
        if np.iscomplexobj(values):
            raise TypeError("it is complex")
        return np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of real numbers: {error}") from None


def as_vector(name: str, values: Any, size: int | None = None, *, finite: bool = True) -> Vector:
    """A float copy of `values`. A scalar is repeated `size` times."""
    vector = _numbers(name, values)
    if vector.ndim == 0 and size is not None:
        vector = np.full(size, vector)
    if vector.ndim != 1 or size not in (None, len(vector)):
        wanted = "be one-dimensional" if size is None else f"have shape ({size},)"
        raise ValueError(f"{name} must {wanted}, but has shape {vector.shape}")
    bad = ~np.isfinite(vector) if finite else np.isnan(vector)
    if bad.any():
        raise ValueError(f"{name}[{bad.argmax()}] is {vector[bad.argmax()]}")
    return vector


def as_bounds(name: str, values: Any, size: int, default: float) -> Vector:
    """One side of a set of bounds, in which None stands for `default`."""
    bounds = as_vector(name, default if values is None else values, size, finite=False)
    bounds[np.abs(bounds) >= INFINITE] *= np.inf
    return bounds


def as_matrix(name: str, values: Any, columns: int) -> sp.csc_array:
    """A copy in compressed columns, with sorted 32-bit indices and no repeats or zeros."""
    if not sp.issparse(values):
        values = np.atleast_2d(_numbers(name, values))
    elif np.iscomplexobj(values):
        raise ValueError(f"{name} must be an array of real numbers: it is complex")
    if values.ndim != 2 or values.shape[1] != columns:
        raise ValueError(f"{name} must be a matrix of {columns} columns, but has shape {values.shape}")
    matrix = sp.csc_array(values, dtype=float, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    bad = ~np.isfinite(matrix.data)
    if bad.any():
        entry = bad.argmax()
        column = np.searchsorted(matrix.indptr, entry, side="right") - 1
        raise ValueError(f"{name}[{matrix.indices[entry]}, {column}] is {matrix.data[entry]}")
    matrix.indptr = matrix.indptr.astype(np.int32, copy=False)
    matrix.indices = matrix.indices.astype(np.int32, copy=False)
    return matrix
