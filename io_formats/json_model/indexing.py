"""Indexing by position, by mask and by label. Misuse raises ValueError."""

from typing import Any, NamedTuple

import numpy as np

from io_formats.diagnostics import quote
from io_formats.json_model.arithmetic import Arithmetic, is_mask
from io_formats.json_model.labels import Axes, Axis, Labelled, axes_of, bare, labelled
from io_formats.json_model.operands import Condition, Items, whole_number, whole_numbers
from solver.autodiff.algebra import Algebra, Value, settle, shape_of
from solver.lazy import is_sparse, sp

ALL = slice(None)


class Pick(NamedTuple):
    key: Any  # as NumPy takes it: an int, a slice or an array of positions
    axis: Axis | None = None  # the labels that are left
    is_by_labels: bool = False


def index(arithmetic: Arithmetic, a: Any, keys: list[Any], *, rows_first: bool = False) -> Any:
    """One label, or one list of them, picks columns of a matrix, unless `rows_first`."""
    is_vector = type(a) is np.ndarray and a.ndim == len(keys) == 1
    if is_vector and type(i := keys[0]) is float and i.is_integer() and 0 <= i < len(a):
        return a.item(int(i))  # x[3], of which a model written term by term is full
    if len(keys) == 1 and type(keys[0]) is Items and keys[0].kind == "tuple":
        keys = list(keys[0].members)
    if any(key is ... for key in keys):
        at, count = [key is ... for key in keys].index(True), sum(key is not None for key in keys) - 1
        keys = [*keys[:at], *[ALL] * (len(shape_of(arithmetic.number(a))) - count), *keys[at + 1 :]]
    if type(a) is Items and (picked := _of_items(arithmetic, a, keys)) is not None:
        return picked
    if (
        type(a) is Labelled
        and keys
        and type(keys[-1]) is str
        and len(keys) <= 2
        and _is_text_column(a, keys[-1])
    ):
        column = _text_column(a, keys[-1])
        return index(arithmetic, column, keys[:1]) if len(keys) == 2 else column
    if is_mask(a):
        return Condition(
            index(arithmetic, arithmetic.number(a) if type(a) is Items else arithmetic.truth(a), keys)
        )
    a = a.table if type(a) is Labelled and a.table and _means_table(a, keys) else arithmetic.number(a)
    shape, axes = shape_of(a), axes_of(a)
    if len(keys) == 1 and len(shape) == 2:
        if _first_label(keys[0]) is not None and type(keys[0]) is not slice and not rows_first:
            keys = [ALL, _column_key(keys[0], axes)]
        elif is_mask(keys[0]) and len(shape_of(mask := arithmetic.number(keys[0]))) == 2:
            return _under_mask(arithmetic, a, mask)
    given = [key for key in keys if key is not None]
    if not keys or len(given) > len(shape):
        kind = f"an array of shape {shape}" if shape else "a scalar"
        raise ValueError(f"{kind} cannot take {len(given)} {'index' if len(given) == 1 else 'indices'}")
    given += [ALL] * (len(shape) - len(given))
    nouns = ("row", "column") if len(shape) == 2 else ("label",) * len(shape)
    picks = [_pick(arithmetic, *each) for each in zip(given, shape, axes, nouns, strict=True)]
    lists = [pick.key for pick in picks if isinstance(pick.key, np.ndarray)]
    if len(lists) == 2 and any(pick.is_by_labels for pick in picks):  # a block, as in pandas
        picks[0] = picks[0]._replace(key=picks[0].key.reshape(-1, 1))
    elif len(lists) == 2 or any(key.ndim != 1 for key in lists):
        picks = [Pick(pick.key) for pick in picks]
    return _picked(arithmetic, bare(a), keys, picks)


def _is_text_column(a: Labelled, name: str) -> bool:
    return name in a.texts and not any(axis and name in axis.places for axis in (a.table or a).axes)


def _text_column(a: Labelled, name: str) -> Items | Condition:
    """A list of labels, or a mask if it holds only TRUE and FALSE."""
    from io_formats.tables.cells import TRUTHS

    cells, rows = a.texts[name], (a.table or a).axes[0]
    if all(cell.lower() in TRUTHS for cell in cells):
        return Condition(labelled(np.array([TRUTHS[cell.lower()] for cell in cells]), (rows,)))
    return Items(cells, "column", rows)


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


