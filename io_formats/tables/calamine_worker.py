"""The program that reads a workbook for `calamine.py`. It imports nothing of ours, so as to start quickly."""

import datetime
import io
import marshal
import sys
from typing import IO, Any

MOST_MEMORY = 4 * 2**30  # calamine fills the whole rectangle between a sheet's outermost cells
LENGTH_BYTES = 8


class Worker:
    def answer(self, request: bytes | tuple[str, int]) -> tuple[str, Any]:
        """A fault or "", and the result.

        A workbook's content gives each sheet's title and whether it is visible. A title and the most cells
        allowed then give that sheet's lines, from A1 and equally long, or None if there are more cells.
        """
        try:
            return "", self._open(request) if isinstance(request, bytes) else self._lines(*request)
        except BaseException as error:  # a panic of Rust's is no Exception
            if type(error).__name__ == "PasswordError":
                return "this workbook has a password; save it without one", None
            return f"not a usable workbook: {str(error)[:200]!r}", None

    def _open(self, content: bytes) -> list[tuple[str, bool]]:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        return [
            (sheet.name, sheet.visible == SheetVisibleEnum.Visible)
            for sheet in self._book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet
        ]

    def _lines(self, title: str, most_cells: int) -> list[list[float | str]] | None:
        sheet = self._book.get_sheet_by_name(title)
        if sheet.end and (sheet.end[0] + 1) * (sheet.end[1] + 1) > most_cells:
            return None
        return [
            [cell if type(cell) is float else _plain(cell) for cell in line]
            for line in sheet.to_python(skip_empty_area=False)
        ]


def _plain(cell: Any) -> float | str:
    if type(cell) is int:
        return float(cell)
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(" ").removesuffix(" 00:00:00")
    return str(cell).strip()


def send(message: Any, pipe: IO[bytes]) -> None:
    content = marshal.dumps(message)
    pipe.write(len(content).to_bytes(LENGTH_BYTES))
    pipe.write(content)
    pipe.flush()


def receive(pipe: IO[bytes]) -> Any:
    """Raises EOFError if the other process has gone."""
    return marshal.loads(pipe.read(int.from_bytes(pipe.read(LENGTH_BYTES))))


def _limit_memory() -> None:
    try:
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (MOST_MEMORY, MOST_MEMORY))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    except (ImportError, ValueError, OSError):  # not on this system, or the limit is lower already
        pass


if __name__ == "__main__":
    sys.path += sys.argv[1:]
    _limit_memory()
    worker = Worker()
    while True:
        send(worker.answer(receive(sys.stdin.buffer)), sys.stdout.buffer)
