"""Array types, and the checked copies that are made of a caller's arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver.buffers import plain_vector
from solver.lazy import sp

Vector = NDArray[np.float64]
Indices = NDArray[np.int32]
Sides = NDArray[np.int8]  # for each constraint: -1 at its lower side, +1 at its upper side, 0 inactive

INFINITE = 1e20  # a bound of this size or more is no bound
LARGEST_INDEX = 2**31 - 1  # the kernels count rows, columns and entries in 32 bits


def _numbers(name: str, values: Any) -> Vector:
    try:
        if np.iscomplexobj(values):
            raise TypeError("it is complex")
        return np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of real numbers: {error}") from None


def as_vector(name: str, values: Any, size: int | None = None, *, finite: bool = True) -> Vector:
    """A float copy of `values`. A scalar is repeated `size` times."""
    if (vector := plain_vector(values, size, finite)) is not None:
        return vector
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
    values = default if values is None else values
    if (bounds := plain_vector(values, size, False, INFINITE)) is not None:
        return bounds
    bounds = as_vector(name, values, size, finite=False)
    bounds[np.abs(bounds) >= INFINITE] *= np.inf
    return bounds


def sound_sparse(name: str, matrix: Any) -> Any:
    """A SciPy sparse matrix, once its indices are known to be safe to follow.

    SciPy checks few of them when it makes a matrix and none when it converts one, so this comes first.
    """
    if sum(matrix.shape) >= LARGEST_INDEX:
        raise ValueError(f"{name} is too large for 32-bit indices: it has shape {matrix.shape}")
    if matrix.format == "lil" and list(map(len, matrix.rows)) != list(map(len, matrix.data)):
        raise ValueError(f"{name} is a broken sparse matrix: its rows and its data differ in length")
    if matrix.format == "lil":
        matrix = matrix.tocsr()
    if matrix.format != "dok" and matrix.data.size > LARGEST_INDEX:
        raise ValueError(f"{name} is too large for 32-bit indices: it has {matrix.data.size} entries")
    if fault := _structural_fault(matrix):
        raise ValueError(f"{name} is a broken sparse matrix: {fault}")
    return matrix


def _structural_fault(matrix: Any) -> str | None:
    rows, columns = (1, *matrix.shape)[-2:]
    if matrix.format == "coo":
        if not matrix.row.shape == matrix.col.shape == matrix.data.shape:
            return "its row, col and data differ in length"
        return _stray_index("row", matrix.row, rows) or _stray_index("col", matrix.col, columns)
    if matrix.format == "dia" and len(matrix.offsets) != len(matrix.data):
        return "its offsets and its data differ in length"
    if matrix.format in ("dia", "dok"):
        return None
    if matrix.format == "bsr":
        rows, columns = rows // matrix.blocksize[0], columns // matrix.blocksize[1]
    lines, length = (columns, rows) if matrix.format == "csc" else (rows, columns)
    indptr, stored = matrix.indptr, min(len(matrix.indices), len(matrix.data))
    if indptr.shape != (lines + 1,) or indptr.dtype.kind != "i":
        return f"indptr must be {lines + 1} integers, but is {indptr.size} of type {indptr.dtype}"
    if indptr[0] != 0 or indptr[-1] > stored:
        return f"indptr runs from {indptr[0]} to {indptr[-1]}, but {stored} entries are stored"
    if (falls := indptr[1:] < indptr[:-1]).any():
        return f"indptr[{falls.argmax() + 1}] is below the entry before it"
    return _stray_index("indices", matrix.indices[: indptr[-1]], length)


def _stray_index(field: str, indices: Any, size: int) -> str | None:
    if indices.dtype.kind != "i":
        return f"{field} must be integers, but is of type {indices.dtype}"
    if indices.size == 0 or (indices.min() >= 0 and indices.max() < size):
        return None
    place = ((indices < 0) | (indices >= size)).argmax()
    return f"{field}[{place}] is {indices[place]}, outside 0 to {size - 1}"


def as_matrix(name: str, values: Any, columns: int) -> Any:
    """A copy in compressed columns, with sorted 32-bit indices and no repeats or zeros."""
    if not sp.issparse(values):
        values = np.atleast_2d(_numbers(name, values))
    elif np.iscomplexobj(values):
        raise ValueError(f"{name} must be an array of real numbers: it is complex")
    else:
        values = sound_sparse(name, values)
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