def _pick(arithmetic: Arithmetic, key: Any, length: int, axis: Axis | None, noun: str) -> Pick:
    if (label := _first_label(key)) is not None and axis is None:
        raise ValueError(f"{quote(label)} cannot be found, since this axis has no labels")
    if axis and type(key) is str:
        return Pick(axis.find(key, noun))
    if axis and type(key) is Items and key.are_labels():
        positions = [axis.find(label, noun) for label in key.members]
        own = key.axis if key.kind == "column" else Axis(axis.labels[k] for k in positions)
        return Pick(np.array(positions), own, key.kind != "column")
    if type(key) is slice:
        key = _positions_of_slice(key, axis, noun)
        kept = range(length)[key]
        if axis and len(kept) < length and kept.step > 0:
            return Pick(key, axis.part(kept))
        return Pick(key, axis if kept.step > 0 else None)
    if is_mask(key):
        (_, mask), _ = arithmetic.align([labelled(np.empty(length), (axis,)), key])
        if shape_of(mask) != (length,):
            raise ValueError(f"a mask of shape {shape_of(mask)} does not fit {length} entries")
        return Pick(kept := np.flatnonzero(mask), axis and axis.part(kept.tolist()))
    key = whole_numbers(arithmetic.number(key), "an index")
    for end in [key] if type(key) is int else [key.min(), key.max()] if key.size else []:
        if not -length <= end < length:
            hint = f"; a label goes in quotes: '{end}'" if axis and str(end) in axis.places else ""
            raise ValueError(f"the index {end} is out of range for {length} entries, counted from 0{hint}")
    return Pick(key)


def _positions_of_slice(key: slice, axis: Axis | None, noun: str) -> slice:
    """A label that ends a slice is included, as in pandas."""
    start, stop, step = (
        axis.find(end, noun) + k if axis and type(end) is str and k < 2 else _position(end)
        for k, end in enumerate((key.start, key.stop, key.step))
    )
    if step is not None and step < 0 and type(key.stop) is str:
        raise ValueError("a slice up to a label cannot run backwards")
    return slice(start, stop, step)


def _position(end: Any) -> int | None:
    return None if end is None else whole_number(end, "an index")


def _first_label(key: Any) -> str | None:
    if type(key) is slice:
        return next((end for end in (key.start, key.stop) if type(end) is str), None)
    if type(key) is Items and key.are_labels():
        return key.members[0]
    return key if type(key) is str else None


def _means_table(a: Labelled, keys: list[Any]) -> bool:
    """Whether the keys address a file of one row or one column as the matrix that it was."""
    labels = [label for label in map(_first_label, keys) if label is not None]
    own = a.axes[0].places if a.axes and a.axes[0] else {}
    if len(keys) != 1 or not labels:
        return bool(labels)
    columns = a.table.axes[1] if a.table else None
    return labels[0] not in own and (not own or bool(columns and labels[0] in columns.places))


def _column_key(key: Any, axes: Axes) -> Any:
    label, (rows, columns) = _first_label(key) or "", axes
    if rows and label in rows.places and not (columns and label in columns.places):
        raise ValueError(
            f"{quote(label)} labels a row, and one index picks columns; write [{quote(label)}, :]"
        )
    return key


def _under_mask(arithmetic: Arithmetic, a: Value, mask: Value) -> Value:
    (a, mask), _ = arithmetic.align([a, mask])
    if a.shape != mask.shape:
        raise ValueError(f"a mask of shape {mask.shape} does not fit the shape {a.shape}")
    return arithmetic.algebra.dense(a)[arithmetic.algebra.dense(mask) != 0]


def _of_items(arithmetic: Arithmetic, items: Items, keys: list[Any]) -> Any:
    """Members of a list that need not make an array, such as labels. None if it has to be one."""
    count = len(items.members)
    if len(keys) == 1 and type(keys[0]) is float and (not items.axis or items.kind == "column"):
        return items.members[_pick(arithmetic, keys[0], count, None, "label").key]
    if len(keys) != 1 or not items.are_labels():
        return None
    key, axis, _ = _pick(arithmetic, keys[0], count, items.labels(), "label")
    if type(key) is int:
        return items.members[key]
    members = [items.members[k] for k in np.arange(count)[key].ravel()]
    return Items(members, "column", axis) if items.kind == "column" else Items(members)
