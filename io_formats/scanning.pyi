from typing import NamedTuple, final

from solver.arrays import Indices, Vector

class Table(NamedTuple):
    i: Indices
    j: Indices
    value: Vector
    line: Indices

@final
class Entries:
    count: int
    def table(self) -> Table: ...

@final
class Names:
    count: int
    def words(self) -> list[str]: ...
    def lines(self) -> Indices: ...
