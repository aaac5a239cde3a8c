"""The algebra of arrays on any operands, with labels that follow through. Misuse raises ValueError."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from io_formats.json_model.labels import Aligner, Axes, Axis, Labelled, axes_of, bare, labelled
from io_formats.json_model.operands import Comparison, Condition, Items, Unfinished
from solver.autodiff.algebra import Algebra, Shape, Value, is_constant, settle, shape_of
from solver.autodiff.operations import Op
from solver.lazy import is_sparse

SCALARS = (int, float)
NOT_A_NUMBER = (
    "a comparison is not a number where it depends on the variables; "
    "it may stand as a constraint, or first in where(...)"
)
TESTS = {"<": Op.LESS, "<=": Op.LESS_EQUAL, ">": Op.LESS, ">=": Op.LESS_EQUAL, "==": Op.EQUAL, "!=": Op.EQUAL}


class Arithmetic:
    def __init__(self, algebra: Algebra, aligner: Aligner) -> None:
        self.algebra, self.aligner = algebra, aligner

    # From operands to values.

    def number(self, a: Any) -> Value:
        """A value, which may be labelled."""
        kind = type(a)
        if kind in SCALARS or kind is np.ndarray or is_sparse(a):
            return a
        if kind is Labelled:
            return a if a.shape else a.value
        if kind is Items:
            return self._stack(a)
        if kind is Comparison or kind is Condition:
            if not is_constant(bare(truth := self.truth(a))):
                raise ValueError(NOT_A_NUMBER)
            return truth
        if kind is str:
            raise ValueError("text in quotes is not a number; it may stand as an index, or in col(...)")
        raise ValueError(a.complaint() if kind is Unfinished else f"a number is needed, but this is {a}")

    def array(self, a: Any) -> Any:
        """A dense array of at least one dimension, without labels."""
        a = self.algebra.dense(bare(self.number(a)))
        return a if shape_of(a) else np.array([a], np.int32 if type(a) is int else float)

    def constant(self, a: Any, role: str) -> Any:
        """A float or a dense array, without labels."""
        if not is_constant(a := bare(self.number(a))):
            raise ValueError(f"{role} cannot depend on the variables")
        return self.algebra.dense(a)

    def alike(self, parts: Sequence[Value]) -> list[Value]:
        """All dense constants, or all expressions."""
        self.algebra.check_size((sum(math.prod(shape_of(part)) for part in parts),))
        return list(map(self.algebra.dense if all(map(is_constant, parts)) else self.algebra.nodes, parts))

    def _stack(self, items: Items) -> Value:
        if items.kind == "column":
            raise ValueError("the column holds no numbers; its text serves as an index, or in a mask with ==")
        members = list(map(self.number, items.members))
        for member in members:
            if shape_of(member) != shape_of(members[0]):
                raise ValueError(
                    f"the shapes {shape_of(members[0])} and {shape_of(member)} do not fit in one list"
                )
        members, axes = self.align(members)
        array = np.array(self.alike(members), float if all(map(is_constant, members)) else np.int32)
        return labelled(settle(array), (items.axis, *(axes or (None,) * (array.ndim - 1))))

    # Labels.

    def align(self, operands: Sequence[Any]) -> tuple[list[Value], Axes]:
        """The bare values in the order of the first labels on each axis, and the result's axes, if any."""
        operands = [a if type(a) in SCALARS else self.number(a) for a in operands]
        if Labelled not in map(type, operands):
            return operands, ()
        values, dimensions = list(map(bare, operands)), max(len(shape_of(a)) for a in operands)
        axes: list[Axis | None] = [None] * dimensions
        for k in range(-dimensions, 0):
            having = [(i, a) for i, a in enumerate(operands) if len(shape_of(a)) >= -k]
            stretched = any(a.shape[k] != 1 for _, a in having)
            for i, a in having:
                if (axis := axes_of(a)[k]) and not (stretched and a.shape[k] == 1):
                    axes[k], values[i] = self.meet(axes[k], axis, values[i], k)
        return values, tuple(axes)

    def meet(
        self, first: Axis | None, second: Axis | None, value: Value, k: int
    ) -> tuple[Axis | None, Value]:
        """The common labels, and the value, whose axis k has the second ones, in their order."""
        if first is None or second is None:
            return first or second, value
        axis, order = self.aligner.meet(first, second)
        return axis, value if order is None else value[:, order] if k % value.ndim else value[order]

    # Operations.

    def apply(self, op: Op, *operands: Any) -> Value:
        if type(operands[0]) in SCALARS and type(operands[-1]) in SCALARS:
            return self.algebra.apply(op, *operands)
        values, axes = self.align(operands)
        return labelled(self.algebra.apply(op, *values), axes)

    def add(self, terms: Sequence[Any], signs: Sequence[float]) -> Value:
        values, axes = self.align(terms)
        return labelled(self.algebra.add(values, signs), axes)

    def minus(self, a: Any, b: Any) -> Value:
        return self.add([a, b], [1.0, -1.0])

    def times(self, a: Any, b: Any) -> Value:
        return self.apply(Op.MULTIPLY, a, b)

    def matmul(self, a: Any, b: Any) -> Value:
        a, b = self.number(a), self.number(b)
        left, right, second = axes_of(a), axes_of(b), bare(b)
        if left and right:
            _, second = self.meet(left[-1], right[0], second, 0)
            self._watch_half_labelled(left[-1], right)
            self._watch_half_labelled(right[0], left[::-1])
        return labelled(self.algebra.matmul(bare(a), second), left[:-1] + right[1:])

    def _watch_half_labelled(self, axis: Axis | None, matrix: Axes) -> None:
        """A covariance matrix often has a header alone, though its rows are in the same order."""
        other = matrix[1] if len(matrix) == 2 and not matrix[0] else None
        if axis and other and axis.labels != other.labels and axis.places.keys() == other.places.keys():
            self.aligner.warn(
                "a square matrix has these labels in another order on one axis, "
                "and its other axis, which has none, goes by position"
            )

    def transpose(self, a: Any) -> Value:
        if is_mask(a):
            return Condition(self.transpose(self.truth(a)))
        a = self.number(a)
        return labelled(bare(a).T, axes_of(a)[::-1]) if shape_of(a) else a

    def rearranged(self, a: Any, arrange: Callable[[Any], Any]) -> Value:
        """By a function of NumPy's that only moves entries. The labels are dropped."""
        result = settle(np.asarray(arrange(self.array(a))))
        return Condition(result) if is_mask(a) else result

    # Comparisons and masks.

    def compare(self, signs: list[str], operands: list[Any]) -> Comparison:
        values, axes = self.align(operands)
        shape = self.algebra.broadcast(*values)
        if axes:  # all sides are in one order now, and the first carries the labels
            values[0] = labelled(self.spread(values[0], shape), axes)
        return Comparison(signs, values)

    def spread(self, a: Value, shape: Shape) -> Value:
        if shape_of(a) == shape:
            return a
        return np.broadcast_to(self.array(a), self.algebra.check_size(shape))

    def truth(self, a: Any) -> Value:
        """1 where it holds, and 0 elsewhere. A constant holds where it is not 0."""
        if type(a) is Condition:
            return a.truth
        if type(a) is not Comparison:
            if not is_constant(bare(a := self.number(a))):
                raise ValueError(
                    "a condition must be one comparison, such as x > 0, or several joined by & or |"
                )
            a = Comparison(["!="], [a, 0.0])
        truths = []
        for sign, sides in zip(a.signs, pairwise(a.sides), strict=True):
            truth = self.apply(TESTS[sign], *(sides[::-1] if sign[0] == ">" else sides))
            truths.append(self.minus(1.0, truth) if sign == "!=" else truth)
        while len(truths) > 1:
            truths.append(self.times(truths.pop(), truths.pop()))
        return truths[0]

    def both(self, a: Any, b: Any) -> Condition:
        return Condition(self.times(self.truth(a), self.truth(b)))

    def either(self, a: Any, b: Any) -> Condition:
        return self.negated(self.both(self.negated(a), self.negated(b)))

    def negated(self, a: Any) -> Condition:
        return Condition(self.minus(1.0, self.truth(a)))


def is_mask(a: Any) -> bool:
    if type(a) is Items:
        return bool(a.members) and all(map(is_mask, a.members))
    return type(a) is Comparison or type(a) is Condition
