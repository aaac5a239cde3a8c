"""Finding the entries of a solution by name, in the shapes and under the labels that the model gave them."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from solver.arrays import Vector

# One text with a name a line, which takes a tenth of a list's memory; or a list; or None for the defaults.
Packed = str | list[str] | None


WHOLE_NUMBER = r"0|-?[1-9][0-9]{0,14}"


class Axis(Protocol):
    """Each label joins the values of its keys, such as a product and a week."""

    @property
    def labels(self) -> Sequence[str]: ...
    @property
    def keys(self) -> Sequence[Sequence[str]]: ...
    @property
    def names(self) -> Sequence[str]: ...


Axes = tuple[Axis | None, ...]


class Family(NamedTuple):
    """The variables or rows of one name, which follow one another. A matrix goes row by row."""

    first: int
    shape: tuple[int, ...]
    axes: Axes

    @property
    def places(self) -> slice:
        return slice(self.first, self.first + math.prod(self.shape))


class Layout(NamedTuple):
    variables: Mapping[str, Family] = {}
    rows: Mapping[str, Family] = {}
    # Each key of the pandas objects that came as data, with its labels, so that the same values go back.
    indexes: Sequence[tuple[Axis, Any]] = ()


class Entries(NamedTuple):
    """A number or an array, with its labels."""

    value: Any
    axes: Axes


class Names(NamedTuple):
    """All that a result needs of its model. It can be pickled, and holds none of the model's data."""

    variables: Packed = None
    rows: Packed = None
    layout: Layout = Layout()
    report_axes: Mapping[str, Axes] = {}


class _Listed(NamedTuple):
    labels: Sequence[str]
    keys: Sequence[Sequence[str]]
    names: Sequence[str] = ("",)


def unpacked(names: Packed, prefix: str, size: int) -> list[str]:
    if names is None:
        return [f"{prefix}{k}" for k in range(size)]
    return names.split("\n") if isinstance(names, str) else names


def of_family(values: Vector, family: Family) -> Entries:
    part = values[family.places]
    return Entries(part.reshape(family.shape).copy() if family.shape else float(part[0]), family.axes)


def of_name(values: Vector, name: str, names: list[str]) -> Entries | None:
    """The entry of that name, or else those that are named like `name[3]` or `name(3)`, as a vector."""
    if name in names:
        return Entries(float(values[names.index(name)]), ())
    heads = f"{name}[", f"{name}("
    places = [k for k, other in enumerate(names) if other.startswith(heads) and other[-1] in "])"]
    labels = [names[k][len(name) + 1 : -1] for k in places]
    return Entries(values[places], (_Listed(labels, [labels]),)) if places else None


def to_pandas(entries: Entries, name: str, layout: Layout) -> Any:
    """A Series or a DataFrame. A scalar stays a float."""
    if not entries.axes:
        return entries.value
    import pandas as pd

    def level(labels: Sequence[str], title: str) -> Any:
        for known, original in sorted(layout.indexes, key=lambda pair: pair[0].names[0] != title):
            places = {label: k for k, label in enumerate(known.labels)}
            if all(label in places for label in labels):
                return original[[places[label] for label in labels]].rename(title or None)
        are_whole = all(re.fullmatch(WHOLE_NUMBER, label) for label in labels)
        return pd.Index(list(map(int, labels)) if are_whole else labels, name=title or None)

    def index(axis: Axis | None) -> Any:
        levels = [] if axis is None else list(map(level, axis.keys, axis.names))
        return pd.MultiIndex.from_arrays(levels) if len(levels) > 1 else levels[0] if levels else None

    if len(entries.axes) == 1:
        return pd.Series(entries.value, index(entries.axes[0]), name=name)
    return pd.DataFrame(entries.value, *map(index, entries.axes))


def matched(values: Vector, own: list[str], names: list[str], default: Vector | float) -> Vector | None:
    """`values`, which have the names `own`, in the order of `names`; None if no name is in both."""
    places = {name: k for k, name in enumerate(own)}
    found = np.array([places.get(name, -1) for name in names], np.intp)
    return np.where(found >= 0, values[found], default) if (found >= 0).any() else None
