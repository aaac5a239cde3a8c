"""Labels on the axes of arrays, and what happens where two labelled axes meet."""

from collections import Counter
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import NamedTuple

from io_formats.diagnostics import nearest, quote
from io_formats.escapes import label_of
from solver.autodiff.algebra import Value, shape_of


class Axis:
    """The labels along one axis. A slice of it is a part of that `whole`."""

    def __init__(
        self, labels: Iterable[str], whole: "Axis | None" = None, left_out: Iterable[str] = ()
    ) -> None:
        self.labels, self.whole = tuple(labels), whole
        self.left_out = tuple(left_out)  # the names of a file's columns that hold no numbers

    @cached_property
    def places(self) -> dict[str, int]:
        return {label: k for k, label in enumerate(self.labels)}

    @cached_property
    def repeated(self) -> list[str]:
        if len(self.places) == len(self.labels):
            return []
        return [label for label, count in Counter(self.labels).items() if count > 1]

    def part(self, positions: Iterable[int]) -> "Axis":
        return Axis((self.labels[k] for k in positions), self.whole or self)

    def find(self, label: str, noun: str = "label") -> int:
        label = label if label in self.places else label_of(label)
        if label in self.left_out and label not in self.places:
            raise ValueError(
                f'the column {quote(label)} was left out: it holds no numbers, or "columns" lacks it'
            )
        if label not in self.places:
            raise ValueError(f"there is no {noun} {quote(label)}{nearest(label, self.places)}")
        if label in self.repeated:
            raise ValueError(f"the {noun} {quote(label)} stands more than once")
        return self.places[label]


Axes = tuple[Axis | None, ...]


class Labelled:
    """A value with labels on some axis. A file of one row or column also keeps its whole `table`.

    A table as it was read has its columns of text beside it, as `texts`.
    """

    def __init__(self, value: Value, axes: Axes, table: "Labelled | None" = None) -> None:
        self.value, self.axes, self.table = value, axes, table
        self.shape = shape_of(value)
        self.texts: dict[str, list[str]] = table.texts if table else {}


def labelled(value: Value, axes: Axes) -> Value:
    return Labelled(value, axes) if any(axes) else value


def bare(a: Value) -> Value:
    return a.value if type(a) is Labelled else a


def axes_of(a: Value) -> Axes:
    return a.axes if type(a) is Labelled else (None,) * len(shape_of(a))


def entry_names(name: str, shape: tuple[int, ...], axes: Axes) -> list[str]:
    """By labels where an axis has distinct ones, and else by numbers."""
    keys = [
        axis.labels if axis and not axis.repeated else range(n) for n, axis in zip(shape, axes, strict=True)
    ]
    if len(keys) == 2:
        return [f"{name}[{i},{j}]" for i in keys[0] for j in keys[1]]
    return [f"{name}[{i}]" for i in keys[0]] if keys else [name]


class Meeting(NamedTuple):
    axis: Axis | None  # of the result
    order: list[int] | None = None  # in which the second operand has to be taken


class Aligner:
    """`is_positional` is asked only if labels disagree."""

    def __init__(self, is_positional: Callable[[], bool]) -> None:
        self.is_positional = is_positional
        self.path = ""  # of the expression under way
        self.doubts: dict[str, str] = {}  # the first warning about each path

    def warn(self, cause: str) -> None:
        self.doubts.setdefault(self.path, cause)

    def meet(self, first: Axis, second: Axis) -> Meeting:
        if first is second or first.labels == second.labels:
            return Meeting(second if first.whole and not second.whole else first)
        are_parts = bool(first.whole or second.whole)
        is_shift = are_parts and (first.whole or first).labels == (second.whole or second).labels
        is_permuted = first.places.keys() == second.places.keys() and not (first.repeated or second.repeated)
        if is_permuted and not self.is_positional():
            return Meeting(first, [second.places[label] for label in first.labels])
        if not are_parts and not self.is_positional():
            raise ValueError(f"{_difference(first, second)}; .values drops the labels of one side")
        if not is_shift and len(first.labels) == len(second.labels):
            a, b = next(pair for pair in zip(first.labels, second.labels, strict=True) if pair[0] != pair[1])
            self.warn(
                f"the labels disagree, and the entries go by position, so that {quote(a)} meets {quote(b)}"
            )
        return Meeting(first if not first.whole else second if not second.whole else None)


def _difference(first: Axis, second: Axis) -> str:
    for one, other in ((second, first), (first, second)):
        if strangers := [label for label in one.labels if label not in other.places]:
            rest = [label for label in other.labels if label not in one.places]
            unmatched = f", and only the other {quote(rest[0])}" if rest else ""
            unmatched = nearest(strangers[0], rest, choice=False) or unmatched
            return f"the labels differ: only one side has {quote(strangers[0])}{unmatched}"
    return f"the labels cannot be aligned, since {quote((first.repeated or second.repeated)[0])} is repeated"
