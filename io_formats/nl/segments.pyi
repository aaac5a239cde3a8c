from typing import NamedTuple

from io_formats.nl.header import Header
from io_formats.nl.records import Records
from solver.arrays import Indices, Vector
from solver.autodiff.graph import Graph

class Body(NamedTuple):
    nodes: Indices
    maximized: set[int]
    variable_bounds: Vector
    row_bounds: Vector
    start: Vector
    duals: Vector | None
    suffixes: dict[str, Vector]

def read_body(header: Header, records: Records, graph: Graph) -> Body: ...
