"""Functions that give lengths, lists to loop over, and tuples of indices."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from io_formats.escapes import label_of
from io_formats.json_model.arithmetic import Arithmetic, is_mask
from io_formats.json_model.comprehensions import length_of, members_of
from io_formats.json_model.label_values import sort
from io_formats.json_model.labels import Axis
from io_formats.json_model.lookup import as_labels
from io_formats.json_model.operands import Items, whole_number
from solver.autodiff.algebra import is_constant, shape_of


def _zip(arithmetic: Arithmetic, first: Any, *others: Any) -> Items:
    lengths = [length_of(arithmetic, each) for each in (first, *others)]
    arithmetic.algebra.check_size((max(lengths), len(lengths)))
    together = zip(*(members_of(arithmetic, each) for each in (first, *others)), strict=False)
    axis = _zipped_keys(arithmetic, [first, *others]) if len(set(lengths)) == 1 else None
    return Items([Items(members, "tuple") for members in together], "zip" if axis else "list", axis)


def _zipped_keys(arithmetic: Arithmetic, parts: list[Any]) -> Axis | None:
    """Columns of a table label its rows, and keep their names."""
    if not all(getattr(part, "name", "") and is_constant(getattr(part, "value", 0.0)) for part in parts):
        return None
    columns = [as_labels(arithmetic, part) for part in parts]
    if not all(type(column) is Items and column.are_labels() for column in columns):
        return None
    axis = Axis.of_keys((map(label_of, column.members) for column in columns), [part.name for part in parts])
    axis.rows, axis.is_zipped = columns[0].axis, True
    return axis


def _enumerate(arithmetic: Arithmetic, iterable: Any, start: Any = 0.0) -> Items:
    counts = whole_number(start, "the start") + np.arange(length_of(arithmetic, iterable), dtype=float)
    return _zip(arithmetic, counts, iterable)


def _sorted(arithmetic: Arithmetic, a: Any, /) -> Any:
    if type(a) is Items and a.are_labels():
        return Items(sort(a.members))
    return np.sort(np.ravel(arithmetic.constant(a, "the argument of sorted")))


def _indices(arrays: Any) -> Items:
    return Items([array.astype(float) for array in arrays], "tuple")


def nonzero(arithmetic: Arithmetic, a: Any) -> Items:
    return _indices(np.atleast_1d(arithmetic.constant(a, "a mask")).nonzero())


def _ix(arithmetic: Arithmetic, rows: Any, columns: Any) -> Items:
    first, second = (
        nonzero(arithmetic, key).members[0]
        if is_mask(key)
        else np.ravel(arithmetic.constant(key, "an index"))
        for key in (rows, columns)
    )
    return _indices([first[:, None], second[None, :]])


def _triangle(indices: Any) -> Callable[..., Items]:
    def function(arithmetic: Arithmetic, n: Any, k: Any = 0.0) -> Items:
        order, _ = arithmetic.algebra.check_size((whole_number(n, "the order", 0),) * 2)
        return _indices(indices(order, max(-order, min(whole_number(k, "k"), order))))

    return function


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "len": lambda arithmetic, a, /: float(length_of(arithmetic, a)),
    "shape": lambda arithmetic, a: Items(list(map(float, shape_of(arithmetic.number(a)))), "tuple"),
    "size": lambda arithmetic, a: float(math.prod(shape_of(arithmetic.number(a)))),
    "zip": _zip,
    "enumerate": _enumerate,
    "sorted": _sorted,
    "reversed": lambda arithmetic, a, /: Items(members_of(arithmetic, a)[::-1]),
    "nonzero": nonzero,
    "ix_": _ix,
    "triu_indices": _triangle(np.triu_indices),
    "tril_indices": _triangle(np.tril_indices),
}
