from solver.arrays import Indices, Vector
from solver.simplex.crossover import Crossover

class Shifts(Crossover):
    cut_short: int
    def limits(self, rows: Indices, budget: float) -> Vector: ...
