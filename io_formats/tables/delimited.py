"""Rows of cells from delimited text. This is the one place that finds a separator and splits at it."""

import csv
import re
from collections.abc import Collection, Iterator
from itertools import islice
from typing import TextIO

from io_formats.diagnostics import LineError, quote
from io_formats.tables.cells import WORD, Row, is_dressed, marks_of
from io_formats.tables.scanner import Scanner

SEPARATORS = ";|\t,"  # the earlier, the less likely inside a cell
SPACES = " "  # as a separator, any run of blanks
END_OF_FILE = "\x1a"  # Ctrl-Z, of DOS
HEAD_LINES = 100  # of the lines with digits, the last SAMPLE_LINES of which show the separator
SAMPLE_LINES = 20
SAMPLE_CHARACTERS = 10_000
DECLARATION = re.compile(r'"?sep=(.)"?\n?')  # Excel's hint, in the first line
COMMENT = re.compile(r"\s*#(?!(?i:[\w/]+[!?]|n/a|nv|#+)\s*(?:[,;\t]|$))")


class Delimited:
    """Iterates over the rows that are not empty, from the start of a text whose lines end in \\n."""

    def __init__(self, text: TextIO, separator: str, *, comments: bool = True) -> None:
        text.seek(0)
        self.separator = separator
        self.blanks: list[int] = []  # the lines passed so far that are empty
        self.comments: list[Row] = []
        self.scanner: Scanner | None = None
        self._text, self._has_comments = text, comments
        self._line = self._first_line = 0  # the first of the row that is being read, or 0 between rows
        self._last = ""
        self._rows = self._read()

    def __iter__(self) -> Iterator[Row]:
        return self._rows

    def _read(self) -> Iterator[Row]:
        try:
            for cells in csv.reader(self._lines(), delimiter=self.separator, skipinitialspace=True):
                row, self._first_line = Row(self._first_line, [cell.strip() for cell in cells]), 0
                if any(row.cells) or self._last == '""':  # how pandas writes a missing number
                    yield row
                else:
                    self.blanks.append(row.line)
        except (csv.Error, ValueError, TypeError) as error:
            raise LineError(max(self._line, 1), f"not valid CSV: {error}") from None

    def _lines(self) -> Iterator[str]:
        while line := self._next_line():
            if "\0" in line:
                raise LineError(self._line, "binary data, where CSV text was expected")
            self._last = line = line.rstrip("\n" + END_OF_FILE)
            if not self._first_line and self._is_aside(line):
                continue
            self._first_line = self._first_line or self._line
            yield (" ".join(line.split()) if self.separator == SPACES else line) + "\n"
        if 0 < self._first_line < self._line:
            raise LineError(self._first_line, "a quotation mark opens a cell, and none closes it")

    def _next_line(self) -> str:
        taken, line = 0, ""
        if self.scanner and not self._first_line:
            taken, line = self.scanner.take_lines(self._text, self._line)
        line = line or self._text.readline()
        self._line += taken + bool(line)
        return line

    def _is_aside(self, line: str) -> bool:
        if self._has_comments and COMMENT.match(line):
            self.comments.append(Row(self._line, _split(line.lstrip()[1:], self.separator)))
            return True
        return self._line == 1 and bool(DECLARATION.fullmatch(line))


def separator_of_names(text: TextIO, names: Collection[str]) -> str | None:
    """The separator at which some line falls into these names, which are in lower case, among others."""
    text.seek(0)
    for line in text:
        found = {mark: [cell.lower() for cell in _split(line, mark)] for mark in SEPARATORS[::-1]}
        if serving := [mark for mark, cells in found.items() if set(names) <= set(cells)]:
            return max(serving, key=lambda mark: len(found[mark]))
    return None


def separator_of_numbers(text: TextIO) -> str:
    """The lines of numbers tell, since a title or a header may hold any sign."""
    text.seek(0)
    if declared := DECLARATION.fullmatch(text.readline()):
        return declared[1]
    sample = _sample(text)
    unquoted = (re.sub(r'"[^"]*"', "0", line) for line in sample)
    bare = [line for line in unquoted if not WORD.search(line)]
    joined = "\n".join(bare)
    for separator in SEPARATORS:
        if separator in joined and not (separator == "\t" and ",\t" in joined):
            return separator
    # Labels may hold any sign too, so each line votes for the separators that set a number apart in it.
    votes = {mark: sum(_sets_apart(line, mark) for line in sample) for mark in [*SEPARATORS, SPACES]}
    if any(",\t" in line for line in sample):
        votes["\t"] -= 1
    elif votes["\t"]:  # a title such as Prices 2024 must not tip the scale, as a tab counts for both
        votes[SPACES] -= 1
    if bare and len(bare) >= max(votes.values()):
        return SPACES if " " in joined else ","
    return max(votes, key=votes.__getitem__) if any(votes.values()) else ","


def _sample(text: TextIO) -> list[str]:
    """Lines with digits, from far enough down to be data. Of a long one, its start is enough."""
    text.seek(0)
    with_digits = (line for line in text if re.search(r"\d|(?i:inf)", line) and not COMMENT.match(line))
    head = (line[:SAMPLE_CHARACTERS].strip(" \n" + END_OF_FILE) for line in islice(with_digits, HEAD_LINES))
    return list(head)[-SAMPLE_LINES:]


def is_narrow(text: TextIO) -> bool:
    return all(line.count(",") <= 1 for line in _sample(text)[-1:])


def has_decimal_commas(text: TextIO, first: Row, heading: Row | None) -> bool:
    """Whether the lines from `first` on, such as 1,5, are numbers and not pairs of whole numbers."""
    if len(first.cells) > 2 or (heading and len(heading.cells) > 1):
        return False
    text.seek(0)
    if not any("," in piece for piece in iter(lambda: text.read(SAMPLE_CHARACTERS), "")):
        return False
    text.seek(0)
    with_comma, alone, certain = None, False, False
    for count, line in enumerate(islice(text, first.line - 1, None), first.line):
        if (line := line.strip().rstrip(END_OF_FILE)).isdigit():
            alone = True
        elif heading and marks_of(line) and is_dressed(line):  # 1,50 €, under a heading of one cell
            certain |= marks_of(line) == ","
        elif re.fullmatch(r"-?\d+(,\d+([eE][-+]?\d+)?)?", line):
            with_comma = with_comma or ((count, line) if "," in line else None)
            alone |= "," not in line
            certain |= bool(re.search(r",0\d|^-0,", line))  # nobody writes whole numbers so
        elif line and not COMMENT.match(line):
            return False
    if with_comma and not certain and (heading or alone):
        cause = "may be one number or two; use decimal points, or give each column a header"
        raise LineError(with_comma[0], f"{quote(with_comma[1])} {cause}")
    return certain


def _split(line: str, separator: str) -> list[str]:
    """The cells of a line that stands alone."""
    line = " ".join(line.split()) if separator == SPACES else line
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except (csv.Error, ValueError, TypeError):
        return []


def _sets_apart(line: str, separator: str) -> bool:
    cells = _split(line, separator) if separator in line else []
    # The last of the words has to be the number, or `100 t` would pass.
    return len(cells) > 1 and any(map(marks_of, cells[-1:] if separator == SPACES else cells))
