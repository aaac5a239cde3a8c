"""Tell a model's format from its content, and hand it to that format's reader."""

import re
from pathlib import Path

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


def read_model(path: StrPath, *, relax: bool = False) -> Problem:
    """Read an MPS, QPS, LP, JSON or .nl model, plain or compressed. "-" is standard input.

    With `relax`, integer variables are read as continuous. A file that cannot be read raises ReadError,
    and one that may not mean what its author meant gives a ReadWarning.
    """
    name = display_name(path)
    try:
        return _read(path, name, relax)
    except MemoryError:
        pass  # the error below is raised once the traceback has let go of the memory
    raise ReadError(f"{name}: there is not enough memory to read it")


def _read(path: StrPath, name: str, relax: bool) -> Problem:
    data, unicode = as_text(read_bytes(path))
    problem = _parse(data, name, None if path == STANDARD_INPUT else Path(path), relax)
    return with_names_checked(problem, name, unicode)


def _parse(data: bytes, name: str, path: Path | None, relax: bool) -> Problem:
    # Each reader is imported late, as a small solve is mostly start-up time.
    if re.match(NL_HEADER, data):
        from io_formats.nl import read_nl

        return read_nl(data, name, path, relax=relax)
    if re.match(JSON_START, data):
        from io_formats.json_model import read_json_model

        return read_json_model(data, name, path.parent if path else Path(), relax=relax)
    return parse_mps_or_lp(data, name, relax=relax)
