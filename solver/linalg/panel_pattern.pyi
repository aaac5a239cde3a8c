from solver.linalg.symbolic import Symbolic

class QuadPattern(Symbolic):
    singles: int
    strip_count: int
