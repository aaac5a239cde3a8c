"""groupby, and what its groups give. Misuse raises ValueError."""

from collections.abc import Callable
from typing import Any

import numpy as np

from io_formats.diagnostics import nearest, quote
from io_formats.escapes import label_of
from io_formats.json_model.alignment import ABSENT, distinct_keys
from io_formats.json_model.arithmetic import Arithmetic, is_mask
from io_formats.json_model.indexing import index
from io_formats.json_model.labels import Axis, Labelled, axes_of, bare, labelled
from io_formats.json_model.library.reductions import largest, smallest
from io_formats.json_model.lookup import ALL, as_labels
from io_formats.json_model.operands import Grouped, Items, whole_number
from io_formats.json_model.reshaping import filled, key_column
from solver.autodiff.algebra import Algebra, Value, shape_of
from solver.autodiff.operations import Op
from solver.lazy import sp


def _groupby(arithmetic: Arithmetic, a: Any, by: Any = None, *, level: Any = None) -> Grouped:
    value = arithmetic.number(a)
    table = a.table if type(a) is Labelled and a.table and a.table.shape[0] == 1 else value
    if (by is None) == (level is None) or not shape_of(table):
        raise ValueError("groupby takes an array, and a key's name, a list of them or a column")
    given = level if by is None else by
    is_list = type(given) is Items and given.kind in ("list", "tuple") and not given.axis
    is_list = is_list and not (by is not None and _is_column_of_values(given, table))
    groupers = given.members if is_list else [given]
    if level is None and not any(type(grouper) is str for grouper in groupers) and shape_of(value):
        table = value
    columns = [
        key_column(table, grouper) if level is not None else _column(arithmetic, table, grouper)
        for grouper in groupers
    ]
    if not columns:
        raise ValueError("groupby needs a key")
    keys = [[label_of(label) for label in column.members] for column in columns]
    names = [column.name for column in columns]
    groups = distinct_keys(keys, names)
    if groups.repeated:
        raise ValueError(f"the keys hold commas, so that two groups are named {quote(groups.repeated[0])}")
    members = np.array([groups.places[label] for label in Axis.of_keys(keys).labels], int)
    own = axes_of(table)[1] if len(table.shape) == 2 else None
    if own and (used := [grouper for grouper in groupers if type(grouper) is str and grouper in own.places]):
        table = index(arithmetic, table, [ALL, Items([name for name in own.labels if name not in used])])
    return Grouped(table, groups, members)


def _is_column_of_values(given: Items, a: Value) -> bool:
    """As ['x', 'y', 'x'] is for three entries, if none of these names a key or a column."""
    if len(given.members) != a.shape[0] or not all(type(each) in (str, float) for each in given.members):
        return False
    return set(_names(a)).isdisjoint(given.members)


def _names(a: Value) -> list[str]:
    rows, *others = axes_of(a)
    columns = [label for axis in others if axis for label in axis.labels]
    return list(dict.fromkeys([*(rows.names if rows else ()), *getattr(a, "texts", ()), *columns]))


def _column(arithmetic: Arithmetic, a: Value, by: Any) -> Items:
    """The label of each row's group."""
    rows = axes_of(a)[0]
    if type(by) is str:
        if rows and by in rows.names:
            return key_column(a, by)
        if by not in _names(a):
            hint = nearest(by, _names(a))
            raise ValueError(
                f"there is no key {quote(by)}{hint}; a table's column serves too: groupby(T[{quote(by)}])"
            )
        cells = Items(a.texts[by]) if by in a.texts else index(arithmetic, a, [ALL, by])
        return _as_column(arithmetic, cells)._replace(name=by)
    column = _as_column(arithmetic, by)
    places = labelled(np.arange(len(column.members), dtype=float), (column.axis,))
    order = arithmetic.conformed(places, a.shape[:1], (rows,))
    if shape_of(order) != a.shape[:1]:
        raise ValueError(f"a column of {len(column.members)} entries cannot group {a.shape[0]} rows")
    return column._replace(members=[column.members[int(k)] for k in order])


def _as_column(arithmetic: Arithmetic, by: Any) -> Items:
    column = as_labels(arithmetic, arithmetic.number(by) if is_mask(by) else by)
    if type(column) is np.ndarray:  # an empty one
        return Items([], "column")
    if type(column) is not Items or not all(type(label) is str for label in column.members):
        raise ValueError("groupby takes a key's name, a list of them or a column")
    return column


