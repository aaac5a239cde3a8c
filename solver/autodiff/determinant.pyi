from solver.arrays import Indices

class Determinant:
    node: int
    count: int
    live: Indices
    def __init__(self, node: int, order: int, logarithm: bool, live: Indices) -> None: ...
