"""Means, spreads and order statistics."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from io_formats.escapes import label_of
from io_formats.json_model.alignment import distinct_keys
from io_formats.json_model.arithmetic import Arithmetic
from io_formats.json_model.indexing import ALL, index
from io_formats.json_model.label_values import sort
from io_formats.json_model.labels import Axis
from io_formats.json_model.library.reductions import along, count_along, largest, reduction, smallest, summed
from io_formats.json_model.library.shapes import axis_of, vstack
from io_formats.json_model.operands import Items, flag, index_of, whole_number
from solver.autodiff.algebra import Algebra, Value, settle, shape_of
from solver.autodiff.operations import Op


def _mean(algebra: Algebra, a: Value, axis: int | None) -> Value:
    return algebra.apply(Op.DIVIDE, algebra.sum(a, axis), _degrees(a, axis, 0.0))


def _degrees(a: Value, axis: int | None, ddof: Any) -> float:
    count = count_along(a, axis)
    if (degrees := count - whole_number(ddof, "ddof", 0)) < 1:
        raise ValueError(f"too few entries to average: {count:g}")
    return degrees


def _deviations(arithmetic: Arithmetic, a: Value, axis: Any) -> Value:
    return arithmetic.minus(a, along(arithmetic, _mean, a, axis, 1.0))


def _var(arithmetic: Arithmetic, a: Any, axis: Any = None, *, ddof: Any = 0.0, keepdims: Any = 0.0) -> Value:
    a = arithmetic.number(a)
    total = along(
        arithmetic, summed, arithmetic.apply(Op.SQUARE, _deviations(arithmetic, a, axis)), axis, keepdims
    )
    return arithmetic.apply(Op.DIVIDE, total, _degrees(a, axis_of(a, axis), ddof))


def _std(arithmetic: Arithmetic, a: Any, axis: Any = None, *, ddof: Any = 0.0, keepdims: Any = 0.0) -> Value:
    a = arithmetic.number(a)
    length = along(arithmetic, Algebra.norm, _deviations(arithmetic, a, axis), axis, keepdims)
    return arithmetic.apply(Op.DIVIDE, length, math.sqrt(_degrees(a, axis_of(a, axis), ddof)))


def _average(arithmetic: Arithmetic, a: Any, axis: Any = None, weights: Any = None) -> Value:
    if weights is None:
        return along(arithmetic, _mean, a, axis)
    a, weights = arithmetic.number(a), arithmetic.number(weights)
    if len(shape_of(a)) == 2 and len(shape_of(weights)) == 1 and (k := axis_of(a, axis)) is not None:
        weights = index(arithmetic, weights, [ALL, None] if k == 0 else [None, ALL])
    elif shape_of(a) != shape_of(weights):
        raise ValueError(f"the weights' shape {shape_of(weights)} does not fit {shape_of(a)} without an axis")
    sums = (along(arithmetic, summed, each, axis) for each in (arithmetic.times(a, weights), weights))
    return arithmetic.apply(Op.DIVIDE, *sums)


def _series(arithmetic: Arithmetic, m: Any, y: Any, rowvar: Any) -> Value:
    """A matrix with a row for each series, or the one series."""
    parts = [
        part if flag(rowvar, "rowvar") else arithmetic.transpose(part) for part in (m, y) if part is not None
    ]
    series = arithmetic.number(parts[0]) if len(parts) == 1 else vstack(arithmetic, Items(parts))
    if not shape_of(series):
        raise ValueError("a covariance needs a vector or a matrix")
    return series


def _cov(
    arithmetic: Arithmetic, m: Any, y: Any = None, rowvar: Any = 1.0, bias: Any = 0.0, ddof: Any = None
) -> Value:
    series = _series(arithmetic, m, y, rowvar)
    degrees = _degrees(series, -1, float(not flag(bias, "bias")) if ddof is None else ddof)
    deviations = _deviations(arithmetic, series, -1.0)
    return arithmetic.apply(
        Op.DIVIDE, arithmetic.matmul(deviations, arithmetic.transpose(deviations)), degrees
    )


def _corrcoef(arithmetic: Arithmetic, x: Any, y: Any = None, rowvar: Any = 1.0) -> Value:
    deviations = _deviations(arithmetic, _series(arithmetic, x, y, rowvar), -1.0)
    units = arithmetic.apply(Op.DIVIDE, deviations, along(arithmetic, Algebra.norm, deviations, -1.0, 1.0))
    return arithmetic.matmul(units, arithmetic.transpose(units))


def _of_data(arithmetic: Arithmetic, name: str, a: Any, axis: Any, *more: float) -> Value:
    def reducer(algebra: Algebra, a: Value, axis: int | None) -> Value:
        data = arithmetic.constant(a, f"the argument of {name}")
        if not np.size(data):
            raise ValueError(f"{name} needs at least one entry")
        return settle(np.asarray(getattr(np, name)(data, *more, axis=axis), float))

    return along(arithmetic, reducer, a, axis)


def _order_statistic(name: str) -> Callable[..., Value]:
    return lambda arithmetic, a, axis=None: _of_data(arithmetic, name, a, axis)


def _quantile(name: str) -> Callable[..., Value]:
    def function(arithmetic: Arithmetic, a: Any, q: Any, axis: Any = None) -> Value:
        if type(level := arithmetic.constant(q, "q")) is not float:
            raise ValueError("q must be one number")
        return _of_data(arithmetic, name, a, axis, level)

    return function


def _sorting(name: str) -> Callable[..., Value]:
    def function(arithmetic: Arithmetic, a: Any, axis: Any = -1.0) -> Value:
        data = arithmetic.constant(a, f"the argument of {name}")
        return getattr(np, name)(np.atleast_1d(data), axis_of(data, axis), kind="stable").astype(float)

    return function


def _unique(arithmetic: Arithmetic, ar: Any) -> Any:
    if type(ar) is Items and ar.are_labels():
        if ar.kind == "index" and ar.axis and len(ar.axis.keys) > 1:
            return index_of(distinct_keys(ar.axis.keys, ar.axis.names))
        return index_of(Axis(sort(list(set(map(label_of, ar.members)))), names=[ar.name]))
    return np.unique(arithmetic.constant(ar, "the argument of unique"))


def _interp(arithmetic: Arithmetic, x: Any, xp: Any, fp: Any) -> Value:
    values = [arithmetic.constant(each, "an argument of interp") for each in (x, xp, fp)]
    if any(np.ndim(each) != 1 for each in values[1:]):
        raise ValueError("the points of interp must be vectors")
    return settle(np.asarray(np.interp(values[0], values[1], values[2]), float))


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "mean": reduction(_mean),
    "average": _average,
    "var": _var,
    "std": _std,
    "ptp": reduction(
        lambda algebra, a, k: algebra.add([largest(algebra, a, k), smallest(algebra, a, k)], [1.0, -1.0])
    ),
    "cov": _cov,
    "corrcoef": _corrcoef,
    **{name: _order_statistic(name) for name in ("median", "argmin", "argmax")},
    **{name: _quantile(name) for name in ("quantile", "percentile")},
    **{name: _sorting(name) for name in ("sort", "argsort")},
    "unique": _unique,
    "flatnonzero": lambda arithmetic, a: np.flatnonzero(arithmetic.constant(a, "a mask")).astype(float),
    "interp": _interp,
}
