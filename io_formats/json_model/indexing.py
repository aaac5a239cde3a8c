"""Indexing by position, by mask and by label. Misuse raises ValueError."""

from typing import Any, Literal

import numpy as np

from io_formats.diagnostics import quote
from io_formats.json_model.alignment import REINDEX
from io_formats.json_model.arithmetic import Arithmetic, is_mask
from io_formats.json_model.labels import Axes, Axis, Labelled, NoLabel, axes_of, bare, labelled, summed_axes
from io_formats.json_model.lookup import (
    ALL,
    Pick,
    are_positions,
    as_labels,
    pick_by_labels,
    slice_of_positions,
)
from io_formats.json_model.operands import Condition, Items, index_of, is_tuple, whole_numbers
from solver.autodiff.algebra import Algebra, Value, settle, shape_of
from solver.lazy import is_sparse, sp

NO_LABELS = (
    'beside "file", "index": true, a name or a list of names picks their columns; '
    "where two slices meet, .values on one keeps the other's, as in P[1:] / P[:-1].values"
)
# Text is a label in each. A number is one in loc; it is a position in iloc and, with a warning if that could
# mislead, in plain brackets.
Access = Literal["brackets", "loc", "iloc"]


def index(arithmetic: Arithmetic, a: Any, keys: list[Any], access: Access = "iloc") -> Any:
    """One label, or one list of them, picks columns of a matrix, except in loc."""
    is_vector = type(a) is np.ndarray and a.ndim == len(keys) == 1
    if is_vector and type(i := keys[0]) is float and i.is_integer() and 0 <= i < len(a):
        return a.item(int(i))  # x[3], of which a model written term by term is full
    if len(keys) == 1 and is_tuple(keys[0]):
        keys = list(keys[0].members)
    if any(key is ... for key in keys):
        at, count = [key is ... for key in keys].index(True), sum(key is not None for key in keys) - 1
        keys = [*keys[:at], *[ALL] * (len(shape_of(arithmetic.number(a))) - count), *keys[at + 1 :]]
    if access != "iloc" and type(a) in (Labelled, Items):
        a, keys = _with_labels(arithmetic, a, keys, access)
    if type(a) is Items and (picked := _of_items(arithmetic, a, keys, access)) is not None:
        return picked
    if is_mask(a):
        truth = arithmetic.number(a) if type(a) is Items else arithmetic.truth(a)
        return Condition(index(arithmetic, truth, keys, access))
    if type(a) is Labelled and 0 < len(keys) <= 2 and type(keys[-1]) is str and _is_text_column(a, keys[-1]):
        column = _text_column(a, keys[-1])
        return index(arithmetic, column, keys[:1], access) if len(keys) == 2 else column
    a = a.table if type(a) is Labelled and a.table and _means_table(a, keys) else arithmetic.number(a)
    shape, axes = shape_of(a), axes_of(a)
    if len(keys) == 1 and len(shape) == 2:
        is_for_rows = access == "loc" or type(keys[0]) is slice or is_tuple(keys[0])
        if _first_label(keys[0]) is not None and not is_for_rows:
            keys = [ALL, _column_key(keys[0], axes)]
        elif is_mask(keys[0]) and len(shape_of(mask := arithmetic.number(keys[0]))) == 2:
            return _under_mask(arithmetic, a, mask)
    given = [key for key in keys if key is not None]
    if not keys or len(given) > len(shape):
        kind = f"an array of shape {shape}" if shape else "a scalar"
        raise ValueError(f"{kind} cannot take {len(given)} {'index' if len(given) == 1 else 'indices'}")
    given += [ALL] * (len(shape) - len(given))
    nouns = ("row", "column") if len(shape) == 2 else ("label",) * len(shape)
    try:
        picks = [_pick(arithmetic, *each, access) for each in zip(given, shape, axes, nouns, strict=True)]
    except NoLabel as error:
        if error.axis not in summed_axes(a):
            raise
        raise ValueError(f"{error}; a group sum has only the labels that occur, and {REINDEX}") from None
    rows, lists = picks[0].key if picks else 0, [p.key for p in picks if isinstance(p.key, np.ndarray)]
    if len(lists) == 2 and any(pick.is_by_labels for pick in picks):  # a block, as in pandas
        picks[0] = picks[0]._replace(key=picks[0].key.reshape(-1, 1))
    elif len(lists) == 2 or any(key.ndim != 1 for key in lists):
        picks = [Pick(pick.key) for pick in picks]
    result = _picked(arithmetic, bare(a), keys, picks)
    if type(a) is Labelled and type(result) is Labelled:
        result.summed = tuple(axis for axis in a.summed if axis in result.axes)
        if len(shape) == 2 and type(given[1]) is str:
            result.name = given[1]
        elif type(rows) is not int and len(result.shape) == len(shape) and all(k is not None for k in keys):
            return rows_taken(a, result, rows)
    return result


