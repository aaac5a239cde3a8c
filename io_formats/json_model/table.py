"""A table of numbers from CSV text, as programs and spreadsheets in any locale save it."""

import csv
import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from io_formats import limits
from io_formats.diagnostics import LineError, quote
from solver.arrays import Vector
from solver.autodiff.algebra import Value, settle

SPACES = " "  # as a separator, any run of blanks
SAMPLE_LINES = 20
MOST_HEADINGS = 50
WORD = re.compile(r"(?i)(?<![\w.])(?!inf)[^\W\d]")
MISSING = re.compile(r"(?i)[-+]?nan|n/?a|null|none|true|false|#[\w/]+[!?]|#n/a|#nv|#{2,}")
COMMENT = re.compile(r"\s*#(?!(?i:[\w/]+[!?]|n/a|nv|#+)\s*(?:[,;\t]|$))")
NUMBER_LIKE = re.compile(r"[^\w]*\d[\d\W]*(?:[eE][-+]?\d+)?\W*|[-+]?(?i:inf(?:inity)?)")
PLAIN = str.maketrans({"−": "-", **dict.fromkeys(" '’\xa0\u2009\u202f", " ")})


def _number_pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{grouping} ][0-9]{{3}})+)"
    digits = rf"(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][-+]?[0-9]+)?"
    return re.compile(rf"[-+]?(?:{digits}(?: ?%)?|(?i:inf(?:inity)?))")


NUMBERS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}  # by the decimal mark


class Row(NamedTuple):
    line: int
    cells: list[str]


def read_table(text: str) -> Value:
    """One row or one column gives a vector, and one cell a scalar. Raises LineError."""
    if "\0" in text:
        raise LineError(1, "binary data, where CSV text was expected")
    lines = text.rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n").split("\n")
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0])  # Excel's hint
    lines = ["" if COMMENT.match(line) else line for line in ["" if declared else lines[0], *lines[1:]]]
    separator = declared[1] if declared else _separator(lines)
    if text.count(separator if separator != SPACES else "\n") > limits.MAX_ARRAY_ENTRIES:
        raise LineError(1, f"the table passes the limit of {limits.MAX_ARRAY_ENTRIES:,} entries")
    headings, first = _headings(_rows(lines, separator))
    lines[: first.line - 1] = [""] * (first.line - 1)
    if separator == "," and _is_one_column(headings, first, lines):
        separator = ";"
        first = next(_rows(lines, separator))
    _check_first_column(headings, first)
    table = _plain_table(lines, separator)
    if table is None:
        table = _any_table(list(_rows(lines, separator)), separator, headings)
    return settle(table.squeeze())


def _separator(lines: list[str]) -> str:
    """The last lines of numbers tell, since a title or a header may hold any sign."""
    unquoted = (re.sub(r'"[^"]*"', "0", line).strip(" ") for line in reversed(lines))
    with_digits = list(islice((line for line in unquoted if re.search(r"\d|(?i:inf)", line)), SAMPLE_LINES))
    tail = "\n".join([line for line in with_digits if not WORD.search(line)] or with_digits[:1])
    for separator in ";|\t,":
        if separator in tail and not (separator == "\t" and ",\t" in tail):
            return separator
    return SPACES if " " in tail else ","


def _rows(lines: list[str], separator: str) -> Iterator[Row]:
    """The rows that are not empty."""
    if separator == SPACES:
        lines = [" ".join(line.split()) for line in lines]
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            cells = [cell.strip().translate(PLAIN) for cell in cells]
            if any(cells) or lines[reader.line_num - 1] == '""':  # how pandas writes a missing number
                yield Row(reader.line_num, cells)
    except (csv.Error, ValueError) as error:
        raise LineError(reader.line_num, f"not valid CSV: {error}") from None


def _headings(rows: Iterator[Row]) -> tuple[list[Row], Row]:
    """The title and header rows, and the first row of data. A faulty row of data is never passed over."""
    top: list[Row] = []
    for row in rows:
        top.append(row)
        if _has_data(row) and (len(top) > MOST_HEADINGS or not any(map(WORD.search, row.cells))):
            break
    while top and not _has_data(top[-1]):
        top.pop()
    if not top:
        raise LineError(1, "the file holds no numbers")
    # Above a header, a title may hold numbers too.
    count = max((k + 1 for k, row in enumerate(top[:-1]) if _is_header(row)), default=0)
    while not _has_data(top[count]) and (any(top[count].cells) or not _has_data(top[count + 1])):
        count += 1
    return top[:count], top[count]


