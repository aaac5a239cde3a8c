from collections.abc import Iterator

from solver.arrays import Vector

class Scanner:
    count: int
    last_line: int
    filled: int
    texts: dict[int, list[str]]
    def __init__(
        self,
        columns: list[int],
        keys: list[int],
        others: list[int],
        fills: dict[int, float],
        separator: str,
        mark: str,
        most_rows: int,
    ) -> None: ...
    def reserve(self, cells: list[str]) -> int: ...
    def finish(self, count: int) -> Vector: ...
    def take_lines(self, lines: Iterator[str], number: int) -> tuple[int, str]: ...
    def take_values(self, values: list[float | str], number: int) -> bool: ...
