"""Functions that go entry by entry."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from io_formats.json_model.arithmetic import Arithmetic
from io_formats.json_model.label_comparisons import is_among
from io_formats.json_model.labels import bare, labelled
from io_formats.json_model.library.lists import nonzero
from io_formats.json_model.operands import Condition, Items, Unfinished, whole_number
from io_formats.json_model.operators import of_constants
from solver.autodiff.algebra import Value, is_constant, settle, shape_of
from solver.autodiff.operations import Op

UNARY = """exp expm1 log1p log10 sqrt square sin cos tan arcsin arccos arctan sinh cosh tanh arcsinh
    arccosh arctanh abs sign erf erfc expit gammaln softplus xlogx"""
BINARY = "multiply divide arctan2 minimum maximum"
MOST_DECIMALS = 300


def _unary(op: Op) -> Callable[..., Value]:
    return lambda arithmetic, x: arithmetic.apply(op, x)


def _binary(op: Op) -> Callable[..., Value]:
    return lambda arithmetic, x1, x2: arithmetic.apply(op, x1, x2)


def _stepwise(function: Any, name: str) -> Callable[..., Value]:
    return lambda arithmetic, x: of_constants(arithmetic, function, f"the argument of {name}", [x])


def _round(arithmetic: Arithmetic, a: Any, decimals: Any = 0.0) -> Value:
    places = max(-MOST_DECIMALS, min(whole_number(decimals, "decimals"), MOST_DECIMALS))
    return _stepwise(lambda x: np.round(x, places), "round")(arithmetic, a)


def _astype(arithmetic: Arithmetic, a: Any, dtype: Any) -> Value:
    if type(dtype) is not Unfinished or dtype.name not in ("int", "float", "float64"):
        raise ValueError("astype takes float or int")
    return FUNCTIONS[dtype.name.removesuffix("64")](arithmetic, a)


def _log(arithmetic: Arithmetic, x: Any, base: Any = None) -> Value:
    logarithm = arithmetic.apply(Op.LOG, x)
    return (
        logarithm if base is None else arithmetic.apply(Op.DIVIDE, logarithm, arithmetic.apply(Op.LOG, base))
    )


def _where(arithmetic: Arithmetic, condition: Any, x: Any = None, y: Any = None) -> Value:
    if x is None and y is None:
        return nonzero(arithmetic, condition)
    (a, b, truth), axes = arithmetic.align([x, y, arithmetic.truth(condition)])
    return labelled(arithmetic.algebra.where(truth, a, b), axes)


def _clip(
    arithmetic: Arithmetic, a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None
) -> Value:
    for op, ends in ((Op.MAXIMUM, (a_min, min)), (Op.MINIMUM, (a_max, max))):
        for end in ends:
            a = a if end is None else arithmetic.apply(op, a, end)
    return arithmetic.number(a)


def _hypot(arithmetic: Arithmetic, x1: Any, x2: Any) -> Value:
    if all(is_constant(bare(arithmetic.number(x))) for x in (x1, x2)):
        return of_constants(arithmetic, np.hypot, "an argument of hypot", [x1, x2])
    squares = [arithmetic.apply(Op.SQUARE, x) for x in (x1, x2)]
    return arithmetic.apply(Op.SQRT, arithmetic.add(squares, [1.0, 1.0]))


def _logaddexp(arithmetic: Arithmetic, x1: Any, x2: Any) -> Value:
    values, axes = arithmetic.align([x1, x2])
    for one, other in (values, values[::-1]):
        if type(one) is float and one == 0:
            return labelled(arithmetic.apply(Op.SOFTPLUS, other), axes)
    shape = arithmetic.algebra.broadcast(*values)
    pairs = arithmetic.number(Items([arithmetic.array(arithmetic.spread(a, shape)).ravel() for a in values]))
    return labelled(settle(arithmetic.algebra.logsumexp(pairs, 0).reshape(shape)), axes)


def _xlogy(arithmetic: Arithmetic, x: Any, y: Any) -> Value:
    """x log y, which is 0 where both are 0. The logarithm is gated only where it may have to be."""
    (x, y), axes = arithmetic.align([x, y])
    algebra, logarithm = arithmetic.algebra, arithmetic.apply(Op.LOG, y)
    if is_constant(x):
        logarithm = algebra.apply(Op.GATE, logarithm, x)
    elif not is_constant(y):
        is_origin = algebra.apply(Op.MULTIPLY, *(algebra.apply(Op.EQUAL, a, 0.0) for a in (x, y)))
        # The slope there depends on the direction, as that of √(xy) does, so no step may end there.
        root = algebra.apply(Op.SQRT, algebra.apply(Op.MULTIPLY, x, y))
        return labelled(algebra.where(is_origin, root, algebra.apply(Op.MULTIPLY, x, logarithm)), axes)
    elif np.any(logarithm == -math.inf):  # the other entries stay linear in x
        shape = algebra.broadcast(x, y)
        x, logarithm = (arithmetic.array(arithmetic.spread(a, shape)).ravel() for a in (x, logarithm))
        empty = logarithm == -math.inf
        product = algebra.nodes(algebra.apply(Op.MULTIPLY, x, np.where(empty, 0.0, logarithm)))
        product[empty] = algebra.apply(Op.MULTIPLY, x[empty], algebra.apply(Op.GATE, -math.inf, x[empty]))
        return labelled(settle(product.reshape(shape)), axes)
    return labelled(algebra.apply(Op.MULTIPLY, x, logarithm), axes)


def _polyval(arithmetic: Arithmetic, p: Any, x: Any) -> Value:
    if len(shape_of(coefficients := arithmetic.array(p))) != 1:
        raise ValueError("the coefficients of polyval must be a vector")
    x = arithmetic.number(x)
    total = labelled(settle(np.zeros(shape_of(x))), getattr(x, "axes", ()))
    for coefficient in coefficients.tolist():
        total = arithmetic.add([arithmetic.times(total, x), coefficient], [1.0, 1.0])
    return total


FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: _unary(Op[name.upper()]) for name in UNARY.split()},
    **{name: _binary(Op[name.upper()]) for name in BINARY.split()},
    **{name: _stepwise(getattr(np, name), name) for name in ("floor", "ceil")},
    "int": _stepwise(np.trunc, "int"),
    "round": _round,
    "mod": lambda arithmetic, x1, x2: of_constants(arithmetic, np.mod, "an argument of mod", [x1, x2]),
    "float": lambda arithmetic, x: arithmetic.number(x),
    "astype": _astype,
    "power": _binary(Op.RAISE),
    "huber": lambda arithmetic, a, width: arithmetic.apply(Op.HUBER, a, width),
    "add": lambda arithmetic, x1, x2: arithmetic.add([x1, x2], [1.0, 1.0]),
    "subtract": lambda arithmetic, x1, x2: arithmetic.minus(x1, x2),
    "negative": lambda arithmetic, x: arithmetic.add([x], [-1.0]),
    "reciprocal": lambda arithmetic, x: arithmetic.apply(Op.DIVIDE, 1.0, x),
    "log": _log,
    "log2": lambda arithmetic, x: _log(arithmetic, x, 2.0),
    "exp2": lambda arithmetic, x: arithmetic.apply(Op.RAISE, 2.0, x),
    "deg2rad": lambda arithmetic, x: arithmetic.times(x, math.pi / 180),
    "rad2deg": lambda arithmetic, x: arithmetic.times(x, 180 / math.pi),
    "logit": lambda arithmetic, x: arithmetic.minus(
        arithmetic.apply(Op.LOG, x), arithmetic.apply(Op.LOG1P, arithmetic.add([x], [-1.0]))
    ),
    "entr": lambda arithmetic, x: arithmetic.add([arithmetic.apply(Op.XLOGX, x)], [-1.0]),
    "rel_entr": lambda arithmetic, x, y: arithmetic.minus(
        arithmetic.apply(Op.XLOGX, x), _xlogy(arithmetic, x, y)
    ),
    "xlogy": _xlogy,
    "hypot": _hypot,
    "logaddexp": _logaddexp,
    "clip": _clip,
    "polyval": _polyval,
    "where": _where,
    "ndtr": lambda arithmetic, x: arithmetic.times(
        arithmetic.apply(Op.ERFC, arithmetic.times(x, -math.sqrt(0.5))), 0.5
    ),
    "isfinite": lambda arithmetic, x: Condition(_stepwise(np.isfinite, "isfinite")(arithmetic, x)),
    "isin": is_among,
    "logical_and": lambda arithmetic, x1, x2: arithmetic.both(x1, x2),
    "logical_or": lambda arithmetic, x1, x2: arithmetic.either(x1, x2),
    "logical_not": lambda arithmetic, x: arithmetic.negated(x),
}
