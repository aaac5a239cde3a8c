"""The functions that an expression may call, and indexing. Misuse raises ValueError."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from solver.autodiff.algebra import Algebra, Value, is_constant, settle, shape_of
from solver.autodiff.operations import Op

LARGEST_WHOLE = 2**53


class Comparison(NamedTuple):
    signs: list[str]
    sides: list[Value]


class Function(NamedTuple):
    """`build` takes the algebra and the arguments. `most` is None for any number of them."""

    build: Callable[..., Value]
    least: int = 1
    most: int | None = 1


def whole_numbers(a: Value, role: str) -> Any:
    if not is_constant(a):
        raise ValueError(f"{role} cannot depend on the variables")
    if type(a) is float and a.is_integer() and abs(a) < LARGEST_WHOLE:
        return int(a)
    if sp.issparse(a):
        raise ValueError(f"{role} cannot be a sparse matrix")
    wrong = np.extract((a != np.floor(a)) | (np.abs(a) >= LARGEST_WHOLE), a)
    if len(wrong):
        raise ValueError(f"{role} must be a whole number, but is {wrong[0]:g}")
    return a.astype(np.int64)


def whole_number(a: Value, role: str, least: float = -math.inf) -> int:
    if shape_of(a):
        raise ValueError(f"{role} must be one number, but has shape {shape_of(a)}")
    number: int = whole_numbers(a, role)
    if number < least:
        raise ValueError(f"{role} cannot be {number}")
    return number


def index(algebra: Algebra, a: Value, keys: list[Any]) -> Value:
    shape = shape_of(a)
    if len(shape) == len(keys) == 1 and type(i := keys[0]) is float and i.is_integer() and 0 <= i < shape[0]:
        return a.item(int(i))  # x[3], of which a model written term by term is full
    if not keys or len(keys) > len(shape):
        kind = f"an array of shape {shape}" if shape else "a scalar"
        raise ValueError(f"{kind} cannot take {len(keys)} {'index' if len(keys) == 1 else 'indices'}")
    keys = [key if type(key) is slice else whole_numbers(key, "an index") for key in keys]
    for key, length in zip(keys, shape, strict=False):
        for end in [key] if type(key) is int else [] if type(key) is slice else _extremes(key):
            if not -length <= end < length:
                raise ValueError(f"the index {end} is out of range for {length} entries, counted from 0")
    if lists := [key for key in keys if isinstance(key, np.ndarray)]:
        keys += [slice(None)] * (len(shape) - len(keys))
        sliced = [len(range(n)[key]) for key, n in zip(keys, shape, strict=True) if type(key) is slice]
        algebra.check_size((*algebra.broadcast(*lists), *sliced))
    if isinstance(a, sp.sparray) and all(type(key) is slice for key in keys):
        return sp.csr_array(a)[tuple(keys)]
    if isinstance(a, sp.sparray) and type(keys[0]) is int:  # one row, without making the rest dense
        a, keys[0] = sp.csr_array(a)[[keys[0]]], 0
    return settle(algebra.dense(a)[tuple(keys)])


def _extremes(key: Any) -> list[int]:
    return [key.min(), key.max()] if key.size else []


def stack(algebra: Algebra, items: list[Value]) -> Value:
    """A list literal."""
    for item in items:
        if shape_of(item) != shape_of(items[0]):
            raise ValueError(f"the shapes {shape_of(items[0])} and {shape_of(item)} do not fit in one list")
    return settle(np.array(_alike(algebra, items), float if all(map(is_constant, items)) else np.int32))


def _alike(algebra: Algebra, parts: list[Value]) -> list[Value]:
    """All dense constants, or all expressions."""
    algebra.check_size((sum(math.prod(shape_of(part)) for part in parts),))
    return list(map(algebra.dense if all(map(is_constant, parts)) else algebra.nodes, parts))


def _array(a: Value) -> Any:
    return np.array([a], np.int32 if type(a) is int else float) if not shape_of(a) else a


def _concatenate(algebra: Algebra, *parts: Value, axis: Value = 0.0) -> Value:
    arrays, along = list(map(_array, _alike(algebra, list(parts)))), whole_number(axis, "the axis")
    first = arrays[0].shape
    if not -len(first) <= along < len(first):
        raise ValueError(f"an array of shape {first} has no axis {along}")
    for array in arrays:
        if array.ndim != len(first) or (
            array.ndim == 2 and array.shape[along - 1 & 1] != first[along - 1 & 1]
        ):
            raise ValueError(f"the shapes {first} and {array.shape} do not fit")
    if len(arrays) == 1 and len(first) == 2:  # NumPy's concatenate([a, b]), which joins the rows
        return arrays[0].ravel()
    return np.concatenate(arrays, along)


def _reshape(algebra: Algebra, a: Value, *lengths: Value) -> Value:
    shape = tuple(whole_number(length, "a length", -1) for length in lengths)
    array, shape = _array(algebra.dense(a)), algebra.check_size(shape)
    try:
        return array.reshape(shape)
    except ValueError:
        raise ValueError(f"the shape {shape_of(a)} cannot be reshaped to {shape}") from None


def _sum(algebra: Algebra, a: Value, axis: Value = None) -> Value:
    return algebra.sum(a, None if axis is None else whole_number(axis, "the axis"))


def _dot(algebra: Algebra, a: Value, b: Value) -> Value:
    return algebra.matmul(a, b) if shape_of(a) and shape_of(b) else algebra.apply(Op.MULTIPLY, a, b)


def _trace(algebra: Algebra, a: Value) -> Value:
    if len(shape_of(a)) != 2:
        raise ValueError(f"a matrix is needed, but the shape is {shape_of(a)}")
    return algebra.sum(a.diagonal())


def _where(algebra: Algebra, test: Any, a: Value, b: Value) -> Value:
    if type(test) is not Comparison or len(test.signs) != 1:
        raise ValueError("the first argument of where must be one comparison, such as x > 0")
    sign, sides = test.signs[0], test.sides
    op = Op.EQUAL if sign == "==" else Op.LESS_EQUAL if sign.endswith("=") else Op.LESS
    return algebra.where(algebra.apply(op, *(sides[::-1] if sign[0] == ">" else sides)), a, b)


def _of_length(make: Callable[[int], Value]) -> Function:
    return Function(lambda algebra, n: make(algebra.check_size((whole_number(n, "the length", 0),))[0]))


def _entry_by_entry(op: Op, algebra: Algebra, *arguments: Value) -> Value:
    return algebra.apply(op, *arguments)


_UNARY = "exp log log1p log10 sqrt sin cos tan arcsin arccos arctan sinh cosh tanh abs sign erf square"
FUNCTIONS = {
    **{
        name: Function(partial(_entry_by_entry, Op[name.upper()]))
        for name in [*_UNARY.split(), "softplus", "xlogx"]
    },
    **{
        name: Function(partial(_entry_by_entry, Op[name.upper()]), 2, 2)
        for name in ["arctan2", "minimum", "maximum", "huber"]
    },
    "where": Function(_where, 3, 3),
    "sum": Function(_sum, 1, 2),
    "prod": Function(lambda algebra, a: algebra.reduce(Op.MULTIPLY, a, 1.0)),
    "dot": Function(_dot, 2, 2),
    "norm": Function(Algebra.norm),
    "logsumexp": Function(Algebra.logsumexp),
    "cumsum": Function(Algebra.cumsum),
    "reshape": Function(_reshape, 2, 3),
    "concatenate": Function(_concatenate, 1, None),
    "eye": _of_length(lambda n: sp.csr_array(sp.eye_array(n)) if n else np.eye(0)),
    "ones": _of_length(np.ones),
    "arange": _of_length(lambda n: np.arange(n, dtype=float)),
    "trace": Function(_trace),
    "det": Function(lambda algebra, a: algebra.determinant(Op.DET, a)),
    "logdet": Function(lambda algebra, a: algebra.determinant(Op.LOGDET, a)),
}
WITH_AXIS = ("sum", "concatenate")