def rows_taken(a: Labelled, result: Labelled, rows: Any) -> Labelled:
    """The result, which is these rows of `a`, with what else belongs to them."""
    result.name = a.name
    if len(a.shape) == 1 and not (a.table and a.table.shape[0] == a.shape[0] > 1):
        return result
    if a.texts:
        kept = range(a.shape[0])[rows] if type(rows) is slice else rows.tolist()
        result.texts = {name: [cells[k] for k in kept] for name, cells in a.texts.items()}
    if a.table:
        result.table = Labelled(result.value[:, None], (result.axes[0], a.table.axes[1]))
        result.table.texts = result.texts
    return result


def _with_labels(arithmetic: Arithmetic, a: Any, keys: list[Any], access: Access) -> tuple[Any, list[Any]]:
    """Turns the numbers that stand for labels into them, and the values of several keys into a tuple."""
    own: Axes
    axes: Axes
    if type(a) is Items:
        own = axes = (a.axis if a.kind in ("column", "list") else None,)
    else:
        own, axes = axes_of(a), axes_of(getattr(a, "table", None) or a)
    rows = axes[0] if axes else None
    if rows and len(rows.keys) > 1 and len(keys) > 1 and not any(key is None for key in keys):
        if not is_tuple(keys[0]):
            last = as_labels(arithmetic, keys[-1]) if access == "loc" else keys[-1]
            count = len(keys) - (len(axes) == 2 and _is_for_columns(a, last, len(keys)))
            keys = [Items(keys[:count], "tuple"), *keys[count:]] if count > 1 else keys
        if is_tuple(keys[0]) and own[:1] != (rows,):  # a file of one row
            a = a.table if a.table.shape[1] > 1 or keys[1:] else Labelled(a.table.value[:, 0], (rows,))
            own = a.axes
    if access == "loc":
        axes = own if len(keys) == 1 and any(own) else axes
        keys = [
            as_labels(arithmetic, key) if axis and not (axis.is_inferred or are_positions(key, axis)) else key
            for key, axis in zip(keys, _axis_of_each(keys, axes), strict=True)
        ]
    return a, keys


def _axis_of_each(keys: list[Any], axes: Axes) -> list[Axis | None]:
    rest = iter(axes)
    return [None if key is None else next(rest, None) for key in keys]


def _is_for_columns(a: Labelled, last: Any, count: int) -> bool:
    """Whether the last of several indices picks columns, and is not the value of one of the rows' keys."""
    (rows, columns), label = (a.table or a).axes, _first_label(last)
    assert rows
    if count > len(rows.keys) or label in a.texts or (label and columns and label in columns.places):
        return True
    level = rows.levels[count - 1]
    return len(a.shape) == 2 and not (label and level.spelled(label) in level.places)


def _is_text_column(a: Labelled, name: str) -> bool:
    return name in a.texts and not any(axis and name in axis.places for axis in (a.table or a).axes)


def _text_column(a: Labelled, name: str) -> Items | Condition:
    """A list of labels, or a mask if it holds only TRUE and FALSE."""
    from io_formats.tables.cells import TRUTHS

    cells, rows = a.texts[name], (a.table or a).axes[0]
    if all(cell.lower() in TRUTHS for cell in cells):
        return Condition(labelled(np.array([TRUTHS[cell.lower()] for cell in cells]), (rows,)))
    return Items(cells, "column", rows, name)


def _picked(arithmetic: Arithmetic, a: Value, keys: list[Any], picks: list[Pick]) -> Value:
    """Each None among the keys adds an axis."""
    rest = iter(picks)
    placed = [*(Pick(None) if key is None else next(rest) for key in keys), *rest]
    value = _take(
        arithmetic.algebra, a if shape_of(a) else arithmetic.array(a).reshape(()), [p.key for p in placed]
    )
    axes = tuple(pick.axis for pick in placed if type(pick.key) is not int)
    return labelled(value, axes) if len(axes) == len(shape_of(value)) else value


def _take(algebra: Algebra, a: Any, keys: list[Any]) -> Value:
    if lists := [key for key in keys if isinstance(key, np.ndarray)]:
        own = zip((key for key in keys if key is not None), a.shape, strict=True)
        algebra.check_size(
            (*algebra.broadcast(*lists), *(len(range(n)[key]) for key, n in own if type(key) is slice))
        )
    if is_sparse(a) and all(type(key) is slice for key in keys):
        return sp.csr_array(a)[tuple(keys)]
    if is_sparse(a) and type(keys[0]) is int:  # one row, without making the rest dense
        a, keys[0] = sp.csr_array(a)[[keys[0]]], 0
    return settle(algebra.dense(a)[tuple(keys)])


