"""Data from a file: a CSV table, a workbook, a NumPy .npy array or a Matrix Market matrix."""

import io
import math
import re
import warnings
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TextIO

import numpy as np

from io_formats import limits
from io_formats.diagnostics import LineError
from io_formats.errors import ReadError
from io_formats.escapes import printable
from io_formats.json_model.labels import Axis, table_of
from io_formats.remarks import remark
from io_formats.source import OTHER_ARCHIVES, check_length, is_unicode, open_large_utf8, read_bytes, to_utf8
from solver.autodiff.algebra import Value, settle, shape_of
from solver.lazy import is_sparse

if TYPE_CHECKING:
    from io_formats.tables.sheet import TableOptions
    from io_formats.tables.table import Table

NPY_START = b"\x93NUMPY"
MTX_START = rb"(?i)\s*%%MatrixMarket"
OLD_OFFICE_START = b"\xd0\xcf\x11\xe0"
PEEKED_CHARACTERS = 1000


class DataFile(NamedTuple):
    value: Value
    is_positional: bool = True  # see positional.py
    guessed: tuple[str, ...] = ()  # the labels whose encoding is a guess


def read_data_file(file: Path, options: dict[str, Any]) -> DataFile:
    """The content decides the format, as it does for models. `options` are the keys beside "file"."""
    name, is_plain_npy = str(file), False
    with suppress(OSError, ValueError), open(file, "rb") as stream:  # `read_bytes` has the message
        is_plain_npy = stream.read(len(NPY_START)) == NPY_START
    if is_plain_npy:
        return _read_array(_read_npy, file, name, ".npy", options)
    if text := open_large_utf8(file):
        with text:
            if not re.match(MTX_START, text.read(PEEKED_CHARACTERS).encode()):
                return _read_text(text, name, options, unicode=True)
    data = read_bytes(file, allow_zip=True)
    if re.match(OTHER_ARCHIVES["zip"], data) or data.startswith(OLD_OFFICE_START):
        return _read_workbook(data, name, options)
    if data.startswith(NPY_START):
        return _read_array(_read_npy, data, name, ".npy", options)
    utf8 = to_utf8(data)
    if re.match(MTX_START, utf8):
        check_length(utf8, name)
        return _read_array(_read_mtx, utf8, name, "Matrix Market", options)
    return _read_text(io.TextIOWrapper(io.BytesIO(utf8), "utf-8"), name, options, unicode=is_unicode(data))


def _read_text(text: TextIO, name: str, options: dict[str, Any], *, unicode: bool) -> DataFile:
    from io_formats.tables.table import read_text

    if "sheet" in options:
        raise ReadError(f'{name}: "sheet" is for a workbook, but this is text')
    try:
        table = read_text(text, _table_options(options))
    except LineError as error:
        raise error.in_file(name) from None
    except OSError as error:
        raise ReadError(f"{name}: cannot be read: {error.strerror or error}") from None
    labels = () if unicode else tuple(dict.fromkeys(chain(*table.keys, table.columns or ())))
    return DataFile(_labelled(table, name), table.is_bare and not options, labels)


def _read_workbook(data: bytes, name: str, options: dict[str, Any]) -> DataFile:
    from io_formats.tables.calamine import UnusableWorkbook
    from io_formats.tables.workbook import read_workbook

    try:
        name, table = read_workbook(data, name, options.get("sheet"), _table_options(options))
    except UnusableWorkbook as error:
        raise ReadError(f"{name}: {error}") from None
    return DataFile(_labelled(table, name), is_positional=False)


def _table_options(options: dict[str, Any]) -> "TableOptions":
    from io_formats.tables.sheet import TableOptions

    return TableOptions(*map(options.get, ("header", "index", "columns", "missing")))


def _labelled(table: "Table", name: str) -> Value:
    remark(f"{name}: {table.account}")
    table.notes.issue(name)
    rows = Axis.of_keys(table.keys, table.key_names) if table.keys else None
    if rows:
        rows.is_inferred = table.is_inferred
    columns = Axis(table.columns, left_out=table.left_out) if table.columns else None
    return table_of(table.numbers, rows, columns, table.texts)


def _read_array(reader: Any, source: bytes | Path, name: str, kind: str, options: dict[str, Any]) -> DataFile:
    if options:
        raise ReadError(f'{name}: "{next(iter(options))}" is for a table, but this is a {kind} file')
    try:
        array = reader(source, name)
    except LineError as error:
        raise LineError(error.line, f"not a usable {kind} file: {error.cause}").in_file(name) from None
    except ValueError as error:
        raise ReadError(f"{name}: not a usable {kind} file: {printable(str(error))}") from None
    if np.isnan(np.min(array.data if is_sparse(array) else array, initial=0)):
        raise ReadError(f"{name}: an entry is NaN")
    size = " × ".join(f"{length:,}" for length in shape_of(array)) or "a scalar"
    remark(f"{name}: {size}{f', {array.nnz:,} nonzeros' if is_sparse(array) else ''}")
    return DataFile(array)


def _read_npy(source: bytes | Path, name: str) -> Value:
    """A plain file goes straight into the array."""
    npy = np.lib.format
    try:
        with (
            io.BytesIO(source) if isinstance(source, bytes) else open(source, "rb") as stream,
            warnings.catch_warnings(action="ignore"),  # NumPy's, about the headers of Python 2
        ):
            read_header = (
                npy.read_array_header_1_0 if npy.read_magic(stream)[0] == 1 else npy.read_array_header_2_0
            )
            shape, _, dtype = read_header(stream)
            if dtype.kind not in "biuf":
                raise ValueError("its entries are not real numbers")
            if max((math.prod(shape), *shape)) > limits.MAX_ARRAY_ENTRIES:
                raise ValueError(
                    f"its shape {shape} passes the limit of {limits.MAX_ARRAY_ENTRIES:,} entries"
                )
            stream.seek(0)
            return settle(np.load(stream, allow_pickle=False).astype(float, copy=False))
    except MemoryError:
        raise
    except Exception as error:  # NumPy raises many kinds
        raise ValueError(str(error)) from None


def _read_mtx(text: bytes, name: str) -> Value:
    from io_formats.matrix_market.reader import read_matrix_market

    return read_matrix_market(text, name)
