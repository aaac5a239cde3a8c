"""All the rows of a model as one function: Ax, plus the nonlinear terms."""

import numpy as np

from solver.arrays import Indices, Vector
from solver.linalg.sparse import Sparse
from solver.model.objective import NonlinearRows


class Rows:
    def __init__(self, A: Sparse, nonlinear: NonlinearRows | None) -> None:
        self.A, self.nonlinear = A, nonlinear
        self.curved = np.zeros(0, np.int32) if nonlinear is None else nonlinear.rows
        self.has_hessian_product = nonlinear is None or nonlinear.function.has_hessian_product
        self._terms: Indices | None = None

    def value(self, x: Vector) -> Vector:
        activities = self.A.dot(x)
        if self.nonlinear is not None:
            activities[self.curved] += self.nonlinear.function.value(x)
        return activities

    def jacobian(self, x: Vector) -> Sparse:
        """Results share one `indices` array for as long as those of the nonlinear terms do."""
        if self.nonlinear is None:
            return self.A
        terms = self.nonlinear.function.jacobian(x)
        if terms.indices is not self._terms:
            self._merge_patterns(terms)
        data = self._linear.data.copy()
        data[self._slots] += terms.data
        return self._linear.with_data(data)

    def hessian_product(self, x: Vector, weights: Vector, v: Vector) -> Vector:
        """Σₖ weightsₖ ∇²cₖ(x) v, with a weight for each of the `curved` rows."""
        assert self.nonlinear is not None
        return self.nonlinear.function.hessian_product(x, weights, v)

    def _merge_patterns(self, terms: Sparse) -> None:
        """Put A on the union of the two patterns, and find the place of each entry of `terms` there."""
        A, m = self.A, self.A.rows
        starts = np.arange(A.columns + 1) * m
        of_A = np.repeat(starts[:-1], np.diff(A.indptr)) + A.indices
        of_terms = np.repeat(starts[:-1], np.diff(terms.indptr)) + self.curved[terms.indices]
        keys, slots = np.unique(np.concatenate((of_A, of_terms)), return_inverse=True)
        data = np.zeros(len(keys))
        data[slots[: A.entries]] = A.data
        indptr = np.searchsorted(keys, starts).astype(np.int32)
        self._linear = Sparse(m, A.columns, indptr, (keys % m).astype(np.int32), data)
        self._terms, self._slots = terms.indices, slots[A.entries :]
