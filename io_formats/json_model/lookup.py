"""From labels to positions on one axis. Misuse raises ValueError."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from io_formats.diagnostics import quote
from io_formats.json_model.arithmetic import Arithmetic, is_mask
from io_formats.json_model.label_values import (
    in_order,
    label_of_number,
    moments_in,
    number_in,
    numbers_in,
    period_of,
)
from io_formats.json_model.labels import Axis, axes_of, bare
from io_formats.json_model.operands import Items, is_tuple, whole_number
from solver.autodiff.algebra import is_constant, shape_of

ALL = slice(None)


class Pick(NamedTuple):
    key: Any  # as NumPy takes it: an int, a slice or an array of positions
    axis: Axis | None = None  # the labels that are left
    is_by_labels: bool = False


def as_labels(arithmetic: Arithmetic, key: Any) -> Any:
    """A key in which numbers stand for labels, with text in their place. An array becomes a column."""
    if type(key) is float:
        return label_of_number(key)
    if type(key) is slice:
        return slice(as_labels(arithmetic, key.start), as_labels(arithmetic, key.stop), key.step)
    if key is None or key is ... or type(key) is str or is_mask(key):
        return key
    if type(key) is Items:
        return (
            key if key.are_labels() else key._replace(members=[as_labels(arithmetic, k) for k in key.members])
        )
    numbers = arithmetic.constant(key := arithmetic.number(key), "a label")
    if len(shape_of(numbers)) > 1:
        raise ValueError(f"labels come in a list or a column, but these have the shape {numbers.shape}")
    if not shape_of(numbers):
        return label_of_number(numbers)
    labels = list(map(label_of_number, numbers.tolist()))
    return Items(labels, "column", axes_of(key)[0], getattr(key, "name", "")) if labels else bare(key)


def are_positions(key: Any, axis: Axis) -> bool:
    """Whether an array of numbers in `loc` cannot mean labels, as none lies in the range of positions."""
    numbers, length = bare(key), len(axis.labels)
    if type(numbers) is not np.ndarray or not is_constant(numbers) or (np.abs(numbers) > length).any():
        return False
    labels = (number_in(label) for level in axis.levels for label in level.places)
    return not any(number is not None and abs(number) <= length for number in labels)


def pick_by_labels(arithmetic: Arithmetic, key: Any, axis: Axis, noun: str) -> Pick | None:
    """None if the key holds no labels. A slice is left to `slice_of_positions`."""
    has_keys = len(axis.keys) > 1
    if has_keys and is_tuple(key):
        return _by_keys([as_labels(arithmetic, part) for part in key.members], axis, noun)
    if type(key) is str:
        if axis.spelled(key) in axis.places:
            return Pick(axis.find(key, noun))
        if has_keys and axis.levels[0].spelled(key) in axis.levels[0].places:
            return _by_keys([key], axis, noun)
        if pick := _period(key, axis) or _family(key, axis):
            return pick
        raise _lacks_value(axis.levels[0], key) if has_keys and "," not in key else axis.lacks(key, noun)
    if type(key) is not Items or not key.members:
        return None
    if has_keys and all(is_tuple(each) and len(each.members) == len(axis.keys) for each in key.members):
        rows = [as_labels(arithmetic, each) for each in key.members]
        if not all(row.are_labels() for row in rows):
            raise ValueError("a tuple in a list of keys holds one label or number for each key")
        key = key._replace(members=[axis.joined(row.members) for row in rows])
    elif not key.are_labels():
        return None
    elif (
        has_keys and key.kind != "column" and axis.levels[0].spelled(key.members[0]) in axis.levels[0].places
    ):
        return _by_keys([key], axis, noun)
    positions = [axis.find(label, noun) for label in key.members]
    if key.kind in ("column", "zip"):
        return Pick(np.array(positions), key.axis if key.kind == "column" else key.axis and key.axis.rows)
    return Pick(np.array(positions), axis.take(positions), True)


def slice_of_positions(key: slice, axis: Axis | None, noun: str) -> slice:
    """A label that ends a slice is included, as in pandas."""
    start, stop, step = (
        _end(end, axis, noun, is_stop=k == 1) if axis and type(end) is str and k < 2 else _position(end)
        for k, end in enumerate((key.start, key.stop, key.step))
    )
    if step is not None and step < 0 and type(key.stop) is str:
        raise ValueError("a slice up to a label cannot run backwards")
    return slice(start, stop, step)


def _position(end: Any) -> int | None:
    return None if end is None else whole_number(end, "an index")


def _end(label: str, axis: Axis, noun: str, *, is_stop: bool) -> int:
    """Among numbers or dates that ascend, an end need not be a label."""
    axis = axis if label in axis.places else axis.levels[0]
    if places := axis.positions.get(axis.spelled(label)):
        if places[-1] - places[0] < len(places):
            return places[-1] + 1 if is_stop else places[0]
        raise ValueError(f"the {noun} {quote(label)} stands more than once; .sort_index() puts them together")
    ranks, span = _ranks(axis, label)
    if ranks is None or span is None:
        hint = "; write a date as 2024-01-31" if ranks and not numbers_in(axis.labels[:1]) else ""
        raise ValueError(f"{axis.lacks(label, noun)}{hint}")
    if any(a > b for a, b in pairwise(ranks)):
        raise ValueError(
            f"there is no {noun} {quote(label)}, and the labels do not ascend; .sort_index() sorts them"
        )
    return bisect_right(ranks, span[1]) if is_stop else bisect_left(ranks, span[0])


def _ranks(axis: Axis, label: str) -> tuple[list[float] | None, tuple[float, float] | None]:
    """The axis's numbers or moments, and the first and last of those that the label stands for."""
    if numbers := numbers_in(axis.labels):
        return numbers, None if (number := number_in(label)) is None else (number, number)
    return moments_in(axis.labels), period_of(label)


