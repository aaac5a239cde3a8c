"""What a model's content shows before it is parsed: its format and its encoding."""

import re

from io_formats.source import (
    is_unicode,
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


def as_text(data: bytes) -> tuple[bytes, bool]:
    """The data in UTF-8, and whether the model's names are sure to survive that."""
    if re.match(NL_HEADER, data):  # it has no names, and in its binary form no encoding
        return data if data.startswith(b"b") else to_utf8(data), True
    return to_utf8(data), is_unicode(data)


def with_names_checked(problem: Problem, name: str, unicode: bool) -> Problem:
    if not unicode:
        warn_of_guessed_names(name, [*problem.variable_names, *problem.row_names, problem.name])
    return problem
