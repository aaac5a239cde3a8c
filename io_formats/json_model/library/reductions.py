"""Functions that run along an axis, or over all entries."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from io_formats.json_model.arithmetic import Arithmetic
from io_formats.json_model.indexing import ALL, index
from io_formats.json_model.labels import axes_of, bare, labelled
from io_formats.json_model.library.shapes import axis_of, concatenate
from io_formats.json_model.operands import Condition, Items, flag, whole_number
from solver.autodiff.algebra import Algebra, Value, shape_of
from solver.autodiff.operations import Op

Reducer = Callable[[Algebra, Value, int | None], Value]


def along(arithmetic: Arithmetic, reducer: Reducer, a: Any, axis: Any, keepdims: Any = 0.0) -> Value:
    """The other axis keeps its labels."""
    a = arithmetic.number(a)
    k, axes = axis_of(a, axis), axes_of(a)
    result = reducer(arithmetic.algebra, bare(a), k)
    gone = range(len(axes)) if k is None else [k]
    if not flag(keepdims, "keepdims") or not axes:
        return labelled(result, tuple(each for j, each in enumerate(axes) if j not in gone))
    shape = [1 if j in gone else length for j, length in enumerate(a.shape)]
    kept = tuple(None if j in gone else each for j, each in enumerate(axes))
    return labelled(arithmetic.array(result).reshape(shape), kept)


def reduction(reducer: Reducer) -> Callable[..., Value]:
    return lambda arithmetic, a, axis=None, *, keepdims=0.0: along(arithmetic, reducer, a, axis, keepdims)


def summed(algebra: Algebra, a: Value, axis: int | None) -> Value:
    return algebra.sum(a, axis)


def count_along(a: Value, axis: int | None) -> float:
    return float(math.prod(shape_of(a)) if axis is None else a.shape[axis])


def _extreme(op: Op) -> Reducer:
    def reducer(algebra: Algebra, a: Value, axis: int | None) -> Value:
        if not count_along(a, axis):
            raise ValueError("an empty array has no largest or smallest entry")
        return algebra.reduce(op, a, math.nan, axis)

    return reducer


largest, smallest = _extreme(Op.MAXIMUM), _extreme(Op.MINIMUM)


def _running(accumulate: Reducer) -> Callable[..., Value]:
    def function(arithmetic: Arithmetic, a: Any, axis: Any = None) -> Value:
        a = arithmetic.number(a)
        result = accumulate(arithmetic.algebra, bare(a), axis_of(a, axis))
        return labelled(result, axes_of(a)) if result.shape == shape_of(a) else result

    return function


def _diff(
    arithmetic: Arithmetic, a: Any, n: Any = 1.0, axis: Any = -1.0, prepend: Any = None, append: Any = None
) -> Value:
    """A difference has the label of its later entry."""
    a, order = arithmetic.number(a), whole_number(n, "the order", 0)
    k, axes, shape = axis_of(a, float(whole_number(axis, "the axis"))) or 0, axes_of(a), shape_of(a)
    if prepend is not None or append is not None:
        edge = tuple(1 if j == k else length for j, length in enumerate(shape))
        parts = [arithmetic.number(part) for part in (prepend, a, append) if part is not None]
        a = concatenate(
            arithmetic,
            *(bare(part) if shape_of(part) else arithmetic.spread(part, edge) for part in parts),
            axis=float(k),
        )
    for _ in range(min(order, a.shape[k])):
        later, earlier = (index(arithmetic, a, [*[ALL] * k, key]) for key in (slice(1.0, None), slice(-1.0)))
        a = arithmetic.minus(later, bare(earlier))
    return labelled(a, axes) if a.shape == shape and prepend is not None and append is None else a


def _trapezoid(arithmetic: Arithmetic, y: Any, x: Any = None, dx: Any = 1.0, axis: Any = -1.0) -> Value:
    y = arithmetic.number(y)
    k = axis_of(y, float(whole_number(axis, "the axis")))
    y = arithmetic.transpose(y) if k == 0 else y
    later, earlier = (
        index(arithmetic, y, [*[ALL] * (len(y.shape) - 1), key]) for key in (slice(1.0, None), slice(-1.0))
    )
    if x is not None:
        dx = bare(_diff(arithmetic, arithmetic.transpose(x) if k == 0 else x))
    return along(arithmetic, summed, arithmetic.times(arithmetic.add([later, earlier], [0.5, 0.5]), dx), -1.0)


def _softmax(arithmetic: Arithmetic, x: Any, axis: Any = None) -> Value:
    return arithmetic.apply(Op.EXP, arithmetic.minus(x, along(arithmetic, Algebra.logsumexp, x, axis, 1.0)))


def _norm(arithmetic: Arithmetic, x: Any, ord: Any = None, axis: Any = None, keepdims: Any = 0.0) -> Value:
    x = arithmetic.number(x)
    if ord is None or (type(ord) is str and ord == "fro"):
        return along(arithmetic, Algebra.norm, x, axis, keepdims)
    if (
        type(p := ord if type(ord) is str else arithmetic.constant(ord, "the order of a norm")) is not float
        or not p > 0
    ):
        raise ValueError("the order of a norm must be a positive number, inf or 'fro'")
    if len(shape_of(x)) == 2 and axis_of(x, axis) is None:
        return along(arithmetic, lambda algebra, a, _: _matrix_norm(arithmetic, a, p), x, None, keepdims)
    if p == 2:
        return along(arithmetic, Algebra.norm, x, axis, keepdims)
    sizes = arithmetic.apply(Op.ABS, x)
    if p in (1, math.inf):
        return along(arithmetic, summed if p == 1 else largest, sizes, axis, keepdims)
    total = along(arithmetic, summed, arithmetic.apply(Op.RAISE, sizes, p), axis, keepdims)
    return arithmetic.apply(Op.RAISE, total, 1 / p)


def _matrix_norm(arithmetic: Arithmetic, a: Value, p: float) -> Value:
    algebra = arithmetic.algebra
    if p in (1, math.inf):
        return largest(algebra, algebra.sum(algebra.apply(Op.ABS, a), 0 if p == 1 else 1), None)
    if p != 2:
        raise ValueError("a matrix has norms of the orders 1, 2 and inf; norm(ravel(M), p) takes its entries")
    matrix = arithmetic.constant(a, "norm(M) is Frobenius's norm; the spectral norm(M, 2)")
    return float(np.linalg.norm(matrix, 2)) if np.isfinite(matrix).all() else math.nan


def _any(arithmetic: Arithmetic, a: Any, axis: Any = None) -> Condition:
    count = along(arithmetic, summed, arithmetic.truth(a), axis)
    return Condition(arithmetic.apply(Op.LESS, 0.0, count))


def _sum_of_python(arithmetic: Arithmetic, a: Any, axis: Any = None, *, keepdims: Any = 0.0) -> Value:
    """Over a generator it adds the items, which may be arrays."""
    if type(a) is Items and a.kind == "generator":
        if axis is not None:
            raise ValueError("a sum over a generator takes no axis; put the generator in square brackets")
        return arithmetic.add(a.members, [1.0] * len(a.members))
    return along(arithmetic, summed, a, axis, keepdims)


def _extreme_of_python(op: Op, name: str) -> Callable[..., Value]:
    def function(
        arithmetic: Arithmetic, a: Any, *others: Any, axis: Any = None, keepdims: Any = 0.0
    ) -> Value:
        if not others:
            return along(arithmetic, _extreme(op), a, axis, keepdims)
        values = list(map(arithmetic.number, (a, *others)))
        if any(map(shape_of, values)) or axis is not None:
            raise ValueError(
                f"write {name}imum(a, b) to go entry by entry, or {name}(a, axis=0) to go along an axis"
            )
        return reduce(lambda first, second: arithmetic.apply(op, first, second), values)

    return function


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "sum": reduction(summed),
    "prod": reduction(lambda algebra, a, axis: algebra.reduce(Op.MULTIPLY, a, 1.0, axis)),
    "max": reduction(largest),
    "min": reduction(smallest),
    "logsumexp": reduction(Algebra.logsumexp),
    "softmax": _softmax,
    "norm": _norm,
    "cumsum": _running(Algebra.cumsum),
    "cumprod": _running(Algebra.cumprod),
    "diff": _diff,
    "trapezoid": _trapezoid,
    "count_nonzero": lambda arithmetic, a, axis=None: along(
        arithmetic, summed, Condition(arithmetic.truth(a)), axis
    ),
    "any": _any,
    "all": lambda arithmetic, a, axis=None: arithmetic.negated(_any(arithmetic, arithmetic.negated(a), axis)),
}
OF_PYTHON: dict[str, Callable[..., Any]] = {
    "sum": _sum_of_python,
    "max": _extreme_of_python(Op.MAXIMUM, "max"),
    "min": _extreme_of_python(Op.MINIMUM, "min"),
}
