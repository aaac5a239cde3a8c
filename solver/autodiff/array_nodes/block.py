"""What every block can do."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from solver.arrays import Indices, Vector
from solver.autodiff.algebra import Algebra, Value
from solver.autodiff.array_nodes.operands import Operand, Shape, Term
from solver.autodiff.faults import Describe
from solver.lazy import sp

Shares = Iterable[tuple[int, Term, Shape]]  # an operand's position, its share, and the shape that it covers
Jacobians = Callable[[int, Shape], "sp.csr_array"]  # of the operand at a position, broadcast to a shape

STREAMING = 0.4  # what a multiplication costs in a vectorized pass over memory


class Curvature(NamedTuple):
    """Second derivatives by the entries of two operands: a diagonal or a matrix. The mirror is implied."""

    left: int
    right: int
    matrix: Any
    shapes: tuple[Shape, Shape]


class Cost(NamedTuple):
    """Estimates for a block, from how many variables an entry of each operand depends on."""

    length: float  # how many variables an entry of the block depends on
    sweep: float  # the multiplications in one pass
    terms: float  # the edges that it would have as scalar nodes
    outer: float = 0.0  # the multiplications in its share of the Hessian
    calls: float = 0.0  # what the mathematical library adds to a value or a slope


class Block(ABC):
    """An array that is computed from `operands`. Names with an underscore are work space."""

    degree: int  # as in the graph
    has_kinks = False
    is_squares = False  # whether each entry is a sum of squares
    origin = -1
    _inputs: list[Any]
    _value: Vector | None = None

    def __init__(self, operands: list[Operand], shape: Shape) -> None:
        self.operands, self.shape, self.size = operands, shape, shape[0] * shape[1]
        self.varying = [k for k, operand in enumerate(operands) if operand.sources]
        self.degree = max((operand.degree for operand in operands), default=0)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    @property
    def is_curved(self) -> bool:
        return False

    @property
    def dense_data(self) -> Vector | None:
        return None

    def buffer(self) -> Vector:
        if self._value is None:
            self._value = np.empty(self.shape)
        return self._value

    @abstractmethod
    def evaluate(self, inputs: list[Any]) -> Vector:
        """The value, which stays as it is until the next call."""

    def linearize(self) -> bool:
        """Prepare the derivatives at the last inputs, and return whether some slope is not finite."""
        return False

    def make_generic(self, random: np.random.Generator) -> None:  # noqa: B027
        """Use random derivatives, so that only structural zeros remain."""

    @abstractmethod
    def push(self, tangents: list[Any]) -> Vector:
        """The derivative along the operands' tangents."""

    @abstractmethod
    def pull(self, adjoint: Term) -> Shares:
        """The operands' shares of the adjoint."""

    def weigh(self, adjoint: Term) -> None:  # noqa: B027
        """Take the weights of the entries' second derivatives, for `bend` and `curvatures`."""

    def bend(self, tangents: list[Any]) -> Shares:
        """The second derivatives times the operands' tangents."""
        return ()

    def curvatures(self, limit: int) -> Iterable[Curvature]:
        return ()

    def trace(self, adjoint: Term, random: np.random.Generator) -> Shares:
        """Like `pull`, but a share is 0 only in an unused branch, and NaN below an infinite slope."""
        return self.pull(adjoint)

    def explain(self, used: Vector, describe: Describe, slopes: bool) -> str | None:
        """Name an entry in use whose value, or slope, is the first that is not finite."""
        return None

    def switches(self) -> tuple[Vector, Indices]:
        """For each kink or jump, a number that is 0 on it at the last inputs, and its origin."""
        return np.empty(0), np.empty(0, np.int32)

    @abstractmethod
    def jacobian(self, of_operand: Jacobians, limit: int) -> sp.csr_array:
        """A row for each entry. Raises TooLarge past about `limit` entries."""

    @abstractmethod
    def cost(self, lengths: list[float]) -> Cost: ...

    @abstractmethod
    def replay(self, algebra: Algebra, inputs: list[Value]) -> Value:
        """The same operation on other values."""
