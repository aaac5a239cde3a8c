"""An objective and nonlinear rows that are made of a user's Python functions."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from solver.arrays import Vector
from solver.clients.calls import Call, Memory, returned_array, returned_matrix
from solver.clients.differences import Differences, Scheme
from solver.linalg.sparse import Sparse
from solver.model.objective import Objective, VectorFunction
from solver.stops import guessing

# A method comes back to its best point, and to the trial that a line search settles on.
REMEMBERED_VALUES, REMEMBERED_JACOBIANS = 32, 8
AUDIT_PERIOD = 32  # Jacobians between accuracy checks. With poor differences a method never converges.


class Function:
    """A vector function and its Jacobian. If `jac` is True, `fun` returns both; False means differences."""

    def __init__(self, fun: Call, jac: Call | bool, scheme: Scheme, size: int | None = None) -> None:
        self.fun, self.jac, self.size = fun, jac, size
        self.differences = Differences(self._probe, scheme)
        self.jacobians, self._is_sharp = 0, jac is not False
        self._outcome = Memory(self._call, REMEMBERED_JACOBIANS if jac is True else REMEMBERED_VALUES)
        self.jacobian = Memory(self._differentiate, REMEMBERED_JACOBIANS)

    def value(self, x: Vector) -> Vector:
        return self._outcome(x)[0]

    def sharpen(self) -> bool:
        """Switch to extrapolated differences. Return whether that is a change."""
        if self._is_sharp:
            return False
        self._is_sharp = self.differences.scheme.careful = True
        self.jacobian.forget()
        return True

    def _call(self, x: Vector) -> tuple[Vector, Any]:
        returned, jacobian = self.fun(x), None
        if self.jac is True:
            if not isinstance(returned, tuple | list) or len(returned) != 2:
                raise ValueError(f"with jac=True, {self.fun.name} must return the value and the gradient")
            returned, jacobian = returned
            jacobian = returned_matrix(f"with jac=True, {self.fun.name}", jacobian, (1, len(x)))
        value = returned_array(self.fun.name, returned, None if self.size is None else (self.size,))
        self.size = len(value)
        if getattr(returned, "dtype", None) == np.float32:
            self.differences.eps = float(np.finfo(np.float32).eps)
        return value, jacobian

    def _probe(self, x: Vector, guess: bool) -> Vector:
        if not guess:
            return self._call(x)[0]
        errstate, self.fun.errstate = self.fun.errstate, {"all": "ignore"}
        try:
            with guessing():
                return self._call(x)[0]
            return np.full(self.size or 0, np.nan)
        finally:
            self.fun.errstate = errstate

    def _differentiate(self, x: Vector) -> Any:
        self.jacobians += 1
        if isinstance(self.jac, Call):
            assert self.size is not None
            jacobian = returned_matrix(self.jac.name, self.jac(x), (self.size, len(x)))
            if isinstance(jacobian, LinearOperator):
                raise ValueError(f"{self.jac.name} must return an array or a sparse matrix")
            return jacobian
        value, jacobian = self._outcome(x)
        if jacobian is not None:
            return jacobian
        return (self.differences.jacobian if self.jacobians % AUDIT_PERIOD else self.differences.audit)(
            x, value
        )


class Curvature:
    """Second derivatives from a `hess` that returns an array, a sparse matrix or a LinearOperator."""

    def __init__(self, hess: Call, n: int) -> None:
        self.hess = hess
        self.matrix = Memory(lambda *point: returned_matrix(hess.name, hess(*point), (n, n)), 1)

    def product(self, v: Vector, *point: Vector) -> Vector:
        H = self.matrix(*point)
        if not isinstance(H, LinearOperator):
            return H @ v
        apply = copy.copy(self.hess)  # an operator runs the user's code too
        apply.function, apply.args = H.matvec, ()
        return returned_array(self.hess.name, apply(v), v.shape)


class Pattern:
    """Puts matrices on the union of the patterns seen so far, so that they mostly share one ordering."""

    def __init__(self, rows: int, columns: int) -> None:
        self.last = Sparse.zero(rows, columns)
        self.places = np.zeros(0, np.int64)  # column · rows + row, in order

    def adopt(self, matrix: Any) -> Sparse:
        rows, columns = self.last.rows, self.last.columns
        if sp.issparse(matrix):
            entries = matrix.tocoo()
            places, values = entries.col.astype(np.int64) * rows + entries.row, entries.data
        else:
            flat = matrix.ravel(order="F")
            values = flat[places := np.flatnonzero(flat)]
        if not (np.array_equal(places, self.places) or np.isin(places, self.places).all()):
            self.places = np.union1d(self.places, places)
            indptr = np.searchsorted(self.places, np.arange(columns + 1) * rows).astype(np.int32)
            indices = (self.places % rows).astype(np.int32)
            self.last = Sparse(rows, columns, indptr, indices, np.zeros(len(indices)))
        data = np.bincount(np.searchsorted(self.places, places), values, len(self.places))
        return self.last.with_data(data.astype(float, copy=False))


class UserObjective(Objective):
    """`probe` gives a point at which `hess` may be called, to learn what kind of thing it returns."""

    def __init__(
        self, function: Function, n: int, hess: Call | None, hessp: Call | None, probe: Callable[[], Vector]
    ) -> None:
        self.function, self.n, self.hessp = function, n, hessp
        self.curvature = None if hess is None else Curvature(hess, n)
        self.has_hessian_product = hess is not None or hessp is not None
        self.pattern = Pattern(n, n)
        if self.curvature is not None and not isinstance(self.curvature.matrix(probe()), LinearOperator):
            self.hessian_entries = self.hessian(probe()).entries

    def value(self, x: Vector) -> float:
        return float(self.function.value(x)[0])

    def gradient(self, x: Vector) -> Vector:
        jacobian = self.function.jacobian(x)
        return (jacobian.toarray() if sp.issparse(jacobian) else jacobian).flatten()

    def hessian(self, x: Vector) -> Sparse:
        assert self.curvature is not None
        H = self.curvature.matrix(x)
        if isinstance(H, LinearOperator):
            raise ValueError("hess returned a matrix at first, and then a LinearOperator")
        return self.pattern.adopt((H + H.T) / 2)

    def hessian_product(self, x: Vector, v: Vector) -> Vector:
        if self.curvature is not None:
            return self.curvature.product(v, x)
        if self.hessp is None:
            return super().hessian_product(x, v)
        return returned_array(self.hessp.name, self.hessp(x, v), v.shape)

    def sharpen_derivatives(self) -> bool:
        return self.function.sharpen()

    def explain_failure(self, x: Vector) -> str:
        return _failure(self.function, x) or super().explain_failure(x)


class UserRows(VectorFunction):
    """Several functions of known sizes, stacked. Each may have a `hess(x, weights)`."""

    def __init__(self, functions: list[Function], hessians: list[Call | None], n: int) -> None:
        self.functions = functions
        self.curvatures = [Curvature(hess, n) for hess in hessians if hess is not None]
        self.has_hessian_product = len(self.curvatures) == len(functions)
        self.ends = np.cumsum([function.size or 0 for function in functions])
        self.size = int(self.ends[-1])
        self.pattern = Pattern(self.size, n)

    def value(self, x: Vector) -> Vector:
        return np.concatenate([function.value(x) for function in self.functions])

    def jacobian(self, x: Vector) -> Sparse:
        blocks = [function.jacobian(x) for function in self.functions]
        if any(map(sp.issparse, blocks)):
            return self.pattern.adopt(sp.vstack([sp.coo_array(block) for block in blocks], format="csc"))
        return self.pattern.adopt(np.concatenate(blocks))

    def hessian_product(self, x: Vector, weights: Vector, v: Vector) -> Vector:
        parts = zip(self.curvatures, np.split(weights, self.ends[:-1]), strict=True)
        return sum((curvature.product(v, x, part) for curvature, part in parts), np.zeros(len(v)))

    def sharpen_derivatives(self) -> bool:
        return any([function.sharpen() for function in self.functions])  # noqa: C419

    def explain_failure(self, x: Vector) -> str:
        failures = (_failure(function, x) for function in self.functions)
        return next(filter(None, failures), None) or super().explain_failure(x)


def _failure(function: Function, x: Vector) -> str | None:
    if not np.isfinite(function.value(x)).all():
        return f"{function.fun.name} is not finite"
    jacobian = function.jacobian(x)
    if not np.isfinite(jacobian.data if sp.issparse(jacobian) else jacobian).all():
        return f"the derivative of {function.fun.name} is not finite"
    return None
