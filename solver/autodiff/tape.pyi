import numpy as np
from numpy.typing import NDArray

from solver.arrays import Indices, Vector
from solver.autodiff.determinant import Determinant
from solver.autodiff.graph import Graph

class Tape:
    n: int
    m: int
    size: int
    edges: int
    degree: int
    has_kinks: bool
    ops: NDArray[np.int8]
    degrees: NDArray[np.int8]
    origins: Indices
    starts: Indices
    children: Indices
    outputs: Indices
    constants: Vector
    values: Vector
    partials: Vector
    adjoints: Vector
    determinants: list[Determinant]
    def __init__(self, graph: Graph, outputs: Indices) -> None: ...
    def first_output(self, x: Vector) -> float: ...
    def all_outputs(self, x: Vector) -> Vector: ...
    def gradient(self, x: Vector, weights: Vector | None = None) -> Vector: ...
    def hessian_product(self, x: Vector, v: Vector, weights: Vector | None = None) -> Vector: ...
    def jacobian_product(self, x: Vector, v: Vector) -> Vector: ...
    def is_steep(self, x: Vector) -> bool: ...
    def singular_variables(self, outputs: Indices | None = None) -> NDArray[np.bool_] | None: ...
    def copy_to(self, graph: Graph, images: Indices) -> Indices: ...
    def dependencies(self, nodes: Indices) -> NDArray[np.bool_]: ...
