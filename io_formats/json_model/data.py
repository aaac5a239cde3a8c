"""The entries of a model's `data`: inline, labelled, sparse, or from a file."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from io_formats import limits
from io_formats.diagnostics import quote
from io_formats.errors import ReadError
from io_formats.escapes import label_of
from io_formats.json_model.document import (
    INFINITIES,
    Fault,
    counts,
    first_repeat,
    kind_of,
    members,
    number,
    numbers,
    text_of,
)
from io_formats.json_model.label_values import label_of_number
from io_formats.json_model.labels import Axis, Labelled
from io_formats.json_model.operands import Items
from solver.autodiff.algebra import Value
from solver.lazy import sp

SPARSE_KEYS = ("shape", "rows", "cols", "values")
FILE_KEYS = ("file", "header", "index", "columns", "missing", "sheet")
MOST_SHEETS = 2**16


class Data:
    """The values of a model's `data` by name. The files that it names are relative to `folder`.

    The values in `ready` join the entries, or take the place of those of their names, which are not read.
    """

    def __init__(self, entries: Any, folder: Path, ready: Mapping[str, Any] | None = None) -> None:
        self.has_inline_labels = False
        self.is_positional = True  # see positional.py
        self.guessed: dict[str, tuple[str, ...]] = {}  # by file, the labels whose encoding is a guess
        self._folder = folder
        entries, ready = members(entries, "data"), ready or {}
        self.values = {
            name: self._take(ready[name], entries.get(name))
            if name in ready
            else self._read(entries[name], f"data.{name}")
            for name in {**entries, **ready}
        }

    def _take(self, value: Any, replaced: Any) -> Any:
        if type(value) in (Labelled, Items):
            self.is_positional = False
        # Inline labels name the rows and a file's do not, so what replaces a file leaves the names alone.
        is_file = isinstance(replaced, dict) and _is_text(replaced.get("file"))
        self.has_inline_labels |= type(value) is Labelled and not is_file
        return value

    def _read(self, entry: Any, path: str) -> Any:
        if isinstance(entry, list) and entry and all(map(_is_text, entry)):
            self.is_positional = False
            return Items(label_list(entry, path))
        if not isinstance(entry, dict):
            return numbers(entry, path)
        if entry and not any(isinstance(part, list | bool) or _is_text(part) for part in entry.values()):
            self.is_positional, self.has_inline_labels = False, True
            return labelled_numbers(entry, path)
        if len(entry) > 1 and not entry.keys() & {*FILE_KEYS, *SPARSE_KEYS}:
            labelled_numbers(entry, path)  # for its message
        if "file" in members(entry, path, FILE_KEYS if "file" in entry else ("file", *SPARSE_KEYS)):
            return self._read_file(entry, path)
        return _sparse(entry, path)

    def _read_file(self, entry: dict[str, Any], path: str) -> Value:
        from io_formats.json_model.data_files import read_data_file

        file = locate(entry["file"], f"{path}.file", self._folder)
        try:
            found = read_data_file(
                file, {key: _file_option(key, entry[key], path) for key in entry if key != "file"}
            )
        except ReadError as error:
            raise Fault(path, str(error)) from None
        self.is_positional &= found.is_positional
        self.guessed[str(file)] = found.guessed
        return found.value


def _is_text(entry: Any) -> bool:
    return isinstance(entry, str) and entry not in INFINITIES


def _file_option(key: str, entry: Any, path: str) -> Any:
    path = f"{path}.{key}"
    if key == "columns":
        return distinct(label_list(entry, path), path)
    if key == "sheet":
        return int(counts(entry, path, MOST_SHEETS)) if type(entry) is float else text_of(entry, path)
    if key == "index" and isinstance(entry, str):
        return label_of(entry)
    if key == "index" and isinstance(entry, list) and entry:
        return distinct(label_list(entry, path), path)
    if key == "missing" and isinstance(entry, dict):
        return {
            label_of(name): number(part, f"{path}.{name}", None)
            for name, part in members(entry, path).items()
        }
    if key == "missing":
        return number(entry, path, None)
    if not isinstance(entry, bool):
        others = ", or the name of a column, or a list of names" * (key == "index")
        raise Fault(path, f"expected true or false{others}, but found {kind_of(entry)}")
    return entry


def label_list(entry: Any, path: str) -> list[str]:
    """A number, such as a year, stands for its text."""
    if not isinstance(entry, list):
        raise Fault(path, f"expected a list of labels, but found {kind_of(entry)}")
    return [
        label_of_number(label) if type(label) is float else label_of(text_of(label, f"{path}[{i}]"))
        for i, label in enumerate(entry)
    ]


def distinct(labels: list[str], path: str) -> list[str]:
    if (repeated := first_repeat(labels)) is not None:
        raise Fault(path, f"the label {quote(repeated)} stands more than once")
    return labels


def labelled_numbers(entry: dict[str, Any], path: str, null: float | None = None) -> Labelled:
    """An object of numbers is a vector, and an object of such objects a matrix, row by row."""
    axis = Axis(distinct(list(map(label_of, members(entry, path))), path))
    parts = {f"{path}.{key}": part for key, part in entry.items()}
    if not any(isinstance(part, dict) for part in parts.values()):
        return Labelled(np.array([number(part, place, null) for place, part in parts.items()]), (axis,))
    columns, rows = None, []
    for place, part in parts.items():
        cells = {key: number(cell, f"{place}.{key}", null) for key, cell in members(part, place).items()}
        row = labelled_numbers(cells, place)
        own = row.axes[0].places if row.axes[0] else {}
        columns = own if columns is None else columns
        if strangers := own.keys() ^ columns.keys():
            raise Fault(place, f"only one of this row and the first has {quote(min(strangers))}")
        rows.append(row.value[[own[label] for label in columns]])
    return Labelled(np.array(rows), (axis, Axis(columns or ())))


def locate(entry: Any, path: str, folder: Path) -> Path:
    """The file that a model names. A path written on Windows serves elsewhere too."""
    written = text_of(entry, path)
    file = folder / written
    if "\\" in written and not os.path.exists(file):
        file = folder / written.replace("\\", "/")
    if os.path.exists(file) and not os.path.isfile(file):  # reading a pipe or a device might never end
        raise Fault(path, f"{quote(str(file))} is not a regular file")
    return file


def _sparse(entry: dict[str, Any], path: str) -> Value:
    if missing := [key for key in SPARSE_KEYS if key not in entry]:
        raise Fault(path, f'a sparse matrix needs the key "{missing[0]}", and a file the key "file"')
    shape = counts(entry["shape"], f"{path}.shape", limits.MAX_ARRAY_ENTRIES)
    if shape.shape != (2,):
        raise Fault(f"{path}.shape", "expected a list of two numbers: rows and columns")
    rows = counts(entry["rows"], f"{path}.rows", shape[0] - 1, is_index=True)
    columns = counts(entry["cols"], f"{path}.cols", shape[1] - 1, is_index=True)
    values = np.asarray(numbers(entry["values"], f"{path}.values"))
    if not (values.ndim == 1 and rows.shape == columns.shape == values.shape):
        found = f"{rows.shape}, {columns.shape} and {values.shape}"
        raise Fault(path, f"rows, cols and values must be lists of one length, but have the shapes {found}")
    return sp.csr_array((values, (rows, columns)), shape=tuple(shape.tolist()))
