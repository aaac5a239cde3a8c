"""Cells of a CSV file that a spreadsheet must take as text."""

import re

from io_formats.escapes import printable

# A spreadsheet takes a cell that starts with one of the first four for a formula. The apostrophe is
# here so that taking one off always gives the text back.
FORMULA = r"[\s=+\-@']"
# And it rewrites these as numbers, dates, times or truths: 007, 1e5, 1-2, MAR1.
MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
VALUE = (
    rf"([$(]?[.,]?\d[\d.,:/ %)-]*(e[+-]?\d+|[ap]m|{MONTH}[\d /-]*)?|{MONTH}[ ./-]?\d[\d ,/-]*|true|false)\s*$"
)

_FORMULA = re.compile(FORMULA)
_NOT_TEXT = re.compile(f"{FORMULA}|{VALUE}", re.IGNORECASE)
# A spreadsheet set to split at semicolons would otherwise start a new cell, and a formula, after one.
_NEEDS_QUOTES = re.compile('[,;"]')


def no_formula(text: str) -> str:
    return _guarded(printable(text), _FORMULA)


def as_text(name: str) -> str:
    return _guarded(printable(name), _NOT_TEXT)


def unguarded(cell: str) -> str:
    return cell.removeprefix("'")


def quoted(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell


def _guarded(text: str, hazard: re.Pattern[str]) -> str:
    return "'" + text if hazard.match(text) else text
