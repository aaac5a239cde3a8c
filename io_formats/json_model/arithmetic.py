"""The algebra of arrays on any operands, with labels that follow through. Misuse raises ValueError."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from io_formats.json_model.alignment import ABSENT, Aligner, leader, refines
from io_formats.json_model.label_values import number_in, numbers_in
from io_formats.json_model.labels import Axes, Axis, Labelled, axes_of, bare, labelled, summed_axes
from io_formats.json_model.operands import Comparison, Condition, Grouped, Items, Unfinished
from solver.autodiff.algebra import Algebra, Shape, Value, is_constant, settle, shape_of
from solver.autodiff.operations import Op
from solver.lazy import is_sparse

SCALARS = (int, float)
NOT_A_NUMBER = (
    "a comparison is not a number where it depends on the variables; "
    "it may stand as a constraint, or first in where(...)"
)
TESTS = {"<": Op.LESS, "<=": Op.LESS_EQUAL, ">": Op.LESS, ">=": Op.LESS_EQUAL, "==": Op.EQUAL, "!=": Op.EQUAL}


class Side(NamedTuple):
    """One axis of an operand."""

    axis: Axis | None
    length: int
    is_summed: bool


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
        if kind is Grouped:
            raise ValueError("groupby must be followed by a method, such as .sum()")
        if kind is str:
            if (number := number_in(a)) is not None:
                return number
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
        if items.kind in ("column", "index") and (numbers := numbers_in(items.members)) is not None:
            return labelled(np.array(numbers), (items.axis,))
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
        rows = None if items.kind == "zip" else items.axis
        return labelled(settle(array), (rows, *(axes or (None,) * (array.ndim - 1))))

    # Labels.

    def align(self, operands: Sequence[Any], *, first_leads: bool = False) -> tuple[list[Value], Axes]:
        """The bare values in the order of the leading labels on each axis, and the result's axes, if any."""
        operands = [a if type(a) in SCALARS else self.number(a) for a in operands]
        if Labelled not in map(type, operands):
            return operands, ()
        values, dimensions = list(map(bare, operands)), max(len(shape_of(a)) for a in operands)
        axes: list[Axis | None] = [None] * dimensions
        for k in range(-dimensions, 0):
            having = {i: _side(a, k) for i, a in enumerate(operands) if len(shape_of(a)) >= -k}
            if any(side.length != 1 or side.is_summed for side in having.values()):  # the rest is broadcast
                having = {i: side for i, side in having.items() if side.length != 1 or side.is_summed}
            axes[k] = _leader(list(having.values()), first_leads and 0 in having)
            for i, side in having.items():
                try:
                    axes[k], values[i] = self.meet(axes[k], side.axis, values[i], k, side.is_summed)
                except ValueError:
                    _explain_vector_of_rows(operands)
                    raise
        return values, tuple(axes)

    def conformed(self, a: Any, shape: Shape, axes: Axes) -> Value:
        """The bare value in the order of these axes."""
        return self.align([labelled(np.broadcast_to(0.0, shape), axes), a], first_leads=True)[0][1]

    def meet(
        self, first: Axis | None, second: Axis | None, value: Value, k: int, is_summed: bool = False
    ) -> tuple[Axis | None, Value]:
        """The common labels, and the value, whose axis k has the second ones, in their order."""
        if first is None or second is None:
            return first or second, value
        if k % value.ndim and refines(first, second):  # each row would meet the entries of all rows
            raise ValueError("a matrix meets a vector of several keys; write .stack() or .unstack() on one")
        axis, order = self.aligner.meet(first, second, is_summed)
        return axis, value if order is None else self.taken(value, order, k)

    def taken(self, value: Value, order: Sequence[int], k: int) -> Value:
        """The entries along axis k in this order, with 0 for one that is ABSENT."""
        k %= value.ndim
        self.algebra.check_size((len(order), *value.shape[1 - k :][: value.ndim - 1]))
        if ABSENT in order:  # which picks the last
            zeros = np.zeros([1 if j == k else length for j, length in enumerate(value.shape)])
            value = np.concatenate(self.alike([value, zeros]), k)
        return value[:, order] if k else value[order]

    # Operations.

    def apply(self, op: Op, *operands: Any) -> Value:
        if type(operands[0]) in SCALARS and type(operands[-1]) in SCALARS:
            return self.algebra.apply(op, *operands)
        values, axes = self.align(operands)
        summed: Axes = ()  # a multiple of a group sum is one too
        if op in (Op.MULTIPLY, Op.DIVIDE) and not shape_of(values[1]):
            summed = summed_axes(operands[0])
        elif op is Op.MULTIPLY and not shape_of(values[0]):
            summed = summed_axes(operands[1])
        return labelled(self.algebra.apply(op, *values), axes, summed)

    def add(self, terms: Sequence[Any], signs: Sequence[float]) -> Value:
        values, axes = self.align(terms)
        summed = tuple(
            axis
            for k, axis in enumerate(axes)
            if all(len(shape_of(a)) == len(axes) and axes_of(a)[k] in summed_axes(a) for a in terms)
        )
        return labelled(self.algebra.add(values, signs), axes, summed)

    def minus(self, a: Any, b: Any) -> Value:
        return self.add([a, b], [1.0, -1.0])

    def times(self, a: Any, b: Any) -> Value:
        return self.apply(Op.MULTIPLY, a, b)

    def matmul(self, a: Any, b: Any) -> Value:
        a, b = self.number(a), self.number(b)
        left, right, first, second = axes_of(a), axes_of(b), bare(a), bare(b)
        if left and right:
            sides = _side(a, -1), _side(b, 0)
            axis, first = self.meet(_leader(sides), left[-1], first, -1, sides[0].is_summed)
            _, second = self.meet(axis, right[0], second, 0, sides[1].is_summed)
            self._warn_if_half_labelled(left[-1], right)
            self._warn_if_half_labelled(right[0], left[::-1])
        return labelled(self.algebra.matmul(first, second), left[:-1] + right[1:])

    def _warn_if_half_labelled(self, axis: Axis | None, matrix: Axes) -> None:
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
        return labelled(bare(a).T, axes_of(a)[::-1], summed_axes(a)) if shape_of(a) else a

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


def _side(a: Value, k: int) -> Side:
    axis = axes_of(a)[k]
    return Side(axis, a.shape[k], axis in summed_axes(a))


def _leader(sides: Sequence[Side], first_leads: bool = False) -> Axis | None:
    if any(side.is_summed for side in sides) and not all(side.axis for side in sides):
        raise ValueError(
            'a group sum meets an array without labels; beside "file", "index" names their column, '
            "and .values drops those of the sum"
        )
    if first_leads and sides[0].axis:
        return sides[0].axis
    return leader((side.axis, side.is_summed) for side in sides if side.axis)


def _explain_vector_of_rows(operands: Sequence[Value]) -> None:
    axes = [axes_of(a) for a in operands]
    rows = [each[0].places.keys() for each in axes if len(each) == 2 and each[0]]
    if any(len(each) == 1 and each[0] and each[0].places.keys() in rows for each in axes):
        raise ValueError(
            "a vector meets a matrix's columns, but has the labels of its rows; write v[:, None]"
        )


def is_mask(a: Any) -> bool:
    if type(a) is Items:
        return bool(a.members) and all(map(is_mask, a.members))
    return type(a) is Comparison or type(a) is Condition
