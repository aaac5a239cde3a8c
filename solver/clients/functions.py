"""An objective and nonlinear rows that are made of a user's Python functions."""

import copy
import operator
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator

from solver.arrays import Vector
from solver.clients.calls import Call, Memory, returned_array, returned_matrix
from solver.clients.differences import Derivative, Differences, Scheme
from solver.linalg.sparse import Sparse
from solver.model.objective import Objective, VectorFunction
from solver.stops import Raised, guessing

# A method comes back to its best point, and to the trial that a line search settles on.
REMEMBERED_VALUES, REMEMBERED_JACOBIANS = 32, 8


class Function:
    """A vector function and its Jacobian. If `jac` is True, `fun` returns both; False means differences."""

    def __init__(self, fun: Call, jac: Call | bool, scheme: Scheme, size: int | None = None) -> None:
        self.fun, self.jac, self.size = fun, jac, size
        self.scheme = scheme
        self.jacobians, self._is_sharp, self._n = 0, jac is not False, len(scheme.room.lo)
        self.values = 0  # the calls that are not for differences
        self._outcome = Memory(self._counted_call, REMEMBERED_JACOBIANS if jac is True else REMEMBERED_VALUES)
        self.derivative = Memory(self._differentiate, REMEMBERED_JACOBIANS)

    @cached_property
    def differences(self) -> Differences:
        return Differences(self._probe, self.scheme, self._at_all)

    def value(self, x: Vector) -> Vector:
        return self._outcome(x)[0]

    def jacobian(self, x: Vector) -> Any:
        return self.derivative(x).jacobian

    def _counted_call(self, x: Vector) -> tuple[Vector, Any]:
        self.values += 1
        return self._call(x)

    def probe(self, x: Vector) -> Vector:
        """The value at a point that no method would choose, so that any exception only means NaN."""
        with suppress(Raised):
            return self._probe(x, guess=True)
        return np.full(self.size or 0, np.nan)

    def sharpen(self) -> bool:
        """Switch to the most careful differences. Return whether that is a change."""
        if self._is_sharp:
            return False
        differences = self.differences
        self._is_sharp, differences.scheme.careful, differences.scheme.is_forward = True, True, False
        self.derivative.forget(but=differences.last_x if differences.is_final else None)
        return True

    def _at_all(self, points: Iterable[Vector]) -> list[Vector]:
        if (workers := self.scheme.workers) is None:
            return [self._call(x)[0] for x in points]
        return [self._checked(returned)[0] for returned in self.fun.mapped(workers, points)]

    def _call(self, x: Vector) -> tuple[Vector, Any]:
        return self._checked(self.fun(x))

    def _checked(self, returned: Any) -> tuple[Vector, Any]:
        jacobian = None
        if self.jac is True:
            if not isinstance(returned, tuple | list) or len(returned) != 2:
                raise ValueError(f"with jac=True, {self.fun.name} must return the value and the gradient")
            returned, jacobian = returned
            jacobian = returned_matrix(f"with jac=True, {self.fun.name}", jacobian, (1, self._n))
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

    def _differentiate(self, x: Vector) -> Derivative:
        self.jacobians += 1
        if isinstance(self.jac, Call):
            assert self.size is not None
            jacobian = returned_matrix(self.jac.name, self.jac(x), (self.size, len(x)))
            if isinstance(jacobian, LinearOperator):
                raise ValueError(f"{self.jac.name} must return an array or a sparse matrix")
            return Derivative(jacobian)
        value, jacobian = self._outcome(x)
        return self.differences.derivative(x, value) if jacobian is None else Derivative(jacobian)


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
        if type(matrix) is not np.ndarray:
            entries = matrix.tocoo()
            places, values = entries.col.astype(np.int64) * rows + entries.row, entries.data
        else:
            flat = matrix.ravel(order="F")
            if np.count_nonzero(data := flat[self.places]) == np.count_nonzero(flat):
                return self.last.with_data(data)
            values = flat[places := np.flatnonzero(flat)]
        if not (np.array_equal(places, self.places) or np.isin(places, self.places).all()):
            self.places = np.union1d(self.places, places)
            indptr = np.searchsorted(self.places, np.arange(columns + 1) * rows).astype(np.int32)
            indices = (self.places % rows).astype(np.int32)
            self.last = Sparse(rows, columns, indptr, indices, np.zeros(len(indices)))
        data = np.bincount(np.searchsorted(self.places, places), values, len(self.places))
        return self.last.with_data(data.astype(float, copy=False))


class BlackBox(Objective):
    """An objective that is made of a user's `function`."""

    on_gradient: Callable[[Vector], None] | None = None  # it sees each point at which one is asked for

    def __init__(self, function: Function, n: int) -> None:
        self.function, self.n, self.is_differenced = function, n, function.jac is False
        self.probed: tuple[Vector, Vector, Vector] | None = None

    def note_reduced_hessian(self, x: Vector, Z: Vector, reduced: Vector) -> None:
        self.probed = x, Z, reduced

    def sharpen_derivatives(self) -> bool:
        return self.function.sharpen()

    def explain_failure(self, x: Vector) -> str:
        return _failure(self.function, x) or super().explain_failure(x)


