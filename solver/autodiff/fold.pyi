from solver.arrays import Indices
from solver.autodiff.graph import Graph

def fold(graph: Graph, outputs: Indices) -> tuple[Graph, Indices]: ...
