"""A report on standard output: a line for each fact, the label first."""

from collections.abc import Iterable

from io_formats.escapes import printable
from io_formats.output import STANDARD_OUTPUT, write_text

Fact = tuple[str, str]


def print_facts(facts: Iterable[Fact]) -> None:
    lines = (f"{label:12} {printable(text)}".rstrip() + "\n" for label, text in facts)
    write_text(STANDARD_OUTPUT, lines)
