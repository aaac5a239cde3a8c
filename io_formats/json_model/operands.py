"""What a part of an expression may be, beside an array of numbers or of expressions, labelled or not."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from io_formats.json_model.labels import Axis, bare
from solver.autodiff.algebra import Value, is_constant, shape_of
from solver.lazy import is_sparse

LARGEST_WHOLE = 2**53


class Items(NamedTuple):
    """A list, a tuple or a generator. It becomes an array where one is needed."""

    members: Sequence[Any]
    kind: str = "list"  # or "column", of a table's text
    axis: Axis | None = None  # the labels that a comprehension ran over, or of the table's rows

    def are_labels(self) -> bool:
        return bool(self.members) and all(type(member) is str for member in self.members)

    def labels(self) -> Axis | None:
        """What a list of labels is labelled by: itself, unless it is a column."""
        return self.axis if self.kind == "column" else Axis(self.members)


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
    a = bare(a)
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
