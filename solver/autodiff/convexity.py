"""The proof that a tape's outputs are convex: by the rules of `forms`, and by factoring quadratic parts."""

from contextlib import suppress

import numpy as np
import scipy.sparse as sp

from solver.arrays import Vector
from solver.autodiff.forms import Forms, Products
from solver.autodiff.graph import TooLarge
from solver.autodiff.jacobian import NodeGradients
from solver.autodiff.operations import Op
from solver.autodiff.tape import Tape
from solver.model.convexity import are_semidefinite

MOST_WORK = 2e7  # in multiplying out the quadratic parts


def proves_convex(tape: Tape, lo: Vector, hi: Vector, senses: Vector) -> bool:
    """Whether on the box each output is convex where its sense is 1, and concave where it is −1."""
    forms = Forms(tape, lo, hi).sweep()
    if not forms.suit(senses):
        return False
    if not forms.products.any():
        return True
    with suppress(TooLarge):
        sums = np.flatnonzero(forms.products)
        k, i, j, values = _multiplied_out(tape, sums)
        signs = np.where(np.bincount(k, values * (i == j), len(sums)) >= 0, 1.0, -1.0)
        forms.products[sums] = np.where(signs > 0, Products.CONVEX, Products.CONCAVE)
        return forms.sweep().suit(senses) and are_semidefinite(k, i, j, signs[k] * values)
    return False


def _multiplied_out(tape: Tape, sums: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, Vector]:
    """(k, i, j, coefficient) for the terms coefficient · xᵢxⱼ that stand directly in the sum k."""
    edges = sp.csr_array((tape.partials, tape.children, tape.starts), shape=(tape.size,) * 2)[sums].tocoo()
    kept = (tape.degrees[edges.col] == 2) & (tape.ops[edges.col] != Op.LINEAR)
    owners, nodes, weights = edges.row[kept], edges.col[kept], edges.data[kept]
    factors = tape.children[tape.starts[nodes]], tape.children[tape.starts[nodes + 1] - 1]
    gradients = NodeGradients(tape, np.concatenate(factors), int(MOST_WORK), MOST_WORK)
    left, right = (gradients.by_rows(factor) for factor in factors)
    if np.diff(left.indptr).astype(float) @ np.diff(right.indptr) > MOST_WORK:
        raise TooLarge
    left.data, right.data = gradients.values[left.data], gradients.values[right.data]
    counts = np.diff(left.indptr)
    keys, rows = np.unique(
        np.repeat(owners, counts).astype(np.int64) * tape.n + left.indices, return_inverse=True
    )
    by_owner = sp.csc_array(
        (left.data * np.repeat(weights, counts), rows, left.indptr), (len(keys), len(nodes))
    )
    terms = (by_owner @ right).tocoo()
    return *np.divmod(keys[terms.row], tape.n), terms.col, terms.data
