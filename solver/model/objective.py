"""The interfaces through which the methods evaluate f and the nonlinear rows."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Indices, Vector, as_vector
from solver.linalg.sparse import Sparse
from solver.model.forcing import LinearRows
from solver.model.matrices import as_shaped, symmetric_part


class Work(NamedTuple):
    """Cheap cost estimates. The unit is one multiplication of a sparse matrix-vector product, about a
    nanosecond; multiplications in the BLAS count for less.
    """

    gradient: float  # with the value
    product: float  # of the Hessian with a vector, after the gradient
    hessian: float  # of forming it, after the gradient; infinite where it is not to be formed
    entries: float  # of the Hessian, usually an overestimate
    is_banded: bool = False  # so that its factor has little fill


class Summands(NamedTuple):
    """The values of the terms whose sum is f, without its constant."""

    nonlinear: Vector
    linear: Vector


class Objective(ABC):
    """A smooth function of n variables. Outside its domain it returns NaN or infinity; it does not raise.

    Arguments are contiguous float vectors, which neither side changes or reuses afterwards.
    """

    n: int
    # The entries in the Hessian, or None where it is not to be formed: unknown, or too dense.
    # Reading it may compute the Hessian's pattern, which `work` does not.
    hessian_entries: int | None = None
    has_hessian_product: bool = False
    is_expression: bool = False  # and not a black box
    is_differenced: bool = False  # whether a gradient costs n values or more
    has_kinks: bool = False  # known ones, of abs, max or min

    @abstractmethod
    def value(self, x: Vector) -> float:
        """f(x)."""

    @abstractmethod
    def gradient(self, x: Vector) -> Vector:
        """∇f(x), as a new array. It is mostly asked for right after the value at the same x."""

    def hessian(self, x: Vector) -> Sparse:
        """∇²f(x), both triangles. Results that share one `indices` array share one ordering."""
        raise NotImplementedError

    def hessian_product(self, x: Vector, v: Vector) -> Vector:
        """∇²f(x) v, as a new array."""
        raise NotImplementedError

    def summands(self, x: Vector) -> Summands | None:
        """None where f is a black box."""
        return None

    def beyond_quadratic(self) -> NDArray[np.bool_]:
        """A mask of the variables in which f may be neither linear nor quadratic."""
        return np.ones(self.n, bool)

    def work(self) -> Work | None:
        """What the derivatives cost, where that is known."""
        return None

    def is_provably_convex(self, lo: Vector, hi: Vector, sense: float) -> bool:
        """Whether sense · f is shown to be convex on the box."""
        return False

    def sharpen_derivatives(self) -> bool:
        """Switch to more accurate finite differences. Return whether anything changed."""
        return False

    def error_of_differences(self, x: Vector) -> tuple[Vector, Vector] | None:
        """The rounding error of a gradient by differences, and the diagonal of |∇²f| that they have seen."""
        return None

    def note_reduced_hessian(self, x: Vector, Z: Vector, reduced: Vector) -> None:  # noqa: B027
        """The verifier has probed ZᵀHZ at x, which a black box may keep, since it has cost evaluations."""

    def note_region(self, lo: Vector, hi: Vector, linear: LinearRows) -> None:  # noqa: B027
        """Where x may lie, which decides the derivative at a point of infinite slope."""

    def explain_failure(self, x: Vector) -> str:
        """Which part of f, or of its gradient, is not finite at x."""
        return "the objective or its gradient is not finite"

    def sum_of_squares(self) -> "VectorFunction | None":
        """r such that f(x) = ‖r(x)‖² + a constant, where f is known to have that form."""
        return None


class QuadraticForm(Objective):
    """f(x) = ½ xᵀHx + cᵀx + constant, on arrays that are shared and not checked."""

    has_hessian_product = is_expression = True
    written: Objective | None = None  # the expression, if f was multiplied out from one

    def __init__(self, H: Sparse, c: Vector, constant: float) -> None:
        self.H, self.c, self.constant = H, c, constant
        self.n, self.hessian_entries = len(c), H.entries

    def value(self, x: Vector) -> float:
        return self.H.quadratic_form(x, self.c) + self.constant

    def gradient(self, x: Vector) -> Vector:
        return self.H.tdot(x, self.c)

    def hessian(self, x: Vector) -> Sparse:
        return self.H

    def hessian_product(self, x: Vector, v: Vector) -> Vector:
        return self.H.tdot(v)

    def beyond_quadratic(self) -> NDArray[np.bool_]:
        return np.zeros(self.n, bool)

    def work(self) -> Work:
        product = self.H.entries + self.n
        return Work(2 * product, product, 0, self.H.entries)


class Quadratic(QuadraticForm):
    """f(x) = ½ xᵀQx + cᵀx + constant. Q is dense, sparse or None, and is replaced by (Q + Qᵀ)/2."""

    def __init__(self, Q: Any, c: Any, constant: float = 0.0) -> None:
        c = as_vector("c", c)
        n = len(c)
        H = Sparse.zero(n, n) if Q is None else symmetric_part(as_shaped("Q", Q, n, n))
        if type(constant) is not float or not math.isfinite(constant):
            constant = float(as_vector("constant", constant, 1)[0])
        super().__init__(H, c, constant)

    @cached_property
    def Q(self) -> Any:
        """As a scipy.sparse.csc_array, on the same values."""
        Q = self.H.to_scipy()
        Q.data = self.H.data
        return Q


class VectorFunction(ABC):
    """A smooth c(x) of `size` entries, under the same rules as an Objective."""

    size: int
    hessian_entries: int | None = None
    has_hessian_product: bool = True
    is_expression: bool = False
    is_differenced: bool = False
    has_kinks: bool = False

    @abstractmethod
    def value(self, x: Vector) -> Vector:
        """c(x), as a new array."""

    @abstractmethod
    def jacobian(self, x: Vector) -> Sparse:
        """c′(x), of shape (size, n). Results that share one `indices` array share one ordering."""

    @abstractmethod
    def hessian_product(self, x: Vector, weights: Vector, v: Vector) -> Vector:
        """Σᵢ weightsᵢ ∇²cᵢ(x) v."""

    def hessian(self, x: Vector, weights: Vector) -> Sparse:
        """Σᵢ weightsᵢ ∇²cᵢ(x), both triangles, on one pattern for all x and weights."""
        raise NotImplementedError

    def summand_sizes(self, x: Vector) -> Vector | None:
        """For each entry Σ|term| over the nonlinear terms that it adds up, or None for a black box."""
        return None

    def is_provably_convex(self, lo: Vector, hi: Vector, senses: Vector) -> bool:
        """Whether each sensesᵢ · cᵢ is shown to be convex on the box."""
        return False

    def sharpen_derivatives(self) -> bool:
        """Switch to more accurate finite differences. Return whether anything changed."""
        return False

    def note_region(self, lo: Vector, hi: Vector, linear: LinearRows) -> None:  # noqa: B027
        """As for an Objective."""

    def explain_failure(self, x: Vector) -> str:
        """Which part of c, or of its Jacobian, is not finite at x."""
        return "a nonlinear row or its gradient is not finite"


class NonlinearRows:
    """The nonlinear terms of a model's rows: entry k of `function` is added to row `rows[k]` of Ax."""

    def __init__(self, rows: Any, function: VectorFunction) -> None:
        self.rows: Indices = np.array(rows, dtype=np.int32)
        self.function = function
