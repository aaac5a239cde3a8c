"""From the comparisons of a JSON model to rows of the form lower <= body <= upper."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from io_formats import limits
from io_formats.json_model.arithmetic import Arithmetic
from io_formats.json_model.blocks import Block, checked_names
from io_formats.json_model.document import Fault
from io_formats.json_model.labels import Axes, Labelled, axes_of, bare
from io_formats.json_model.operands import Comparison, Condition, Items
from io_formats.json_model.operators import joined_comparisons
from io_formats.json_model.parameters import Parameters
from io_formats.json_model.scope import Scope
from io_formats.json_model.source import Source
from solver.autodiff.algebra import Algebra, Shape, Value, is_constant
from solver.model.names import Family
from solver.model.problem import Problem
from solver.model.quadratic_rows import QuadraticRows


class Constraint(NamedTuple):
    """The shape and the form of a constraint, once it has been evaluated."""

    shape: Shape
    axes: Axes  # of its sides
    is_labelled: bool  # whether the labels name its rows
    signs: list[str]
    has_side: bool  # whether its last operand is constant


def are_rows_labelled(parameters: Parameters, variables: dict[str, Family]) -> bool:
    return parameters.has_inline_labels or any(any(family.axes) for family in variables.values())


def rows_of(source: Source, name: str, scope: Scope, by_labels: bool, count: int) -> tuple[Block, Constraint]:
    """The rows of one constraint. `count` rows come before them."""
    path, algebra = source.constraints[name][1], scope.algebra
    sides, constraint = compared(source, name, scope, by_labels)
    if count + math.prod(shape := constraint.shape) > limits.MAX_ROWS:
        raise Fault(path, f"the model passes the limit of {limits.MAX_ROWS:,} rows")
    try:
        names = checked_names(name, shape, naming_axes(constraint), path)
        lower, body, upper = in_standard_form(sides, constraint, algebra)
        if not (is_constant(lower) and is_constant(upper)):
            raise ValueError(
                "the ends of lower <= a <= upper must be constant; write two constraints instead"
            )
        ends = np.empty((2, *shape))
        ends[0], ends[1] = algebra.dense(lower), algebra.dense(upper)
        if np.isnan(ends).any():
            raise ValueError("a side of the comparison is NaN")
        return Block(names, algebra.flat_nodes(body, shape), *ends.reshape(2, -1)), constraint
    except ValueError as error:
        raise Fault(path, str(error)) from None


def compared(source: Source, name: str, scope: Scope, by_labels: bool) -> tuple[list[Value], Constraint]:
    """The operands of a constraint's comparison, in one order and without their labels."""
    (signs, sides), is_listed = scope.evaluate(
        *source.constraints[name], partial(_comparison, scope.arithmetic)
    )
    operands, has_labels = list(map(bare, sides)), type(sides[0]) is Labelled
    shape = scope.algebra.broadcast(*operands)
    axes = axes_of(sides[0]) if has_labels else (None,) * len(shape)
    return operands, Constraint(shape, axes, by_labels or is_listed, signs, is_constant(operands[-1]))


def naming_axes(constraint: Constraint) -> Axes:
    return constraint.axes if constraint.is_labelled else (None,) * len(constraint.shape)


def _comparison(arithmetic: Arithmetic, result: Any) -> tuple[Comparison, bool]:
    """A constraint, and whether it was written as a list."""
    if is_listed := type(result) is Items:
        result = joined_comparisons(arithmetic, result)
    if type(result) is Condition:
        raise ValueError(
            "comparisons cannot be joined in a constraint; write one for each, or a list of like ones"
        )
    if type(result) is not Comparison or "!=" in result.signs:
        raise ValueError("a constraint needs one of <=, >= and ==")
    return result, is_listed


def in_standard_form(sides: list[Value], constraint: Constraint, algebra: Algebra) -> list[Value]:
    """[lower, body, upper]."""
    signs = constraint.signs
    if "<" in signs or ">" in signs:
        raise ValueError("a constraint cannot be strict; write <= or >=")
    if len(signs) == 1:
        body, side = sides if constraint.has_side else (algebra.add(sides, [1.0, -1.0]), 0.0)
        return [-math.inf if signs == ["<="] else side, body, math.inf if signs == [">="] else side]
    if signs not in (["<=", "<="], [">=", ">="]):
        raise ValueError("a chain of comparisons must have the form lower <= a <= upper")
    return sides if signs[0] == "<=" else sides[::-1]


def file_rows(base: Problem, algebra: Algebra) -> Block:
    variables = np.arange(base.n, dtype=np.int32)
    nodes = algebra.matmul(base.A, variables) if base.m else variables[:0]
    if base.nonlinear is not None:
        rows, terms = base.nonlinear.rows, base.nonlinear.function
        assert isinstance(terms, QuadraticRows)
        weights = np.where(terms.i == terms.j, 0.5, 1.0) * terms.values
        forms = algebra.quadratic_forms(terms.size, terms.k, terms.i, terms.j, weights)
        nodes[rows] = algebra.add([nodes[rows], forms], [1.0, 1.0])
    return Block(base.row_names, nodes, base.bl, base.bu)
