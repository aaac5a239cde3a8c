"""A model's data, held entry by entry so that one can be replaced without reading the others again."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from io_formats.json_model.data import Data
from io_formats.json_model.document import INFINITIES, Fault, members
from io_formats.json_model.labels import Axis, Labelled, axes_of, bare, with_numbers
from io_formats.json_model.operands import Items
from solver.autodiff.algebra import shape_of
from solver.lazy import load


class Parameter(NamedTuple):
    value: Any
    file_keys: dict[str, Any]  # how its file was read, if it came from one
    is_positional: bool
    has_inline_labels: bool
    guessed: dict[str, tuple[str, ...]]
    indexes: tuple[tuple[Axis, Any], ...] = ()  # of the pandas object that it came from


class Parameters:
    """It is immutable. `changes` describes the last replacements, for messages."""

    def __init__(self, entries: dict[str, Parameter], changes: tuple[str, ...] = ()) -> None:
        self.entries, self.changes = entries, changes
        self.values = {name: entry.value for name, entry in entries.items()}
        self.is_positional = all(entry.is_positional for entry in entries.values())
        self.has_inline_labels = any(entry.has_inline_labels for entry in entries.values())

    @staticmethod
    def read(entries: Any, folder: Path, values: Mapping[str, Any]) -> "Parameters":
        """A file's entries, of which `values` may replace some. A file that another replaces is not read."""
        found, later = {}, {}
        for name, entry in members(entries, "data").items():
            if name in values and _is_path(values[name]) and _file_keys(entry):
                found[name] = _read(name, {**entry, "file": os.fspath(values[name])}, Path())
                continue
            found[name] = _read(name, entry, folder)
            if name in values:
                later[name] = values[name]
        return Parameters(found).replaced(later)

    @staticmethod
    def given(values: Any) -> "Parameters":
        if not isinstance(values, Mapping):
            raise Fault("data", f"expected a dict of names and values, but found a {type(values).__name__}")
        return Parameters({str(name): from_python(str(name), value, {}) for name, value in values.items()})

    def replaced(self, values: Mapping[str, Any]) -> "Parameters":
        entries, changes = dict(self.entries), []
        for name, value in values.items():
            old = self.entries[name]
            entries[name] = new = _in_place_of(old, name, value)
            before, after = described(old.value), described(new.value)
            if _is_number(old.value) != _is_number(new.value):
                raise Fault(f"data.{name}", f"it is {before}, so its new value cannot be {after}")
            if before != after:
                changes.append(f"{name} as {after} in place of {before}")
            else:
                changes.append(f"{name} = {new.value:g}" if type(new.value) is float else f"the new {name}")
        return Parameters(entries, tuple(changes))

    def guessed(self) -> dict[str, tuple[str, ...]]:
        """By file, the labels whose encoding is a guess."""
        return {file: labels for entry in self.entries.values() for file, labels in entry.guessed.items()}


def _read(name: str, entry: Any, folder: Path) -> Parameter:
    data = Data({name: entry}, folder)
    return Parameter(
        data.values[name], _file_keys(entry), data.is_positional, data.has_inline_labels, data.guessed
    )


def _file_keys(entry: Any) -> dict[str, Any]:
    return entry if isinstance(entry, dict) and isinstance(entry.get("file"), str) else {}


def _is_path(value: Any) -> bool:
    return isinstance(value, os.PathLike) or (isinstance(value, str) and value not in INFINITIES)


def from_python(name: str, value: Any, file_keys: dict[str, Any]) -> Parameter:
    """Another file is read with the `file_keys` of the one that it replaces."""
    if type(value) is float and value == value:
        return Parameter(value, {}, True, False, {})
    if _is_path(value):
        return _read(name, {**file_keys, "file": os.fspath(value)}, Path())
    python_values = load("io_formats.json_model.python_values")
    if (array := python_values.as_array(value, f"data.{name}")) is None:
        return _read(name, python_values.as_json(value, f"data.{name}"), Path())
    has_labels = type(array.value) in (Labelled, Items)
    names_rows = type(array.value) is Labelled and not file_keys  # as the file that it replaces did not
    return Parameter(array.value, file_keys, not has_labels, names_rows, {}, array.indexes)


def _in_place_of(old: Parameter, name: str, value: Any) -> Parameter:
    """A NumPy array takes the labels of the value that it replaces, if it has its shape."""
    new = from_python(name, value, old.file_keys)
    is_bare_array = isinstance(value, np.ndarray) and type(new.value) is np.ndarray
    if is_bare_array and type(old.value) is Labelled and old.value.shape == value.shape:
        return old._replace(value=with_numbers(old.value, new.value))
    return new


def _is_number(value: Any) -> bool:
    """A table of one cell is no number here, since it may well grow."""
    return type(value) is float


def described(value: Any) -> str:
    if type(value) is Items:
        return f"a list of {len(value.members):,} labels"
    shape = shape_of(value)
    if len(shape) == 2:
        return f"a {shape[0]:,} × {shape[1]:,} matrix"
    return (
        f"a vector of {shape[0]:,}"
        if shape
        else "a table of one cell"
        if type(value) is Labelled
        else "a number"
    )


def is_alike(one: Parameter, other: Parameter) -> bool:
    """Whether only their numbers differ."""
    a, b = one.value, other.value
    if type(a) is not type(b) or one[2:4] != other[2:4]:
        return False
    if type(a) is not Labelled:
        return a.members == b.members if type(a) is Items else shape_of(a) == shape_of(b)
    return type(bare(a)) is type(bare(b)) and a.shape == b.shape and have_same_labels(axes_of(a), axes_of(b))


def have_same_labels(one: Any, other: Any) -> bool:
    return [axis and axis.labels for axis in one] == [axis and axis.labels for axis in other]
