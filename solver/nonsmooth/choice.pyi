from solver.arrays import Indices, Vector
from solver.autodiff.tape import Tape

def choose(tape: Tape, lo: Vector, hi: Vector, senses: Vector) -> Indices: ...
