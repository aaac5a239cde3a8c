"""What a table is read from, and what the user has said about it."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

from io_formats.tables.cells import Row
from io_formats.tables.scanner import Scanner


class Sheet(Protocol):
    """Delimited text or a workbook's sheet. It iterates over its rows once."""

    separator: str
    blanks: list[int]
    comments: list[Row]
    scanner: Scanner | None  # once it is set, it takes the rows that it can, and those are not given

    def __iter__(self) -> Iterator[Row]: ...


class TableOptions(NamedTuple):
    """The keys that a model gives beside "file". Where one is None, the file's content decides."""

    header: bool | None = None
    labelling: bool | str | list[str] | None = None  # whether the first column labels the rows, or which do
    columns: list[str] | None = None
    missing: float | dict[str, float] | None = None  # what an empty cell stands for, or does by column

    def key_names(self) -> list[str]:
        option = self.labelling
        return [option] if isinstance(option, str) else option if isinstance(option, list) else []
