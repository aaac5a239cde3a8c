"""CSV files, written a row at a time for a spreadsheet to open."""

import csv
import io
import math
import os
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from io_formats.escapes import printable
from io_formats.output import is_stream, open_output, open_to_append, reporting_errors
from io_formats.spreadsheet import no_formula, quoted

Row = dict[str, Any]

NUMBER_COLUMNS = ("objective", "seconds", "primal", "dual", "gap")


class RowWriter:
    """Each row is one line, written whole as it comes. With no path it writes nothing."""

    def __init__(
        self,
        path: str | None,
        columns: Sequence[str],
        kept: Iterable[Row] = (),
        numbers: Collection[str] = NUMBER_COLUMNS,
    ) -> None:
        self.path, self.columns, self.numbers = path, columns, numbers
        self.reader_left = False  # as `head` does
        self.head = _line(map(no_formula, columns)) + b"".join(map(self._format, kept))

    def __enter__(self) -> "RowWriter":
        self.file: io.FileIO | None = None
        if self.path is None:
            return self
        if not is_stream(self.path):
            with open_output(self.path) as file:
                file.write(self.head)
            self.head = b""
        with reporting_errors(self.path), open_to_append(self.path) as stream:
            self.file = io.FileIO(os.dup(stream.fileno()), "w")  # unbuffered
        self._write(self.head)
        return self

    def __exit__(self, *details: object) -> None:
        if self.file:
            self.file.close()

    def add(self, row: Row) -> None:
        self._write(self._format(row))

    def _format(self, row: Row) -> bytes:
        return _line(_cell(row.get(column), column in self.numbers) for column in self.columns)

    def _write(self, data: bytes) -> None:
        if self.path is None or self.file is None:
            return
        with reporting_errors(self.path):
            try:
                while data:
                    data = data[self.file.write(data) :]
            except BrokenPipeError:
                self.reader_left = True


def csv_readings(text: str) -> Iterator[list[list[str]]]:
    """The cells of each line, for each separator that a spreadsheet may have used."""
    for separator in ",;\t":
        with suppress(csv.Error):
            yield list(csv.reader(io.StringIO(text, newline=""), delimiter=separator))


def _cell(value: Any, is_number: bool) -> str:
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return ""
    text = printable(str(value))
    if is_number:
        with suppress(ValueError):
            float(text.replace(",", "."))
            return text
    return no_formula(text)


def _line(cells: Iterable[str]) -> bytes:
    return ",".join(map(quoted, cells)).encode() + b"\n"
