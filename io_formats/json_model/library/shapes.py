"""Functions that make, join and rearrange arrays and lists."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from io_formats.json_model.arithmetic import Arithmetic, is_mask
from io_formats.json_model.comprehensions import members_of
from io_formats.json_model.indexing import ALL, index
from io_formats.json_model.labels import Axis, axes_of, bare, labelled
from io_formats.json_model.operands import Condition, Items, flag, whole_number, whole_numbers
from solver.autodiff.algebra import Shape, Value, shape_of
from solver.lazy import sp


def axis_of(a: Value, axis: Any) -> int | None:
    """From 0, or None for all of them."""
    dimensions = len(shape_of(a))
    if axis is None:
        return None
    given = [whole_number(each, "the axis") for each in (axis.members if type(axis) is Items else [axis])]
    for k in given:
        if not -dimensions <= k < dimensions:
            raise ValueError(f"an array of shape {shape_of(a)} has no axis {k}")
    if not given or len({k % dimensions for k in given}) < len(given):
        raise ValueError("each axis must be given once")
    return given[0] % dimensions if len(given) == 1 else None


def _shape(arithmetic: Arithmetic, lengths: Sequence[Any], least: int = 0) -> Shape:
    """From m, n or from (m, n)."""
    if len(lengths) == 1 and type(bare(lengths[0])) not in (int, float):
        lengths = members_of(arithmetic, lengths[0])
    shape = tuple(whole_number(length, "a length", least) for length in lengths)
    if len(shape) > 2:
        raise ValueError(f"arrays have at most two dimensions, but this one has shape {shape}")
    return arithmetic.algebra.check_size(shape)


# Making.


def _full(arithmetic: Arithmetic, shape: Any, fill_value: Any) -> Value:
    lengths, value = _shape(arithmetic, [shape]), bare(arithmetic.number(fill_value))
    if arithmetic.algebra.broadcast(value, np.broadcast_to(0.0, lengths)) != lengths:
        raise ValueError(f"the shapes {shape_of(value)} and {lengths} do not fit")
    return arithmetic.spread(value, lengths).copy() if lengths else value


def _full_like(arithmetic: Arithmetic, a: Any, fill_value: Any) -> Value:
    a = arithmetic.number(a)
    return labelled(_full(arithmetic, Items(list(map(float, shape_of(a)))), fill_value), axes_of(a))


def _eye(arithmetic: Arithmetic, N: Any, M: Any = None, k: Any = 0.0) -> Value:
    m, n = (
        _shape(arithmetic, [float(whole_number(each, "the length", 0))])[0]
        for each in (N, N if M is None else M)
    )
    offset = whole_number(k, "k")
    return (
        sp.csr_array(sp.eye_array(m, n, k=offset) if -m < offset < n else (m, n)) if m and n else np.eye(m, n)
    )


def _arange(arithmetic: Arithmetic, start: Any, stop: Any = None, step: Any = 1.0) -> Value:
    if stop is None:
        start, stop = 0.0, float(whole_number(start, "the length", 0))
    first, end, stride = (arithmetic.constant(each, "an argument of arange") for each in (start, stop, step))
    if any(type(each) is not float or not math.isfinite(each) for each in (first, end, stride)) or not stride:
        raise ValueError("arange takes finite numbers, and a step that is not 0")
    arithmetic.algebra.check_size((int(min(max((end - first) / stride, 0), 1e18)),))
    return np.arange(first, end, stride)


def _range(arithmetic: Arithmetic, start: Any, stop: Any = None, step: Any = 1.0, /) -> Value:
    ends = (0.0, start, step) if stop is None else (start, stop, step)
    return _arange(arithmetic, *(float(whole_number(each, "an argument of range")) for each in ends))


def _linspace(arithmetic: Arithmetic, start: Any, stop: Any, num: Any = 50.0, endpoint: Any = 1.0) -> Value:
    count = arithmetic.algebra.check_size((whole_number(num, "the number of points", 0),))[0]
    ends = [bare(arithmetic.number(end)) for end in (start, stop)]
    if any(map(shape_of, ends)):
        raise ValueError("the ends of linspace must be scalars")
    if all(type(end) is float for end in ends):
        return np.linspace(ends[0], ends[1], count, endpoint=flag(endpoint, "endpoint"))
    shares = np.linspace(0, 1, count, endpoint=flag(endpoint, "endpoint"))
    return arithmetic.add(
        [arithmetic.times(ends[0], 1 - shares), arithmetic.times(ends[1], shares)], [1.0, 1.0]
    )


# Joining.


def _joined(arithmetic: Arithmetic, parts: Sequence[Any], k: int) -> Value:
    """Along the axis k. Matrices are aligned on the other, and labels carry over if all parts have them."""
    values = [a if shape_of(a) else arithmetic.array(a) for a in map(arithmetic.number, parts)]
    if not values:
        raise ValueError("there is nothing to join")
    k, across = axis_of(values[0], float(k)) or 0, None
    arrays = list(map(bare, values))
    for i, a in enumerate(values):
        if len(a.shape) != len(values[0].shape) or (
            len(a.shape) == 2 and a.shape[1 - k] != values[0].shape[1 - k]
        ):
            raise ValueError(f"the shapes {values[0].shape} and {a.shape} do not fit")
        if len(a.shape) == 2:
            across, arrays[i] = arithmetic.meet(across, axes_of(a)[1 - k], arrays[i], 1 - k)
    result = np.concatenate(arithmetic.alike(arrays), k)
    own = [axes_of(a)[k] for a in values]
    is_labelled = all(axis and not axis.is_inferred for axis in own)
    whole = Axis(label for axis in own if axis for label in axis.labels)
    axes = [Axis(whole.labels, whole) if is_labelled else None, across][: result.ndim]
    result = labelled(result, tuple(axes[::-1] if k else axes))
    return Condition(result) if all(map(is_mask, parts)) else result


def concatenate(arithmetic: Arithmetic, arrays: Any, *others: Any, axis: Any = 0.0) -> Value:
    """Of a list, as in NumPy, or of all its arguments."""
    if (
        type(arrays) is Items
        and len(others) == 1
        and type(others[0]) is float
        and _has_arrays(arithmetic, arrays)
    ):
        axis, others = others[0], ()
    parts = [arrays, *others] if others or type(arrays) is not Items or not arrays.members else arrays.members
    if axis is None or (
        len(parts) == 1 and parts[0] is arrays and len(shape_of(arithmetic.number(arrays))) == 2
    ):
        return _joined(arithmetic, [_ravel(arithmetic, part) for part in parts], 0)
    k = whole_number(axis, "the axis")
    is_list_of_vectors = parts[0] is not arrays and len(shape_of(arithmetic.number(parts[0]))) == 1
    return _joined(
        arithmetic, parts, 0 if is_list_of_vectors and k in (1, -2) else k
    )  # unlike NumPy, but as released


def _has_arrays(arithmetic: Arithmetic, items: Items) -> bool:
    return any(shape_of(arithmetic.number(member)) for member in items.members)


def _matrices(arithmetic: Arithmetic, tup: Any, keys: list[Any]) -> list[Value]:
    """Each vector gets a second axis by these keys."""
    parts = [
        a if shape_of(arithmetic.number(a)) else arithmetic.array(a) for a in members_of(arithmetic, tup)
    ]
    return [a if len(shape_of(arithmetic.number(a))) == 2 else index(arithmetic, a, keys) for a in parts]


def vstack(arithmetic: Arithmetic, tup: Any) -> Value:
    return _joined(arithmetic, _matrices(arithmetic, tup, [None, ALL]), 0)


def _hstack(arithmetic: Arithmetic, tup: Any) -> Value:
    parts = members_of(arithmetic, tup)
    return _joined(arithmetic, parts, int(any(len(shape_of(arithmetic.number(a))) == 2 for a in parts)))


def _stack(arithmetic: Arithmetic, arrays: Any, axis: Any = 0.0) -> Value:
    stacked = arithmetic.number(arrays)
    return arithmetic.transpose(stacked) if axis_of(stacked, axis) else stacked


# Rearranging.


def _reshape(arithmetic: Arithmetic, a: Any, *lengths: Any, shape: Any = None, order: Any = "C") -> Value:
    if not lengths and shape is None:
        raise ValueError("reshape needs the new shape")
    wanted, layout = _shape(arithmetic, lengths or [shape], -1), _order(order)

    def reshaped(array: Any) -> Any:
        try:
            return array.reshape(wanted, order=layout)
        except ValueError:
            raise ValueError(f"the shape {array.shape} cannot be reshaped to {wanted}") from None

    return arithmetic.rearranged(a, reshaped)


def _order(order: Any) -> str:
    if type(order) is not str or order not in ("C", "F"):
        raise ValueError("the order must be 'C' or 'F'")
    return order


def _ravel(arithmetic: Arithmetic, a: Any, order: Any = "C") -> Value:
    return arithmetic.rearranged(a, lambda array: array.ravel(_order(order)))


def _squeeze(arithmetic: Arithmetic, a: Any, axis: Any = None) -> Value:
    shape, k = shape_of(value := arithmetic.number(a)), axis_of(arithmetic.number(a), axis)
    keys = [0.0 if length == 1 and k in (None, j) else ALL for j, length in enumerate(shape)]
    return index(arithmetic, a, keys) if keys else value


def _roll(arithmetic: Arithmetic, a: Any, shift: Any, axis: Any = None) -> Value:
    k = None if axis is None else float(whole_number(axis, "the axis"))
    return arithmetic.rearranged(
        a, lambda array: np.roll(array, whole_number(shift, "the shift"), axis_of(array, k))
    )


def _tile(arithmetic: Arithmetic, A: Any, reps: Any) -> Value:
    counts = _shape(arithmetic, [reps])
    arithmetic.algebra.check_size((*shape_of(arithmetic.number(A)), *counts))
    return arithmetic.rearranged(A, lambda array: np.tile(array, counts))


def _repeat(arithmetic: Arithmetic, a: Any, repeats: Any, axis: Any = None) -> Value:
    counts = whole_numbers(arithmetic.number(repeats), "repeats")

    def repeated(array: Any) -> Any:
        k = axis_of(array, axis)
        length = array.size if k is None else array.shape[k]
        if np.ndim(counts) > 1 or np.size(counts) not in (1, length) or np.any(counts < 0):
            raise ValueError(f"repeats must be one count, or {length} of them")
        total = int(np.broadcast_to(counts, length).sum(dtype=float))
        arithmetic.algebra.check_size((total, array.size // max(length, 1)))
        return np.repeat(array, counts, k)

    return arithmetic.rearranged(a, repeated)


def _take(arithmetic: Arithmetic, a: Any, indices: Any, axis: Any = None) -> Value:
    k = axis_of(arithmetic.number(a), axis)
    return index(
        arithmetic, _ravel(arithmetic, a) if k is None else a, [*[ALL] * (k or 0), arithmetic.number(indices)]
    )


def _array(arithmetic: Arithmetic, object: Any) -> Value:
    value = bare(arithmetic.number(object))
    return Condition(value) if is_mask(object) else value


def _delete(arithmetic: Arithmetic, arr: Any, obj: Any, axis: Any = None) -> Value:
    k = axis_of(a := arithmetic.number(arr), axis)
    if k is None and len(shape_of(a)) != 1:
        a = _ravel(arithmetic, a)
    positions = labelled(np.arange(a.shape[k or 0], dtype=float), (axes_of(a)[k or 0],))
    gone = arithmetic.constant(index(arithmetic, positions, [obj]), "an index")
    return index(arithmetic, a, [*[ALL] * (k or 0), Condition(1.0 - np.isin(bare(positions), gone))])


def _expand_dims(arithmetic: Arithmetic, a: Any, axis: Any) -> Value:
    k = axis_of(
        np.empty((0,) * (len(shape_of(arithmetic.number(a))) + 1)), float(whole_number(axis, "the axis"))
    )
    return index(arithmetic, a, [*[ALL] * (k or 0), None])


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "zeros": lambda arithmetic, shape: _full(arithmetic, shape, 0.0),
    "ones": lambda arithmetic, shape: _full(arithmetic, shape, 1.0),
    "full": _full,
    "zeros_like": lambda arithmetic, a: _full_like(arithmetic, a, 0.0),
    "ones_like": lambda arithmetic, a: _full_like(arithmetic, a, 1.0),
    "full_like": _full_like,
    "eye": _eye,
    "arange": _arange,
    "linspace": _linspace,
    "array": _array,
    "copy": lambda arithmetic, a: a,
    "concatenate": concatenate,
    "append": lambda arithmetic, arr, values, axis=None: concatenate(
        arithmetic, Items([arr, values]), axis=axis
    ),
    "vstack": vstack,
    "hstack": _hstack,
    "column_stack": lambda arithmetic, tup: _joined(arithmetic, _matrices(arithmetic, tup, [ALL, None]), 1),
    "stack": _stack,
    "reshape": _reshape,
    "ravel": _ravel,
    "squeeze": _squeeze,
    "transpose": lambda arithmetic, a: arithmetic.transpose(a),
    "flip": lambda arithmetic, m, axis=None: arithmetic.rearranged(m, lambda a: np.flip(a, axis_of(a, axis))),
    "roll": _roll,
    "tile": _tile,
    "repeat": _repeat,
    "take": _take,
    "range": _range,
    "delete": _delete,
    "expand_dims": _expand_dims,
    "broadcast_to": lambda arithmetic, array, shape: _full(arithmetic, shape, array),
}
