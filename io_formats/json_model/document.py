"""The JSON text of a model, and checked access to its parts. A fault names its JSON path."""

import json
import re
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from io_formats.diagnostics import nearest, quote
from io_formats.escapes import printable
from solver.arrays import Vector

INFINITIES = {"inf", "+inf", "-inf", "Infinity", "-Infinity"}


class Fault(Exception):
    """What is wrong at a place in the model, raised where the file's name is not known."""

    def __init__(self, place: str, cause: str) -> None:
        super().__init__(f"{printable(place)}: {cause}" if place else cause)


class _Object(dict[str, Any]):
    """A JSON object. It remembers a repeated key until its path is known."""

    def __init__(self, pairs: list[tuple[str, Any]]) -> None:
        super().__init__(pairs)
        self.repeated = first_repeat(key for key, _ in pairs) if len(self) < len(pairs) else None


def first_repeat(names: Iterable[str]) -> str | None:
    seen = set()
    for name in names:
        if name in seen:
            return name
        seen.add(name)
    return None


def load(text: str) -> Any:
    """Every number becomes a float. Line breaks and tabs may stand inside a string."""
    text = text.rstrip("\x1a")  # Ctrl-Z ends a DOS file
    try:
        return json.loads(text, object_pairs_hook=_Object, parse_int=float, strict=False)
    except json.JSONDecodeError as error:
        raise Fault(
            f"line {error.lineno}, column {error.colno}", f"not valid JSON: {_cause(error)}"
        ) from None
    except RecursionError:
        raise Fault("", "the lists or objects are nested too deeply") from None


def _cause(error: json.JSONDecodeError) -> str:
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos :]
    if not after.strip():
        return "the text ends early"
    if after.startswith(("//", "/*", "#")):
        return 'it has no comments; notes go in "description"'
    if (before.endswith(",") and after[0] in "]}") or re.match(r",\s*[]}]", after):
        return "a comma stands before the closing bracket"
    if after[0] in "'“”‘’„":
        return 'text goes in straight double quotes (")'
    return f"{error.msg.removesuffix(' at').lower()} at {quote(after[:20].splitlines()[0])}"


def kind_of(entry: Any) -> str:
    if isinstance(entry, str):
        return f"the text {quote(entry)}"
    if isinstance(entry, list | dict):
        return "a list" if isinstance(entry, list) else "an object"
    return f"{entry:g}" if isinstance(entry, float) else json.dumps(entry)


def members(entry: Any, path: str, allowed: Collection[str] | None = None) -> dict[str, Any]:
    """The entry, which has to be an object with no repeated key and none but the `allowed` ones."""
    if not isinstance(entry, dict):
        raise Fault(path, f"expected an object in braces, but found {kind_of(entry)}")
    if (repeated := getattr(entry, "repeated", None)) is not None:
        raise Fault(path, f"the key {quote(repeated)} is given twice")
    for key in entry:
        if allowed is not None and key not in allowed:
            raise Fault(path, f"unknown key {quote(key)}{nearest(key, allowed)}")
    return entry


def text_of(entry: Any, path: str) -> str:
    if not isinstance(entry, str):
        raise Fault(path, f"expected text in quotes, but found {kind_of(entry)}")
    return entry


def numbers(entry: Any, path: str, null: float | None = None) -> Any:
    """A number as a float, or a list or a list of lists as an array. `null` is what null stands for."""
    if not isinstance(entry, list):
        return number(entry, path, null)
    if not entry or not isinstance(entry[0], list):
        return _vector(entry, path, null)
    for i, row in enumerate(entry):
        if not isinstance(row, list) or len(row) != len(entry[0]):
            found = f"it has {len(row)}" if isinstance(row, list) else f"found {kind_of(row)}"
            raise Fault(f"{path}[{i}]", f"expected a list of {len(entry[0])} like the first row, but {found}")
    return np.array([_vector(row, f"{path}[{i}]", null) for i, row in enumerate(entry)])


def _vector(entries: list[Any], path: str, null: float | None) -> Vector:
    if set(map(type, entries)) == {float} and not np.isnan(vector := np.array(entries)).any():
        return vector
    return np.array([number(entry, f"{path}[{i}]", null) for i, entry in enumerate(entries)], float)


def number(entry: Any, path: str, null: float | None) -> float:
    if entry is None and null is not None:
        return null
    if (isinstance(entry, float) and entry == entry) or (isinstance(entry, str) and entry in INFINITIES):
        return float(entry)
    raise Fault(path, f"expected a number, but found {kind_of(entry)}")


def counts(entry: Any, path: str, limit: int, *, is_index: bool = False) -> Any:
    """A whole number, or a list of them, from 0 to `limit`, as an array."""
    values = np.asarray(numbers(entry, path))
    if values.ndim > 1:
        raise Fault(path, "expected a flat list, but found a list of lists")
    wrong = (values != np.floor(values)) | (values < 0) | (values > limit)
    if wrong.any():
        place = f"{path}[{wrong.argmax()}]" if values.ndim else path
        found = values.flat[wrong.argmax()]
        most = f"{limit:,}" if is_index else f"the limit of {limit:,}"
        raise Fault(place, f"expected a whole number from 0 to {most}, but found {found:g}")
    return values.astype(np.int64)
