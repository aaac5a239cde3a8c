"""The sparse Hessian of nonlinear rows, from Hessian-vector products (Curtis, Powell and Reid).

pasa's methods need only the products; IPOPT needs the matrix. Columns that share no row get one colour,
and one product gives them all.
"""

import numpy as np
import scipy.sparse as sp

from solver.arrays import Indices, Vector, as_matrix
from solver.linalg.sparse import Sparse
from solver.model.objective import VectorFunction

PROBE_SPREADS = (0.1, 10.0)  # two random points, as a piecewise function may be flat at one


class ColouredHessian:
    def __init__(self, function: VectorFunction, x: Vector, lo: Vector, hi: Vector) -> None:
        self.function = function
        pattern = _probe(function, x, lo, hi)
        self.pattern, colours = Sparse.of(pattern), _colours(pattern)
        self.seeds = [(colours == colour).astype(float) for colour in range(colours.max(initial=-1) + 1)]
        self.colour_of_entry = np.repeat(colours, np.diff(pattern.indptr))

    def entries(self, x: Vector, weights: Vector) -> Vector:
        """Σᵢ weightsᵢ ∇²cᵢ(x), in the order of `pattern`."""
        products = np.array([self.function.hessian_product(x, weights, seed) for seed in self.seeds])
        return products[self.colour_of_entry, self.pattern.indices]


def _probe(function: VectorFunction, x: Vector, lo: Vector, hi: Vector) -> sp.csc_array:
    """Where the Hessian is not 0 at some random points near x, strictly within the bounds."""
    random, n = np.random.default_rng(0), len(x)
    weights = random.uniform(1, 2, function.size)
    rows: list[np.ndarray] = []
    for spread in PROBE_SPREADS:
        point = random.uniform(np.maximum(lo, x - spread), np.maximum(lo, np.minimum(hi, x + spread)))
        rows += [
            np.flatnonzero(function.hessian_product(point, weights, np.eye(1, n, j)[0])) for j in range(n)
        ]
    columns = np.repeat(np.arange(len(rows)) % n, [len(found) for found in rows])
    found = sp.csc_array((np.ones(len(columns)), (np.concatenate(rows), columns)), shape=(n, n))
    return as_matrix("pattern", found + found.T, n)


def _colours(pattern: sp.csc_array) -> Indices:
    """Greedily, the least colour that no column with a row in common has. An empty column gets -1."""
    clashes = sp.csc_array(pattern @ pattern)
    colours = np.full(pattern.shape[1], -1, dtype=np.int32)
    for column in np.flatnonzero(np.diff(pattern.indptr)):
        taken = colours[clashes.indices[clashes.indptr[column] : clashes.indptr[column + 1]]]
        colours[column] = np.setdiff1d(np.arange(len(taken)), taken)[0]
    return colours
