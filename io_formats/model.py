"""Tell a model's format from its content, and hand it to that format's reader."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from io_formats.content import JSON_START, NL_HEADER, as_text, with_names_checked
from io_formats.errors import ReadError
from io_formats.mps_or_lp import parse_mps_or_lp
from io_formats.source import (
    STANDARD_INPUT,
    StrPath,
    display_name,
    read_bytes,
)
from solver import Problem


def read_model(path: StrPath, *, relax: bool = False, data: Mapping[str, Any] | None = None) -> Problem:
    """Read an MPS, QPS, LP, JSON or .nl model, plain or compressed. "-" is standard input.

    With `relax`, integer variables are read as continuous. `data` gives parameters other values, by name.
    A file that cannot be read raises ReadError, and one that may not mean what its author meant gives a
    ReadWarning.
    """
    name = display_name(path)
    if not isinstance(data, Mapping | None):
        raise ValueError(f"data must be a dict of names and values, not {type(data).__name__}")
    try:
        return _read(path, name, relax, data or {})
    except MemoryError:
        pass  # the error below is raised once the traceback has let go of the memory
    raise ReadError(f"{name}: there is not enough memory to read it")


def _read(path: StrPath, name: str, relax: bool, values: Mapping[str, Any]) -> Problem:
    data, unicode = as_text(read_bytes(path))
    problem = _parse(data, name, None if path == STANDARD_INPUT else Path(path), relax, values)
    problem = with_names_checked(problem, name, unicode)
    return _with_numbers(problem, name, values) if values else problem


def _with_numbers(problem: Problem, name: str, values: Mapping[str, Any]) -> Problem:
    """The reader has taken the values that are entries of the model's data. The rest are single numbers."""
    from solver.model.parameters import data_among, with_parameters

    taken = data_among(problem, values)
    try:
        return with_parameters(problem, {key: values[key] for key in values if key not in taken})
    except ValueError as error:
        raise ReadError(f"{name}: {error}") from None


def _parse(data: bytes, name: str, path: Path | None, relax: bool, values: Mapping[str, Any]) -> Problem:
    # Each reader is imported late, as a small solve is mostly start-up time.
    if re.match(NL_HEADER, data):
        from io_formats.nl import read_nl

        return read_nl(data, name, path, relax=relax)
    if re.match(JSON_START, data):
        from io_formats.json_model import read_json_model

        return read_json_model(data, name, path.parent if path else Path(), relax=relax, values=values)
    return parse_mps_or_lp(data, name, relax=relax)
