"""Python's values in a model: lists and dicts as JSON has them, and arrays and pandas objects as data.

pandas is never imported here: an object of its own is there only if the caller has imported it.
"""

import datetime
import os
import sys
from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from io_formats import limits
from io_formats.diagnostics import quote
from io_formats.escapes import label_of
from io_formats.json_model.document import Fault, members
from io_formats.json_model.label_values import label_of_number
from io_formats.json_model.labels import Axis, Labelled, table_of
from io_formats.json_model.operands import Items
from solver.arrays import sound_sparse
from solver.autodiff.algebra import settle
from solver.lazy import is_sparse, sp

NUMBER_KINDS = "biuf"


class Array(NamedTuple):
    value: Any
    indexes: tuple[tuple[Axis, Any], ...] = ()  # each key of its axes, with pandas's own index


def as_json(value: Any, path: str) -> Any:
    """What `json.loads` would give: every number a float, and an object of labels for a pandas table."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, Real | np.bool_):
        return float(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, datetime.date | np.datetime64):
        return _label(value)
    if _is_pandas(value, "DataFrame"):
        return {
            label: as_json(row, path)
            for label, (_, row) in zip(_labels(value.index), value.iterrows(), strict=True)
        }
    if isinstance(value, dict):
        members(value, path)  # one from JSON text knows of a repeated key
    if isinstance(value, Mapping) and isinstance(value.get("file"), str | os.PathLike):
        return {
            key: part if type(part) is bool else as_json(part, f"{path}.{key}") for key, part in value.items()
        }
    if isinstance(value, Mapping) or _is_pandas(value, "Series"):
        found = {_label(key): as_json(part, f"{path}.{key}") for key, part in value.items()}
        if len(found) < len(value):
            raise Fault(path, "a label stands more than once")
        return found
    if _is_pandas(value, "Index"):
        return _labels(value)
    if isinstance(value, np.ndarray) and value.dtype.kind in NUMBER_KINDS:
        return value.astype(float).tolist()
    if isinstance(value, list | tuple | range | np.ndarray):
        return [as_json(part, f"{path}[{i}]") for i, part in enumerate(value)]
    raise Fault(path, f"a model cannot hold a {type(value).__name__}")


def as_array(value: Any, path: str) -> Array | None:
    """A copy of an array or a table, or None for anything else."""
    try:
        if isinstance(value, np.ndarray):
            return None if value.dtype.kind in "OUM" else Array(_numbers(value))
        if is_sparse(value):
            return Array(_sparse(value))
        if _is_pandas(value, "DataFrame"):
            return _frame(value)
        if _is_pandas(value, "Series"):
            return _series(value)
    except ValueError as error:
        raise Fault(path, str(error)) from None
    return None


def _is_pandas(value: Any, kind: str) -> bool:
    return "pandas" in sys.modules and isinstance(value, getattr(sys.modules["pandas"], kind))


def _numbers(array: Any, axes: tuple[Axis, ...] = ()) -> Any:
    if array.dtype.kind not in NUMBER_KINDS:
        raise ValueError(f"its entries are not real numbers, but of type {array.dtype}")
    if array.size > limits.MAX_ARRAY_ENTRIES:
        raise ValueError(f"its shape {array.shape} passes the limit of {limits.MAX_ARRAY_ENTRIES:,} entries")
    numbers = np.array(array, float, order="C")
    if hasattr(array, "mask"):
        numbers[np.ma.getmaskarray(array)] = np.nan
    if np.isnan(numbers).any():
        place = np.argwhere(np.isnan(numbers))[0].tolist()
        keys = [quote(axis.labels[k]) for axis, k in zip(axes, place, strict=True)] if axes else place
        where = f"the entry [{', '.join(map(str, keys))}]" if place else "it"
        raise ValueError(f"{where} is NaN" + "; fillna(...) gives it a value" * bool(axes))
    return settle(numbers)


def _sparse(matrix: Any) -> Any:
    if matrix.ndim != 2:
        return _numbers(matrix.toarray())
    if matrix.dtype.kind not in NUMBER_KINDS:
        raise ValueError(f"its entries are not real numbers, but of type {matrix.dtype}")
    matrix = sp.csr_array(sound_sparse("it", matrix), dtype=float, copy=True)
    matrix.sum_duplicates()
    if np.isnan(matrix.data).any():
        raise ValueError("an entry is NaN")
    return matrix


def _series(series: Any) -> Array:
    axis = _axis(series.index)
    if (column := _numeric(series)) is None:
        return Array(Items(_labels(series), "column", axis), _indexes(axis, series.index))
    return Array(Labelled(_numbers(column, (axis,)), (axis,)), _indexes(axis, series.index))


def _frame(frame: Any) -> Array:
    """As with a file, the keys and the columns of text stand beside the numbers."""
    rows, titles = _axis(frame.index), _labels(frame.columns)
    texts = {
        name: list(key)
        for name, key in zip(rows.names, rows.keys, strict=True)
        if name and name not in titles
    }
    if all(isinstance(kind, np.dtype) and kind.kind in NUMBER_KINDS for kind in frame.dtypes):
        numbers, kept, left_out = frame.to_numpy(float), list(range(len(titles))), {}
    else:
        found = [_numeric(frame.iloc[:, k]) for k in range(len(titles))]
        kept = [k for k, column in enumerate(found) if column is not None]
        numbers = np.array([found[k] for k in kept], float).reshape(len(kept), len(frame)).T
        left_out = {titles[k]: _labels(frame.iloc[:, k]) for k, column in enumerate(found) if column is None}
    columns = _axis(frame.columns[kept])
    columns.left_out = tuple(left_out)
    table = table_of(_numbers(numbers, (rows, columns)), rows, columns, texts | left_out)
    return Array(table, _indexes(rows, frame.index) + _indexes(columns, frame.columns[kept]))


def _numeric(column: Any) -> Any:
    """A column as floats, or None if it holds text or dates."""
    column = column.infer_objects()
    if column.dtype.kind == "c":
        raise ValueError("its entries are not real numbers, but complex")
    return column.to_numpy(float, na_value=np.nan) if column.dtype.kind in NUMBER_KINDS else None


def _axis(index: Any) -> Axis:
    keys = (_labels(index.get_level_values(level)) for level in range(index.nlevels))
    return Axis.of_keys(keys, ["" if name is None else _label(name) for name in index.names])


def _indexes(axis: Axis, index: Any) -> tuple[tuple[Axis, Any], ...]:
    return tuple((level, index.get_level_values(k)) for k, level in enumerate(axis.levels))


def _labels(keys: Any) -> list[str]:
    return list(map(_label, keys))


def _label(key: Any) -> str:
    """As a file would spell it."""
    if isinstance(key, str):
        return key if key.isidentifier() else label_of(key)
    if isinstance(key, tuple):
        return ",".join(map(_label, key))
    if isinstance(key, np.datetime64):
        key = key.astype("datetime64[us]").item()
    if isinstance(key, datetime.datetime):
        return key.isoformat(" ").removesuffix(" 00:00:00")
    return label_of_number(float(key)) if isinstance(key, float) else label_of(str(key))
