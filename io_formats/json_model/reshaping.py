"""The methods of pandas that give an array other labels or another shape. Misuse raises ValueError."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from io_formats.diagnostics import nearest, quote
from io_formats.json_model.alignment import ABSENT, distinct_keys, order_of
from io_formats.json_model.arithmetic import Arithmetic
from io_formats.json_model.indexing import rows_taken
from io_formats.json_model.label_values import sort
from io_formats.json_model.labels import Axis, Labelled, axes_of, bare, labelled, summed_axes
from io_formats.json_model.lookup import as_labels
from io_formats.json_model.operands import Items, axis_from, flag, whole_number
from solver.autodiff.algebra import Value, shape_of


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


def key_column(a: Any, level: Any) -> Items:
    axis = a.axis if type(a) is Items else next(iter(axes_of(a)), None)
    k = _level(axis, level)
    assert axis
    return Items(axis.keys[k], "column", axis, axis.names[k])


def filled(arithmetic: Arithmetic, a: Value, order: Any, rows: Axis | None, fill_value: Any) -> Value:
    """The rows of `a` in this order. The fill value, which may be labelled, serves where one is ABSENT."""
    taken, axes = arithmetic.taken(bare(a), order, 0), (rows, *axes_of(a)[1:])
    fill = arithmetic.conformed(fill_value, taken.shape, axes)
    if arithmetic.algebra.broadcast(taken, fill) != taken.shape:
        raise ValueError(f"a fill_value of shape {shape_of(fill)} does not fit the shape {taken.shape}")
    taken, fill = arithmetic.alike([taken, arithmetic.spread(fill, taken.shape)])
    return labelled(
        np.where((np.asarray(order) == ABSENT).reshape(-1, *[1] * (taken.ndim - 1)), fill, taken), axes
    )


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
    return filled(arithmetic, a, order, wanted, 0.0 if fill_value is None else fill_value)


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
    value = filled(arithmetic, a.value, order.ravel(), None, fill).reshape(order.shape)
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
    "unstack": _unstack,
    "stack": _stack,
    "reindex": _reindex,
    "sort_index": _sort_index,
    "get_level_values": lambda arithmetic, a, level: key_column(a, level),
}
