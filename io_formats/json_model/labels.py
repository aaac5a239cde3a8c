"""Labels on the axes of arrays."""

from collections import Counter
from collections.abc import Iterable, Sequence
from copy import copy
from functools import cached_property

import numpy as np

from io_formats.diagnostics import nearest, quote
from io_formats.escapes import label_of
from io_formats.json_model.label_values import number_in
from solver.autodiff.algebra import Value, is_constant, settle, shape_of


class Axis:
    """The labels along one axis. A slice of it is a part of that `whole`.

    An axis has one key or several, such as From and To, whose values each label then joins with commas.
    """

    def __init__(
        self,
        labels: Iterable[str],
        whole: "Axis | None" = None,
        left_out: Iterable[str] = (),
        *,
        names: Sequence[str] = ("",),
    ) -> None:
        self.labels, self.whole = tuple(labels), whole
        self.left_out = tuple(left_out)  # the names of a file's columns that hold no numbers
        self.keys: tuple[tuple[str, ...], ...] = (self.labels,)
        self.names = tuple(names)  # of the keys; "" for one that has none
        self.rows: Axis | None = None  # of the table from whose columns the labels were taken
        self.is_zipped = False  # its keys stand in an order that the model chose, as for reversed arcs
        # Inferred labels come from a column of text that is not the first. Older models take such a table by
        # position, so they align where they match, and otherwise count for nothing.
        self.is_inferred = False

    @classmethod
    def of_keys(cls, keys: Iterable[Iterable[str]], names: Sequence[str] = ()) -> "Axis":
        """From the values of each key, which are equally many."""
        columns = tuple(map(tuple, keys))
        labels = columns[0] if len(columns) == 1 else map(",".join, zip(*columns, strict=True))
        axis = cls(labels, names=names or [""] * len(columns))
        axis.keys = columns
        return axis

    @cached_property
    def places(self) -> dict[str, int]:
        return {label: k for k, label in enumerate(self.labels)}

    @cached_property
    def repeated(self) -> list[str]:
        if len(self.places) == len(self.labels):
            return []
        return [label for label, count in Counter(self.labels).items() if count > 1]

    @cached_property
    def positions(self) -> dict[str, list[int]]:
        """All the places of each label."""
        found: dict[str, list[int]] = {}
        for k, label in enumerate(self.labels):
            found.setdefault(label, []).append(k)
        return found

    @cached_property
    def by_number(self) -> dict[float, str]:
        """The labels that are numbers, but for those that are spelled in two ways."""
        pairs = [(number, label) for label in self.places if (number := number_in(label)) is not None]
        counts = Counter(number for number, _ in pairs)
        return {number: label for number, label in pairs if counts[number] == 1}

    @cached_property
    def levels(self) -> list["Axis"]:
        """An axis for each key."""
        if len(self.keys) == 1:
            return [self]
        return [Axis(key, names=[name]) for key, name in zip(self.keys, self.names, strict=True)]

    def take(self, positions: Iterable[int]) -> "Axis":
        kept = list(positions)
        axis = Axis.of_keys(([key[k] for k in kept] for key in self.keys), self.names)
        axis.rows = self.rows and self.rows.take(kept)
        axis.is_zipped, axis.is_inferred = self.is_zipped, self.is_inferred
        return axis

    def part(self, positions: Iterable[int]) -> "Axis":
        axis = self.take(positions)
        axis.whole = self.whole or self
        return axis

    def alone(self) -> "Axis":
        """The same labels in their own right: neither a part nor inferred."""
        if not (self.whole or self.is_inferred):
            return self
        axis = Axis.of_keys(self.keys, self.names)
        axis.rows, axis.is_zipped = self.rows, self.is_zipped
        return axis

    def spelled(self, label: str) -> str:
        """The label as this axis has it, if it does: 7 finds 07 and 7.0."""
        if label in self.places or (label := label_of(label)) in self.places:
            return label
        return label if (number := number_in(label)) is None else self.by_number.get(number, label)

    def joined(self, parts: Iterable[str]) -> str:
        """The label of these values of the keys."""
        return ",".join(level.spelled(part) for level, part in zip(self.levels, parts, strict=True))

    def find(self, label: str, noun: str = "label") -> int:
        label = self.spelled(label)
        if label not in self.places:
            raise self.lacks(label, noun)
        if label in self.repeated:
            raise ValueError(f"the {noun} {quote(label)} stands more than once")
        return self.places[label]

    def lacks(self, label: str, noun: str) -> ValueError:
        if label in self.left_out:
            return ValueError(
                f'the column {quote(label)} was left out: it holds no numbers, or "columns" lacks it'
            )
        return NoLabel(f"there is no {noun} {quote(label)}{nearest(label, self.places)}", self)


class NoLabel(ValueError):
    def __init__(self, cause: str, axis: Axis) -> None:
        super().__init__(cause)
        self.axis = axis


Axes = tuple[Axis | None, ...]


class Labelled:
    """A value with labels on some axis. A file of one row or column also keeps its whole `table`.

    A table has its columns of text beside it, as `texts`.
    """

    def __init__(self, value: Value, axes: Axes, table: "Labelled | None" = None) -> None:
        self.value, self.axes, self.table = value, axes, table
        self.shape = shape_of(value)
        self.texts: dict[str, list[str]] = table.texts if table else {}
        self.name = ""  # of the column that this is
        self.summed: Axes = ()  # the axes of a group sum, on which a label that is absent stands for 0


def labelled(value: Value, axes: Axes, summed: Axes = ()) -> Value:
    if not any(axes):
        return value
    result = Labelled(value, axes)
    result.summed = summed
    return result


def table_of(numbers: Value, rows: Axis | None, columns: Axis | None, texts: dict[str, list[str]]) -> Value:
    """From a matrix. One row or one column gives a vector, and one cell a scalar."""
    value, whole = settle(numbers.squeeze()), Labelled(numbers, (rows, columns))
    whole.texts = texts
    if not (rows or columns):
        return value
    axes = tuple(axis for axis, length in zip(whole.axes, whole.shape, strict=True) if length != 1)
    return whole if len(axes) == 2 else Labelled(value, axes, whole)


def with_numbers(old: Labelled, value: Value) -> Labelled:
    """The same labels and texts around another value of the same shape."""
    new = copy(old)
    new.value = value
    if old.table:
        entries = np.asarray(value, float if is_constant(value) else np.int32)
        new.table = with_numbers(old.table, entries.reshape(old.table.shape))
    return new


def bare(a: Value) -> Value:
    return a.value if type(a) is Labelled else a


def axes_of(a: Value) -> Axes:
    return a.axes if type(a) is Labelled else (None,) * len(shape_of(a))


def summed_axes(a: Value) -> Axes:
    return a.summed if type(a) is Labelled else ()


def has_labels(a: Value) -> bool:
    return any(axis and not axis.is_inferred for axis in axes_of(a))


def entry_names(name: str, shape: tuple[int, ...], axes: Axes) -> list[str]:
    """By labels where an axis has distinct ones, and else by numbers."""
    keys = [
        axis.labels if axis and not (axis.repeated or axis.is_inferred) else range(n)
        for n, axis in zip(shape, axes, strict=True)
    ]
    if len(keys) == 2:
        return [f"{name}[{i},{j}]" for i in keys[0] for j in keys[1]]
    return [f"{name}[{i}]" for i in keys[0]] if keys else [name]
