"""The methods of pandas for tables with a row for each combination of keys. Misuse raises ValueError."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from io_formats.diagnostics import nearest, quote
from io_formats.escapes import label_of
from io_formats.json_model.alignment import ABSENT, distinct_keys, order_of
from io_formats.json_model.arithmetic import Arithmetic, is_mask
from io_formats.json_model.indexing import index, rows_taken
from io_formats.json_model.label_values import sort
from io_formats.json_model.labels import Axis, Labelled, axes_of, bare, labelled, summed_axes
from io_formats.json_model.library.reductions import largest, smallest
from io_formats.json_model.lookup import ALL, as_labels
from io_formats.json_model.operands import Grouped, Items, axis_from, flag, whole_number
from solver.autodiff.algebra import Algebra, Value, shape_of
from solver.autodiff.operations import Op
from solver.lazy import sp

# Making groups.


def _groupby(arithmetic: Arithmetic, a: Any, by: Any = None, *, level: Any = None) -> Grouped:
    value = arithmetic.number(a)
    table = a.table if type(a) is Labelled and a.table and a.table.shape[0] == 1 else value
    if (by is None) == (level is None) or not shape_of(table):
        raise ValueError("groupby takes an array, and a key's name, a list of them or a column")
    given = level if by is None else by
    is_list = type(given) is Items and given.kind in ("list", "tuple") and not given.axis
    is_list = is_list and not (by is not None and _is_column_of_values(given, table))
    wishes = given.members if is_list else [given]
    if level is None and not any(type(wish) is str for wish in wishes) and shape_of(value):
        table = value
    columns = [
        _key(table, wish) if level is not None else _column(arithmetic, table, wish) for wish in wishes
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
    if own and (used := [wish for wish in wishes if type(wish) is str and wish in own.places]):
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
            return _key(a, by)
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


def _level(axis: Axis | None, level: Any) -> int:
    """Of a key that is given by name or by number."""
    if axis is None:
        raise ValueError('this array has no keys; beside "file", "index" names their columns')
    if type(level) is str:
        if not level or level not in axis.names:
            raise ValueError(f"there is no key {quote(level)}{nearest(level, axis.names)}")
        return axis.names.index(level)
    if not -len(axis.keys) <= (k := whole_number(level, "the level")) < len(axis.keys):
        raise ValueError(f"there is no level {k} among {len(axis.keys)} keys, counted from 0")
    return k % len(axis.keys)


def _key(a: Any, level: Any) -> Items:
    axis = a.axis if type(a) is Items else next(iter(axes_of(a)), None)
    k = _level(axis, level)
    assert axis
    return Items(axis.keys[k], "column", axis, axis.names[k])


def columns_of_groups(arithmetic: Arithmetic, grouped: Grouped, keys: list[Any]) -> Grouped:
    if len(keys) != 1:
        raise ValueError("groups take a column's name, or a list of them")
    a = grouped.value
    table = a.table if type(a) is Labelled and a.table else a
    return grouped._replace(value=arithmetic.number(index(arithmetic, table, [ALL, *keys])))


# What groups give.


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
        raise ValueError("shift needs a value for the rows that have none: shift(1, fill_value=0)")
    step, order = whole_number(periods, "the shift"), np.full(len(grouped.members), ABSENT)
    for rows in _rows_of_each(grouped):
        sources = np.arange(len(rows)) - step
        has_one = (sources >= 0) & (sources < len(rows))
        order[rows[has_one]] = rows[sources[has_one]]
    return _filled(arithmetic, grouped.value, order, axes_of(grouped.value)[0], fill_value)


def _filled(arithmetic: Arithmetic, a: Value, order: Any, rows: Axis | None, fill_value: Any) -> Value:
    """The rows of `a` in this order. The fill value, which may be labelled, serves where one is ABSENT."""
    taken, axes = arithmetic.taken(bare(a), order, 0), (rows, *axes_of(a)[1:])
    fill = arithmetic.conformed(fill_value, taken.shape, axes)
    if arithmetic.algebra.broadcast(taken, fill) != taken.shape:
        raise ValueError(f"a fill_value of shape {shape_of(fill)} does not fit the shape {taken.shape}")
    taken, fill = arithmetic.alike([taken, arithmetic.spread(fill, taken.shape)])
    return labelled(
        np.where((np.asarray(order) == ABSENT).reshape(-1, *[1] * (taken.ndim - 1)), fill, taken), axes
    )


def _shift_all(arithmetic: Arithmetic, a: Any, periods: Any = 1.0, fill_value: Any = None) -> Value:
    if not shape_of(a := arithmetic.number(a)):
        raise ValueError("a scalar cannot be shifted")
    return _shift(arithmetic, Grouped(a, Axis([""]), np.zeros(a.shape[0], int)), periods, fill_value)


# Other labels and shapes.


def _labelled_rows(arithmetic: Arithmetic, a: Any, method: str) -> tuple[Labelled, Axis]:
    if type(a) is Labelled and a.table and a.table.shape[0] == 1:  # a file of one row
        a = a.table if a.table.shape[1] > 1 else Labelled(a.table.value[:, 0], a.table.axes[:1], a.table)
    if not (rows := next(iter(axes_of(a := arithmetic.number(a))), None)):
        raise ValueError(f'{method} needs row labels; beside "file", "index" names their columns')
    return a, rows


def _reindex(arithmetic: Arithmetic, a: Any, labels: Any, *, fill_value: Any = None) -> Value:
    a, rows = _labelled_rows(arithmetic, a, "reindex")
    wanted = axis_from(as_labels(arithmetic, labels))
    if wanted is None:
        raise ValueError("reindex takes a list of labels, such as F.index")
    if rows.repeated:
        raise ValueError(f"the label {quote(rows.repeated[0])} stands more than once")
    order = order_of(wanted, rows)
    if fill_value is None and ABSENT in order and rows not in a.summed:
        raise ValueError(
            f"{rows.lacks(wanted.labels[order.index(ABSENT)], 'label')}; fill_value=0 fills it in"
        )
    return _filled(arithmetic, a, order, wanted, 0.0 if fill_value is None else fill_value)


def _sort_index(arithmetic: Arithmetic, a: Any, *, ascending: Any = 1.0) -> Value:
    a, rows = _labelled_rows(arithmetic, a, "sort_index")
    ranks = [{label: k for k, label in enumerate(sort(list(level.places)))} for level in rows.levels]
    order = sorted(
        range(len(rows.labels)),
        key=lambda i: [rank[key[i]] for rank, key in zip(ranks, rows.keys, strict=True)],
        reverse=not flag(ascending, "ascending"),
    )
    value = arithmetic.taken(a.value, order, 0)
    return rows_taken(a, Labelled(value, (rows.take(order), *a.axes[1:])), np.array(order, int))


def _unstack(arithmetic: Arithmetic, a: Any, level: Any = -1.0, fill_value: Any = None) -> Value:
    a, axis = _labelled_rows(arithmetic, a, "unstack")
    if len(a.shape) != 1:
        raise ValueError("unstack takes one column, as in T['Demand'].unstack()")
    if len(axis.keys) == 1:
        raise ValueError('unstack needs several keys; beside "file", "index": ["Product", "Week"] gives two')
    if axis.repeated:
        raise ValueError(
            f"the label {quote(axis.repeated[0])} stands more than once; .groupby([...]).sum() adds them up"
        )
    across = _level(axis, level)
    sides: list[Sequence[int]] = [[k for k in range(len(axis.keys)) if k != across], [across]]
    own = [Axis.of_keys([axis.keys[k] for k in side], [axis.names[k] for k in side]) for side in sides]
    rows, columns = (distinct_keys(each.keys, each.names) for each in own)
    order = np.full(arithmetic.algebra.check_size((len(rows.labels), len(columns.labels))), ABSENT)
    order[order_of(own[0], rows), order_of(own[1], columns)] = np.arange(len(axis.labels))
    is_sum = fill_value is None and axis in summed_axes(a)
    if fill_value is None and not is_sum and len(gaps := np.argwhere(order == ABSENT)):
        pair = f"{quote(rows.labels[gaps[0, 0]])} and {quote(columns.labels[gaps[0, 1]])}"
        raise ValueError(f"there is no entry for {pair}; unstack(fill_value=0) fills it in")
    if shape_of(fill := 0.0 if fill_value is None else arithmetic.number(fill_value)):
        raise ValueError("the fill_value of unstack must be one number")
    value = _filled(arithmetic, a.value, order.ravel(), None, fill).reshape(order.shape)
    return labelled(value, (rows, columns), (rows, columns) * is_sum)


def _stack(arithmetic: Arithmetic, a: Any) -> Value:
    a = a.table if type(a) is Labelled and a.table else arithmetic.number(a)
    if len(shape_of(a)) != 2:
        raise ValueError(".stack() takes a matrix; stack([a, b]) joins arrays, as in NumPy")
    (m, n), value = a.shape, arithmetic.algebra.dense(bare(a)).ravel()
    rows, columns = (axis or Axis(map(str, range(k))) for axis, k in zip(axes_of(a), (m, n), strict=True))
    keys = [[label for label in key for _ in range(n)] for key in rows.keys]
    axis = Axis.of_keys([*keys, *(key * m for key in columns.keys)], rows.names + columns.names)
    return labelled(value, (axis,), (axis,) * all(each in summed_axes(a) for each in (rows, columns)))


METHODS: dict[str, Callable[..., Any]] = {
    "groupby": _groupby,
    "unstack": _unstack,
    "stack": _stack,
    "reindex": _reindex,
    "sort_index": _sort_index,
    "shift": _shift_all,
    "get_level_values": lambda arithmetic, a, level: _key(a, level),
}
GROUP_METHODS: dict[str, Callable[..., Any]] = {
    "sum": lambda arithmetic, grouped: _by_group(grouped, _sums(arithmetic, grouped), is_sum=True),
    "mean": _mean,
    "size": _size,
    "min": _extreme(smallest),
    "max": _extreme(largest),
    "cumsum": _cumsum,
    "shift": _shift,
}
