"""Read a model that is MPS, QPS or LP, whether it stands alone or a JSON model names it."""

import re

from io_formats.content import JSON_START, LP_START, NL_HEADER, as_text, with_names_checked
from io_formats.errors import ReadError
from io_formats.source import (
    StrPath,
    check_length,
    display_name,
    read_bytes,
)
from solver import Problem


def read_mps_or_lp(path: StrPath, *, relax: bool = False) -> Problem:
    """As `read_model`, for a file that has to be MPS, QPS or LP."""
    name = display_name(path)
    text, unicode = as_text(read_bytes(path))
    if re.match(JSON_START, text) or re.match(NL_HEADER, text):
        raise ReadError(f"{name}: this is not an MPS, QPS or LP file")
    return with_names_checked(parse_mps_or_lp(text, name, relax=relax), name, unicode)


def parse_mps_or_lp(text: bytes, name: str, *, relax: bool = False) -> Problem:
    """The model in `text`, which is valid UTF-8."""
    check_length(text, name)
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
