"""The proof that a tape's outputs are convex: by the rules of `forms`, and by factoring quadratic parts."""

from contextlib import suppress

import numpy as np

from solver.arrays import Vector
from solver.autodiff.forms import Forms, Products
from solver.autodiff.graph import TooLarge
from solver.autodiff.jacobian import NodeGradients
from solver.autodiff.operations import Op
from solver.autodiff.tape import Tape
from solver.linalg.assembly import column_of_each, columns_of, product
from solver.linalg.sparse import Sparse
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
    edges = columns_of(Sparse(tape.size, tape.size, tape.starts, tape.children, tape.partials), sums)
    kept = (tape.degrees[edges.indices] == 2) & (tape.ops[edges.indices] != Op.LINEAR)
    owners, nodes, weights = column_of_each(edges)[kept], edges.indices[kept], edges.data[kept]
    factors = tape.children[tape.starts[nodes]], tape.children[tape.starts[nodes + 1] - 1]
    gradients = NodeGradients(tape, np.concatenate(factors), int(MOST_WORK), MOST_WORK)
    left, right = (gradients.of(factor) for factor in factors)
    if np.diff(left.indptr).astype(float) @ np.diff(right.indptr) > MOST_WORK:
        raise TooLarge
    of_entry = column_of_each(left)
    keys, rows = np.unique(owners[of_entry].astype(np.int64) * tape.n + left.indices, return_inverse=True)
    by_owner = Sparse(
        len(keys), len(nodes), left.indptr, rows.astype(np.int32), left.data * weights[of_entry]
    )
    terms = product(right, by_owner.transpose())
    return *np.divmod(keys[column_of_each(terms)], tape.n), terms.indices, terms.data