def _pick(
    arithmetic: Arithmetic, key: Any, length: int, axis: Axis | None, noun: str, access: Access
) -> Pick:
    if (label := _first_label(key)) is not None and axis is None:
        raise ValueError(f"{quote(label)} cannot be found, since this axis has no labels; {NO_LABELS}")
    if axis and (pick := pick_by_labels(arithmetic, key, axis, noun)):
        return pick
    if type(key) is slice:
        kept = range(length)[positions := slice_of_positions(key, axis, noun)]
        if type(key.start) is type(key.stop) is str and positions.start > positions.stop:
            arithmetic.aligner.warn(
                f"the slice is empty, since {quote(key.start)} comes after {quote(key.stop)}; "
                ".sort_index() sorts the rows"
            )
        if axis and len(kept) < length and kept.step > 0:
            return Pick(positions, axis.part(kept))
        return Pick(positions, axis if kept.step > 0 else None)
    if is_mask(key):
        mask = arithmetic.conformed(key, (length,), (axis,))
        if shape_of(mask) != (length,):
            raise ValueError(f"a mask of shape {shape_of(mask)} does not fit {length} entries")
        return Pick(chosen := np.flatnonzero(mask), axis and axis.part(chosen.tolist()))
    key = whole_numbers(arithmetic.number(key), "an index")
    if access == "loc" and axis and not axis.is_inferred and np.size(key):
        if not are_positions(np.asarray(key, float), axis) or type(key) is int:
            raise ValueError("loc takes a label, a list or a column of labels, a slice or a mask")
        arithmetic.aligner.warn("these numbers are no labels, so they go by position; .iloc[...] says so")
    for end in [key] if type(key) is int else [key.min(), key.max()] if key.size else []:
        if not -length <= end < length:
            is_label = axis and end in axis.levels[0].by_number
            hint = f"; .loc[...] goes by label, as does a label in quotes: '{end}'" if is_label else ""
            raise ValueError(f"the index {end} is out of range for {length} entries, counted from 0{hint}")
    if axis and access == "brackets":
        _warn_of_positions(arithmetic, np.ravel(key).tolist(), axis)
    return Pick(key)


def _warn_of_positions(arithmetic: Arithmetic, positions: list[int], axis: Axis) -> None:
    numbered = axis.levels[0].by_number
    for k in positions:
        if numbered.get(k, axis.labels[k]) != axis.labels[k]:
            arithmetic.aligner.warn(
                f"the index {k} goes by position, and picks {quote(axis.labels[k])} and not "
                f"{quote(numbered[k])}; write .loc[...] to go by label, or .iloc[...] by position"
            )
            return


def _first_label(key: Any) -> str | None:
    if type(key) is slice:
        return next((end for end in (key.start, key.stop) if type(end) is str), None)
    if type(key) is Items and key.are_labels():
        return key.members[0]
    return key if type(key) is str else None


def _means_table(a: Labelled, keys: list[Any]) -> bool:
    """Whether the keys address a file of one row or one column as the matrix that it was."""
    if len(keys) == 1 and is_tuple(keys[0]):
        return False
    labels = [label for label in map(_first_label, keys) if label is not None]
    own = a.axes[0].places if a.axes and a.axes[0] else {}
    if len(keys) != 1 or not labels:
        return bool(labels)
    columns = a.table.axes[1] if a.table else None
    return labels[0] not in own and (not own or bool(columns and labels[0] in columns.places))


def _column_key(key: Any, axes: Axes) -> Any:
    label, (rows, columns) = _first_label(key) or "", axes
    is_row = rows and (label in rows.places or label in rows.levels[0].places)
    if is_row and not (columns and label in columns.places):
        raise ValueError(
            f"{quote(label)} labels a row, and one index picks columns; write [{quote(label)}, :]"
        )
    return key


def _under_mask(arithmetic: Arithmetic, a: Value, mask: Value) -> Value:
    a, mask = bare(a), arithmetic.conformed(mask, a.shape, axes_of(a))
    if a.shape != mask.shape:
        raise ValueError(f"a mask of shape {mask.shape} does not fit the shape {a.shape}")
    return arithmetic.algebra.dense(a)[arithmetic.algebra.dense(mask) != 0]


def _of_items(arithmetic: Arithmetic, items: Items, keys: list[Any], access: Access) -> Any:
    """Members of a list that need not make an array, such as labels. None if it has to be one."""
    count, is_column = len(items.members), items.kind == "column"
    is_array = items.axis and items.kind in ("list", "generator")
    if len(keys) == 1 and type(keys[0]) is float and not is_array:
        k = _pick(arithmetic, keys[0], count, items.axis if is_column else None, "label", access).key
        return (
            index_of(items.axis.take([k])).entries()[0]
            if items.kind == "index" and items.axis
            else items.members[k]
        )
    if len(keys) != 1 or not (items.are_labels() or items.kind == "zip"):
        return None
    own = items.axis if items.kind == "zip" else items.labels()
    key, axis, _ = _pick(arithmetic, keys[0], count, own, "label", access if is_column else "iloc")
    if type(key) is int:
        return items.members[key]
    kept = np.arange(count)[key].ravel().tolist()
    if items.kind == "index" and own:
        return index_of(own.take(kept))
    members = [items.members[k] for k in kept]
    if items.kind == "zip":
        return Items(members, "zip", own and own.take(kept))
    return Items(members, "column", axis, items.name) if is_column else Items(members)
