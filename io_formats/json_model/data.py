"""The entries of a model's `data`: inline, sparse, or from a .csv, .npy or .mtx file."""

import io
import math
import os
import re
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from io_formats import limits
from io_formats.diagnostics import LineError, quote
from io_formats.errors import ReadError
from io_formats.escapes import printable
from io_formats.json_model.document import Fault, counts, members, numbers, text_of
from io_formats.source import decode, read_bytes, to_utf8
from solver.autodiff.algebra import Value, settle

SPARSE_KEYS = ("shape", "rows", "cols", "values")
NPY_START = b"\x93NUMPY"
MTX_START = rb"(?i)\s*%%MatrixMarket"


def read_entry(entry: Any, path: str, folder: Path) -> Value:
    if not isinstance(entry, dict):
        return numbers(entry, path)
    if "file" not in members(entry, path, ("file", *SPARSE_KEYS)):
        return _sparse(entry, path)
    if len(entry) > 1:
        raise Fault(path, '"file" takes no other key beside it')
    try:
        return _read_file(locate(entry["file"], f"{path}.file", folder))
    except ReadError as error:
        raise Fault(path, str(error)) from None


def locate(entry: Any, path: str, folder: Path) -> Path:
    """The file that a model names. A path written on Windows serves elsewhere too."""
    written = text_of(entry, path)
    file = folder / written
    if "\\" in written and not os.path.exists(file):
        file = folder / written.replace("\\", "/")
    if os.path.exists(file) and not os.path.isfile(file):  # reading a pipe or a device might never end
        raise Fault(path, f"{quote(str(file))} is not a regular file")
    return file


def _sparse(entry: dict[str, Any], path: str) -> Value:
    if missing := [key for key in SPARSE_KEYS if key not in entry]:
        raise Fault(path, f'a sparse matrix needs the key "{missing[0]}", and a file the key "file"')
    shape = counts(entry["shape"], f"{path}.shape", limits.MAX_ARRAY_ENTRIES)
    if shape.shape != (2,):
        raise Fault(f"{path}.shape", "expected a list of two numbers: rows and columns")
    rows = counts(entry["rows"], f"{path}.rows", shape[0] - 1, is_index=True)
    columns = counts(entry["cols"], f"{path}.cols", shape[1] - 1, is_index=True)
    values = np.asarray(numbers(entry["values"], f"{path}.values"))
    if not (values.ndim == 1 and rows.shape == columns.shape == values.shape):
        found = f"{rows.shape}, {columns.shape} and {values.shape}"
        raise Fault(path, f"rows, cols and values must be lists of one length, but have the shapes {found}")
    return sp.csr_array((values, (rows, columns)), shape=tuple(shape.tolist()))


def _read_file(file: Path) -> Value:
    """The content decides the format, as it does for models."""
    data = read_bytes(file)
    if data.startswith(NPY_START):
        reader, kind = _read_npy, ".npy"
    elif re.match(MTX_START, data := to_utf8(data)):
        reader, kind = _read_mtx, "Matrix Market"
    else:
        from io_formats.json_model.table import read_table

        try:
            return read_table(decode(data))
        except LineError as error:
            raise error.in_file(str(file)) from None
    try:
        array = reader(data)
    except MemoryError:
        raise
    except Exception as error:  # NumPy and SciPy raise many kinds
        raise ReadError(f"{file}: not a usable {kind} file: {printable(str(error))}") from None
    if np.isnan(array.data if sp.issparse(array) else array).any():
        raise ReadError(f"{file}: an entry is NaN")
    return array


def _check(shape: tuple[int, ...], entries: int, real: bool) -> None:
    if not real:
        raise ValueError("its entries are not real numbers")
    if max((entries, *shape)) > limits.MAX_ARRAY_ENTRIES:
        raise ValueError(f"its shape {shape} passes the limit of {limits.MAX_ARRAY_ENTRIES:,} entries")


def _read_npy(data: bytes) -> Value:
    stream, npy = io.BytesIO(data), np.lib.format
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream)[0] == 1 else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    _check(shape, math.prod(shape), dtype.kind in "biuf")
    return settle(np.load(io.BytesIO(data), allow_pickle=False).astype(float))


def _read_mtx(data: bytes) -> Value:
    from scipy.io import mminfo, mmread

    data = data.strip() + b"\n"
    rows, columns, entries, _, field, _ = mminfo(io.BytesIO(data))
    _check((rows, columns), entries, field != "complex")
    matrix = mmread(io.BytesIO(data))
    if sp.issparse(matrix):
        return sp.csr_array(matrix, dtype=float)
    return (matrix[:, 0] if columns == 1 else matrix).astype(float)  # the format has no other way to a vector
