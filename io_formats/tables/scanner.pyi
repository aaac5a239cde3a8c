from collections.abc import Iterator

from solver.arrays import Vector

class Scanner:
    count: int
    last_line: int
    labels: list[str]
    texts: dict[int, list[str]]
    def __init__(
        self,
        columns: list[int],
        index: int | None,
        others: list[int],
        separator: str,
        mark: str,
        most_rows: int,
    ) -> None: ...
    def reserve(self, label: str, cells: list[str]) -> int: ...
    def finish(self, count: int) -> Vector: ...
    def take(self, lines: Iterator[str], number: int) -> tuple[int, str]: ...