class UserObjective(BlackBox):
    """`probe` gives a point at which `hess` may be called, to learn what kind of thing it returns."""

    def __init__(
        self, function: Function, n: int, hess: Call | None, hessp: Call | None, probe: Callable[[], Vector]
    ) -> None:
        super().__init__(function, n)
        self.hessp = hessp
        self.curvature = None if hess is None else Curvature(hess, n)
        self.has_hessian_product = hess is not None or hessp is not None
        self.pattern = Pattern(n, n)
        if self.curvature is not None and not isinstance(self.curvature.matrix(probe()), LinearOperator):
            self.hessian_entries = self.hessian(probe()).entries

    def value(self, x: Vector) -> float:
        return float(self.function.value(x)[0])

    def gradient(self, x: Vector) -> Vector:
        if self.on_gradient is not None:
            self.on_gradient(x)
        jacobian = self.function.jacobian(x)
        return (jacobian if type(jacobian) is np.ndarray else jacobian.toarray()).flatten()

    def error_of_differences(self, x: Vector) -> tuple[Vector, Vector] | None:
        _, rounding, curvature = self.function.derivative(x)
        return None if rounding is None or curvature is None else (rounding[0], curvature[0])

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


class Part(NamedTuple):
    """The nonlinear entries of a constraint's function, which may have a `hess(x, weights)`."""

    function: Function
    entries: NDArray[np.intp]
    hess: Call | None


class UserRows(VectorFunction):
    """Several parts, stacked. `probe` is a point at which their `hess` may be called."""

    def __init__(self, parts: list[Part], probe: Vector) -> None:
        self.parts, self.functions, n = parts, [part.function for part in parts], len(probe)
        self.curvatures = [Curvature(part.hess, n) for part in parts if part.hess is not None]
        self.has_hessian_product = len(self.curvatures) == len(parts)
        self.is_differenced = any(function.jac is False for function in self.functions)
        self.ends = np.cumsum([len(part.entries) for part in parts])
        self.size = int(self.ends[-1])
        self.pattern, self.hessian_pattern = Pattern(self.size, n), Pattern(n, n)
        self._jacobian = Memory(self._stacked_jacobian, 1)
        if self.has_hessian_product:
            matrices = [curvature.matrix(probe, w) for curvature, w in self._weighted(np.ones(self.size))]
            if not any(isinstance(matrix, LinearOperator) for matrix in matrices):
                self.hessian_entries = self.hessian(probe, np.ones(self.size)).entries

    def value(self, x: Vector) -> Vector:
        return np.concatenate([function.value(x).take(entries) for function, entries, _ in self.parts])

    def jacobian(self, x: Vector) -> Sparse:
        return self._jacobian(x)

    def _stacked_jacobian(self, x: Vector) -> Sparse:
        blocks = [(_without_rounding(function.derivative(x)), entries) for function, entries, _ in self.parts]
        if all(type(block) is np.ndarray for block, _ in blocks):
            return self.pattern.adopt(np.concatenate([block.take(entries, 0) for block, entries in blocks]))
        return self.pattern.adopt(sp.vstack([sp.csr_array(block)[entries] for block, entries in blocks]))

    def _weighted(self, weights: Vector) -> Iterator[tuple[Curvature, Vector]]:
        """Each Hessian, with a weight for each entry of its function."""
        for part, curvature, own in zip(
            self.parts, self.curvatures, np.split(weights, self.ends[:-1]), strict=True
        ):
            spread = np.zeros(part.function.size or 0)
            spread[part.entries] = own
            yield curvature, spread

    def hessian(self, x: Vector, weights: Vector) -> Sparse:
        matrices = [curvature.matrix(x, own) for curvature, own in self._weighted(weights)]
        if any(isinstance(matrix, LinearOperator) for matrix in matrices):
            raise ValueError("a constraint's hess returned a matrix at first, and then a LinearOperator")
        H = reduce(operator.add, matrices)
        return self.hessian_pattern.adopt((H + H.T) / 2)

    def hessian_product(self, x: Vector, weights: Vector, v: Vector) -> Vector:
        return sum(
            (curvature.product(v, x, own) for curvature, own in self._weighted(weights)), np.zeros(len(v))
        )

    def sharpen_derivatives(self) -> bool:
        self._jacobian.forget()
        return any([function.sharpen() for function in self.functions])  # noqa: C419

    def explain_failure(self, x: Vector) -> str:
        failures = (_failure(function, x) for function in self.functions)
        return next(filter(None, failures), None) or super().explain_failure(x)


def _without_rounding(derivative: Derivative) -> Any:
    """A slope that is only rounding is 0. A step onto a row would follow it as readily as a true one."""
    J, rounding, _ = derivative
    return J if rounding is None else np.where(np.abs(J) <= rounding, 0.0, J)


def _failure(function: Function, x: Vector) -> str | None:
    if not np.isfinite(function.value(x)).all():
        return f"{function.fun.name} is not finite"
    jacobian = function.jacobian(x)
    if not np.isfinite(jacobian.data if sp.issparse(jacobian) else jacobian).all():
        return f"the derivative of {function.fun.name} is not finite"
    return None
