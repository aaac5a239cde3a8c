"""What a part of an expression may be, beside an array of numbers or of expressions, labelled or not."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from io_formats.escapes import label_of
from io_formats.json_model.label_values import LARGEST_WHOLE, number_in
from io_formats.json_model.labels import Axis, bare
from solver.autodiff.algebra import Value, is_constant, shape_of
from solver.lazy import is_sparse


class Items(NamedTuple):
    """A list, a tuple or a generator. It becomes an array where one is needed."""

    members: Sequence[Any]
    kind: str = "list"  # or "tuple", "generator", "zip", a table's "column" of text, or an array's "index"
    axis: Axis | None = None  # the labels of the members: a column's rows, or what a comprehension ran over
    name: str = ""  # of a column
    is_one_label: bool = False  # of a tuple: whether its members are the keys of one label

    def are_labels(self) -> bool:
        is_text = self.kind in ("column", "index") or all(type(member) is str for member in self.members)
        return bool(self.members) and is_text

    def labels(self) -> Axis | None:
        """What a list of labels is labelled by: itself, unless it is a column."""
        return self.axis if self.kind in ("column", "index") else Axis(self.members)

    def entries(self) -> Sequence[Any]:
        """The members as a loop takes them: a label of several keys is a tuple."""
        if self.kind == "index" and self.axis and len(self.axis.keys) > 1:
            return [Items(parts, "tuple", is_one_label=True) for parts in zip(*self.axis.keys, strict=True)]
        return self.members


def index_of(axis: Axis) -> Items:
    return Items(axis.labels, "index", axis.alone(), axis.names[0] * (len(axis.names) == 1))


def is_tuple(a: Any) -> bool:
    return type(a) is Items and a.kind == "tuple"


def axis_from(items: Any) -> Axis | None:
    """The axis that a list of labels, or of tuples of them, makes. None for anything else."""
    if type(items) is not Items:
        return None
    if items.kind in ("index", "zip") and items.axis:
        return items.axis
    if items.are_labels() or not items.members:
        axis = Axis(map(label_of, items.members), names=[items.name])
        axis.rows = items.axis if items.kind == "column" else None
        return axis
    if not all(type(each) is Items and each.are_labels() for each in items.members):
        return None
    rows = [list(map(label_of, each.members)) for each in items.members]
    return (
        Axis.of_keys(zip(*rows, strict=True)) if len(set(map(len, rows))) == 1 else Axis(map(",".join, rows))
    )


class Grouped(NamedTuple):
    """What groupby gives."""

    value: Value
    groups: Axis
    members: Any  # the group of each row


class Comparison(NamedTuple):
    signs: list[str]
    sides: list[Value]


class Condition(NamedTuple):
    """A mask: 1 where something holds, and 0 elsewhere."""

    truth: Value


class Unfinished(NamedTuple):
    """A module, a function or an accessor such as F.loc, which means nothing by itself."""

    kind: str
    name: str
    owner: Any = None

    def complaint(self) -> str:
        if self.kind == "function":
            return f"{self.name} is a function, and needs its argument in round brackets"
        return (
            f"{self.name} must be followed by {'a dot and a name' if self.kind == 'module' else 'an index'}"
        )


def whole_numbers(a: Value, role: str) -> Any:
    a = bare(a)
    if not is_constant(a):
        raise ValueError(f"{role} cannot depend on the variables")
    if type(a) is float and a.is_integer() and abs(a) < LARGEST_WHOLE:
        return int(a)
    if is_sparse(a):
        raise ValueError(f"{role} cannot be a sparse matrix")
    wrong = np.extract((a != np.floor(a)) | (np.abs(a) >= LARGEST_WHOLE), a)
    if len(wrong):
        raise ValueError(f"{role} must be a whole number, but is {wrong[0]:g}")
    return a.astype(np.int64)


def whole_number(a: Any, role: str, least: float = -math.inf) -> int:
    a = number_in(a) if type(a) is str else bare(a)
    if type(a) not in (int, float):
        raise ValueError(f"{role} must be one number{f', but has shape {shape_of(a)}' * bool(shape_of(a))}")
    number: int = whole_numbers(a, role)
    if number < least:
        raise ValueError(f"{role} cannot be {number}")
    return number


def flag(a: Any, role: str) -> bool:
    truth = a.truth if type(a) is Condition else a
    if type(truth) is not float:
        raise ValueError(f"{role} must be True or False")
    return bool(truth)