def _period(label: str, axis: Axis) -> Pick | None:
    """The rows of a year, a month or a day, among finer dates."""
    if period_of(label) is None:
        return None
    ranks, span = _ranks(axis.levels[0], label)
    kept = [k for k, rank in enumerate(ranks) if span[0] <= rank <= span[1]] if ranks and span else []
    is_day = len(kept) == 1 and len(axis.keys) == 1 and len(label) >= len("2024-01-31")
    return Pick(kept[0]) if is_day else Pick(np.array(kept), axis.part(kept), True) if kept else None


def _family(name: str, axis: Axis) -> Pick | None:
    """Of a solution's names, such as buy[Oats], those of one variable, labelled by what is in brackets."""
    kept = [k for k, label in enumerate(axis.labels) if label.startswith(f"{name}[") and label.endswith("]")]
    if not kept:
        return None
    labels = [axis.labels[k][len(name) + 1 : -1] for k in kept]
    rows = [label.split(",") for label in labels]
    own = Axis.of_keys(zip(*rows, strict=True)) if len(set(map(len, rows))) == 1 else Axis(labels)
    return Pick(np.array(kept), own, True)


def _by_keys(parts: Sequence[Any], axis: Axis, noun: str) -> Pick:
    """A label, a list or a slice for each of the first keys. A key that gets one label is dropped."""
    if len(parts) > len(axis.keys):
        raise ValueError(f"the labels have {len(axis.keys)} keys, but {len(parts)} are given")
    parts = [*parts, *[ALL] * (len(axis.keys) - len(parts))]
    if all(type(part) is str for part in parts):
        return Pick(axis.find(axis.joined(parts), noun))
    if all(type(part) is Items and part.kind == "column" for part in parts):  # an entry for each row
        if len({len(part.members) for part in parts}) > 1:
            raise ValueError("the columns that give the keys must be equally long")
        rows = zip(*(part.members for part in parts), strict=True)
        return Pick(np.array([axis.find(axis.joined(row), noun) for row in rows], int), parts[0].axis)
    choices = [
        _matching(part, level)
        for part, level in zip(parts, axis.levels, strict=True)
        if type(part) is not slice or part != ALL
    ]
    kept = sorted(set(choices[0]).intersection(*choices[1:])) if choices else list(range(len(axis.labels)))
    left = [k for k, part in enumerate(parts) if type(part) is not str]
    if len(left) == len(parts):
        return Pick(np.array(kept, int), axis.part(kept), True)
    own = Axis.of_keys(([axis.keys[k][i] for i in kept] for k in left), [axis.names[k] for k in left])
    return Pick(np.array(kept, int), own, True)


def _matching(part: Any, level: Axis) -> list[int]:
    if type(part) is slice:
        values = level.take(level.places[label] for label in in_order(level.labels))
        labels: Sequence[str] = values.labels[slice_of_positions(part, values, level.names[0] or "label")]
    elif type(part) is str or (type(part) is Items and part.are_labels()):
        labels = [level.spelled(label) for label in ([part] if isinstance(part, str) else part.members)]
    else:
        raise ValueError("each key takes a label, a list of labels or a slice; a mask stands alone")
    if strangers := [label for label in labels if label not in level.places]:
        raise _lacks_value(level, strangers[0])
    return [k for label in labels for k in level.positions[label]]


def _lacks_value(level: Axis, label: str) -> ValueError:
    name = level.names[0]
    way = f"; where there may be none, write a mask such as a[T[{quote(name)}] == n]" if name else ""
    return ValueError(f"{level.lacks(label, name or 'label')}{way}")