def _has_data(row: Row) -> bool:
    return any(NUMBER_LIKE.fullmatch(cell) or MISSING.fullmatch(cell) for cell in row.cells)


def _is_header(row: Row) -> bool:
    return not _has_data(row) and sum(map(bool, row.cells)) > 1


def _is_one_column(headings: list[Row], first: Row, lines: list[str]) -> bool:
    """Whether lines such as 1,5 are numbers with a decimal comma, and not pairs of whole numbers."""
    if len(first.cells) > 2 or (headings and len(headings[-1].cells) > 1):
        return False
    filled = [line.strip() for line in lines if line.strip()]
    if not all(re.fullmatch(r"-?\d+(,\d+([eE][-+]?\d+)?)?", line) for line in filled):
        return False
    if any(re.search(r",0\d|^-0,", line) for line in filled):  # nobody writes whole numbers so
        return True
    if any("," in line for line in filled) and (headings or not all("," in line for line in filled)):
        line = next(number for number, line in enumerate(lines, 1) if "," in line)
        cause = "may be one number or two; use decimal points, or give each column a header"
        raise LineError(line, f"{quote(lines[line - 1])} {cause}")
    return False


def _check_first_column(headings: list[Row], first: Row) -> None:
    header = headings[-1].cells if headings else []
    if len(header) == len(first.cells) > 1 and not header[0] and all(header[1:]) and first.cells[0]:
        raise LineError(
            headings[-1].line, "the first column has no header, so it seems to label the rows; remove it"
        )


def _plain_table(lines: list[str], separator: str) -> Vector | None:
    """The quick way, for a file that holds nothing but numbers as programs write them."""
    if separator == ";":  # where 1.234 may be a thousand and more
        return None
    try:
        table = np.loadtxt(
            lines, delimiter=None if separator == SPACES else separator, comments=None, ndmin=2
        )
    except (ValueError, TypeError):
        return None
    return None if np.isnan(table).any() else table


def _any_table(rows: list[Row], separator: str, headings: list[Row]) -> Vector:
    # A spreadsheet pads its rows, on the right and on the left, to a cell that was once used.
    used = {j for row in rows for j, cell in enumerate(row.cells) if cell} or {0}
    if headings and len(header := headings[-1].cells) == len(rows[0].cells) and sum(map(bool, header)) > 1:
        used |= {j for j, cell in enumerate(header) if cell}
    columns = range(min(used), max(used) + 1)
    cells = []
    for line, row in rows:
        for j in columns:
            cell = row[j] if j < len(row) else ""
            if not any(pattern.fullmatch(cell) for pattern in NUMBERS.values()):
                raise LineError(line, f"column {j + 1} {_fault(cell, len(row), columns.stop)}")
            cells.append(cell)
    decimal = _decimal_mark(cells, separator, [row.line for row in rows], len(columns))
    return np.array([_number(cell, decimal) for cell in cells]).reshape(len(rows), len(columns))


def _fault(cell: str, width: int, widest: int) -> str:
    if cell:
        return f"holds {quote(cell)}, which is not a number"
    return "is empty" if width >= widest else f"is missing: this row has {width} cells, and another {widest}"


def _decimal_mark(cells: list[str], separator: str, lines: list[int], width: int) -> str:
    """The mark under which every cell is a number. Where both serve, as in 1,234, a guess could be wrong."""
    misfits = {
        mark: next((k for k, cell in enumerate(cells) if not pattern.fullmatch(cell)), None)
        for mark, pattern in NUMBERS.items()
    }
    serving = [mark for mark, misfit in misfits.items() if misfit is None]
    if len(serving) == 1:
        return serving[0]
    if serving:
        usual, other = ",." if separator == ";" else ".,"
        k = next((k for k, cell in enumerate(cells) if other in cell), None)
        if k is None:
            return usual
        cause = (
            f"where {other!r} may mark decimals or thousands; write decimals with {usual!r}, and no thousands"
        )
    else:
        earlier, k = sorted(misfit or 0 for misfit in misfits.values())
        cause = f"but line {lines[earlier // width]} holds {quote(cells[earlier])}; use one decimal mark"
    raise LineError(lines[k // width], f"column {k % width + 1} holds {quote(cells[k])}, {cause}")


def _number(cell: str, decimal: str) -> float:
    cell = cell.replace(" ", "").replace("," if decimal == "." else ".", "").replace(",", ".")
    if cell.endswith("%"):  # by the exponent, so that 1.1% is exactly 0.011
        digits, _, exponent = cell[:-1].lower().partition("e")
        return float(f"{digits}e{int(exponent[:9] or 0) - 2}")
    return float(cell)
