"""Cells of a CSV file that a spreadsheet must take as text."""

import re

from io_formats.escapes import printable

# A spreadsheet takes a cell that starts with one of the first four for a formula. The apostrophe is
# here so that taking one off always gives the text back.
FORMULA = r"[\s=+\-@']"
# And it rewrites these as numbers, dates, times or truths: 007, 1e5, 1-2, MAR1.
MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
NUMERAL = rf"[$(]?[.,]?\d[\d.,:/ %)-]*(e[+-]?\d+|[ap]m|{MONTH}[\d /-]*)?"
NOT_TEXT = rf"(?i){FORMULA}|({NUMERAL}|{MONTH}[ ./-]?\d[\d ,/-]*|true|false)\s*$"


def no_formula(text: str) -> str:
    return _guarded(printable(text), FORMULA)


def as_text(name: str) -> str:
    return _guarded(printable(name), NOT_TEXT)


def unguarded(cell: str) -> str:
    return cell.removeprefix("'")


def quoted(cell: str) -> str:
    """A spreadsheet set to split at semicolons would otherwise start a new cell, and a formula, after one."""
    return '"' + cell.replace('"', '""') + '"' if "," in cell or ";" in cell or '"' in cell else cell


def _guarded(text: str, hazard: str) -> str:
    return "'" + text if re.match(hazard, text) else text