def columns_of_groups(arithmetic: Arithmetic, grouped: Grouped, keys: list[Any]) -> Grouped:
    if len(keys) != 1:
        raise ValueError("groups take a column's name, or a list of them")
    a = grouped.value
    table = a.table if type(a) is Labelled and a.table else a
    return grouped._replace(value=arithmetic.number(index(arithmetic, table, [ALL, *keys])))


def _by_group(grouped: Grouped, value: Value, *, is_sum: bool = False) -> Value:
    """One column is a vector that still knows its name, as in a file."""
    a, summed = grouped.value, (grouped.groups,) * is_sum
    columns = axes_of(getattr(a, "table", None) or a)[1:]
    if not (columns and columns[0] and len(columns[0].labels) == 1):
        return labelled(value, (grouped.groups, *axes_of(a)[1:]), summed)
    table = labelled(value.reshape(-1, 1), (grouped.groups, *columns), summed)
    result = Labelled(value.ravel(), (grouped.groups,), table)
    result.summed = summed
    return result


def _sums(arithmetic: Arithmetic, grouped: Grouped) -> Value:
    count, value = len(grouped.members), arithmetic.algebra.dense(bare(grouped.value))
    shape = len(grouped.groups.labels), count
    return arithmetic.algebra.matmul(
        sp.csr_array((np.ones(count), (grouped.members, np.arange(count))), shape=shape), value
    )


def _counts(grouped: Grouped) -> Value:
    return np.bincount(grouped.members, minlength=len(grouped.groups.labels)).astype(float)


def _mean(arithmetic: Arithmetic, grouped: Grouped) -> Value:
    sums = _sums(arithmetic, grouped)
    counts = _counts(grouped).reshape(-1, *[1] * (sums.ndim - 1))
    return _by_group(grouped, arithmetic.algebra.apply(Op.DIVIDE, sums, counts))


def _size(arithmetic: Arithmetic, grouped: Grouped) -> Value:
    return labelled(_counts(grouped), (grouped.groups,), (grouped.groups,))


def _rows_of_each(grouped: Grouped) -> list[Any]:
    order = np.argsort(grouped.members, kind="stable")
    return np.split(order, np.cumsum(_counts(grouped), dtype=int))[:-1]


def _each(arithmetic: Arithmetic, grouped: Grouped, function: Callable[[Algebra, Value, int], Value]) -> Any:
    value = arithmetic.algebra.dense(bare(grouped.value))
    return [function(arithmetic.algebra, value[rows], 0) for rows in _rows_of_each(grouped)]


def _extreme(function: Callable[[Algebra, Value, int], Value]) -> Callable[..., Value]:
    return lambda arithmetic, grouped: _by_group(
        grouped, arithmetic.array(Items(_each(arithmetic, grouped, function)))
    )


def _cumsum(arithmetic: Arithmetic, grouped: Grouped) -> Value:
    result = arithmetic.algebra.dense(bare(grouped.value)).copy()
    for rows, sums in zip(_rows_of_each(grouped), _each(arithmetic, grouped, Algebra.cumsum), strict=True):
        result[rows] = sums
    return labelled(result, axes_of(grouped.value))


def _shift(arithmetic: Arithmetic, grouped: Grouped, periods: Any = 1.0, fill_value: Any = None) -> Value:
    if fill_value is None:
        raise ValueError(
            "the first row needs a value, as in shift(1, fill_value=0); a[1:] - a[:-1].values has none"
        )
    step, order = whole_number(periods, "the shift"), np.full(len(grouped.members), ABSENT)
    for rows in _rows_of_each(grouped):
        sources = np.arange(len(rows)) - step
        has_one = (sources >= 0) & (sources < len(rows))
        order[rows[has_one]] = rows[sources[has_one]]
    return filled(arithmetic, grouped.value, order, axes_of(grouped.value)[0], fill_value)


def _shift_all(arithmetic: Arithmetic, a: Any, periods: Any = 1.0, fill_value: Any = None) -> Value:
    if not shape_of(a := arithmetic.number(a)):
        raise ValueError("a scalar cannot be shifted")
    return _shift(arithmetic, Grouped(a, Axis([""]), np.zeros(a.shape[0], int)), periods, fill_value)


METHODS: dict[str, Callable[..., Any]] = {"groupby": _groupby, "shift": _shift_all}
GROUP_METHODS: dict[str, Callable[..., Any]] = {
    "sum": lambda arithmetic, grouped: _by_group(grouped, _sums(arithmetic, grouped), is_sum=True),
    "mean": _mean,
    "size": _size,
    "min": _extreme(smallest),
    "max": _extreme(largest),
    "cumsum": _cumsum,
    "shift": _shift,
}
