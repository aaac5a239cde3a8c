from typing import NamedTuple

from solver.arrays import Indices, Vector

class Table(NamedTuple):
    i: Indices
    j: Indices
    value: Vector
    line: Indices

class Entries:
    count: int
    def table(self) -> Table: ...

class Names:
    count: int
    def words(self) -> list[str]: ...
    def lines(self) -> Indices: ...
