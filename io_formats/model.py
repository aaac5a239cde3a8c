"""Tell a model's format from its content, and hand it to that format's reader."""

import re
from pathlib import Path

from io_formats.errors import ReadError
from io_formats.source import (
    STANDARD_INPUT,
    StrPath,
    display_name,
    is_unicode,
    read_bytes,
    to_utf8,
    warn_of_guessed_names,
)
from solver import Problem

NL_HEADER = rb"[gb]\d*[ \t\d.eE+-]*(#[^\n]*)?\r?\n\s*\d+[ \t]+\d+"
JSON_START = rb"\s*(\{|\[|//[^\n]*\s*\{)"
# Comments of either format are passed over. Then LP has a sense word, or a sign of some other algebraic
# language, about which the LP reader has the better message.
LP_START = (
    rb"(?is)\s*+(?:\*[^\r\n]*+\s*+)*+"
    rb"(?:\\|/\*|//|(?:m(?:in|ax)(?:imi[sz]e|imum)?|subject\s+to|such\s+that|s\.?t\.?)(?![\w.]))"
)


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


def read_mps_or_lp(path: StrPath, *, relax: bool = False) -> Problem:
    """As `read_model`, for a file that has to be MPS, QPS or LP."""
    name = display_name(path)
    text, unicode = _as_text(read_bytes(path))
    if re.match(JSON_START, text) or re.match(NL_HEADER, text):
        raise ReadError(f"{name}: this is not an MPS, QPS or LP file")
    return _with_names_checked(parse_mps_or_lp(text, name, relax=relax), name, unicode)


def parse_mps_or_lp(text: bytes, name: str, *, relax: bool = False) -> Problem:
    """The model in `text`, which is valid UTF-8."""
    text = text.partition(b"\x1a")[0]  # Ctrl-Z ends a DOS file
    if not text or text.isspace():
        raise ReadError(f"{name}: the file is empty")
    if b"\n" not in text:
        text = text.replace(b"\r", b"\n")
    if b"\0" in text:
        line = text.count(b"\n", 0, text.index(b"\0")) + 1
        raise ReadError(f"{name}, line {line}: binary data, where a model's text was expected")
    if re.match(LP_START, text):
        from io_formats.lp.reader import read_lp

        return read_lp(text, name, relax=relax)
    from io_formats.mps.reader import read_mps

    return read_mps(text, name, relax=relax)


def _as_text(data: bytes) -> tuple[bytes, bool]:
    """The data in UTF-8, and whether the model's names are sure to survive that."""
    if re.match(NL_HEADER, data):  # it has no names, and in its binary form no encoding
        return data if data.startswith(b"b") else to_utf8(data), True
    return to_utf8(data), is_unicode(data)


def _with_names_checked(problem: Problem, name: str, unicode: bool) -> Problem:
    if not unicode:
        warn_of_guessed_names(name, [*problem.variable_names, *problem.row_names, problem.name])
    return problem


def _read(path: StrPath, name: str, relax: bool) -> Problem:
    data, unicode = _as_text(read_bytes(path))
    problem = _parse(data, name, None if path == STANDARD_INPUT else Path(path), relax)
    return _with_names_checked(problem, name, unicode)


def _parse(data: bytes, name: str, path: Path | None, relax: bool) -> Problem:
    # Each reader is imported late, as a small solve is mostly start-up time.
    if re.match(NL_HEADER, data):
        from io_formats.nl import read_nl

        return read_nl(data, name, path, relax=relax)
    if re.match(JSON_START, data):
        from io_formats.json_model import read_json_model

        return read_json_model(data, name, path.parent if path else Path(), relax=relax)
    return parse_mps_or_lp(data, name, relax=relax)
