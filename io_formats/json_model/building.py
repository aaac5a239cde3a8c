"""From the expressions of a JSON model to its variables, objective and rows."""

import math
import warnings
from collections.abc import Collection, Mapping
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from io_formats import limits
from io_formats.diagnostics import quote
from io_formats.errors import ReadWarning
from io_formats.escapes import printable
from io_formats.json_model.arithmetic import Arithmetic
from io_formats.json_model.dependence import Dependence
from io_formats.json_model.document import Fault, first_repeat, members
from io_formats.json_model.labels import Axes, Labelled, axes_of, bare, entry_names, labelled
from io_formats.json_model.operands import Comparison, Condition, Items
from io_formats.json_model.operators import joined_comparisons
from io_formats.json_model.parameters import Parameters
from io_formats.json_model.positional import is_positional
from io_formats.json_model.scope import Scope
from io_formats.json_model.variables import DEFAULTS, Form, constant, forms
from io_formats.source import warn_of_guessed_names
from solver.arrays import INFINITE, Indices, Vector
from solver.autodiff.algebra import Algebra, Shape, Value, is_constant, shape_of
from solver.autodiff.array_nodes.recording import ArrayAlgebra
from solver.autodiff.compiling import Functions, NotFinite, compile_model
from solver.autodiff.functions import setting_of
from solver.autodiff.graph import Graph
from solver.autodiff.operations import Op
from solver.lazy import is_sparse
from solver.model.names import Family
from solver.model.objective import Quadratic
from solver.model.problem import Problem
from solver.model.quadratic_rows import QuadraticRows

MOST_GUESSES = 1000  # of a file's labels that are sought in the names


class Source:
    """A model without its data. `file` is what messages call it, and `base` is `constraints_from`."""

    def __init__(self, model: dict[str, Any], file: str, base: Problem) -> None:
        self.model, self.file, self.base = model, file, base
        self.variables: dict[str, Any] = model.get("variables", {})
        self.definitions: dict[str, Any] = model.get("define", {})
        self.sense = "maximize" if "maximize" in model else "minimize"
        self.warned: set[str] = set()
        self._is_positional: bool | None = None

    @cached_property
    def dependence(self) -> Dependence:
        return Dependence(self.definitions)

    @cached_property
    def constraints(self) -> dict[str, tuple[Any, str]]:
        """The text and the path of each."""
        if isinstance(entry := self.model.get("subject_to", {}), list):
            return {f"c{i}": (text, f"subject_to[{i}]") for i, text in enumerate(entry)}
        return {name: (text, f"subject_to.{name}") for name, text in members(entry, "subject_to").items()}

    def is_positional(self, data: Collection[str]) -> bool:
        """See positional.py. It depends only on the names of the data."""
        if self._is_positional is None:
            self._is_positional = is_positional({**self.model, "data": data})
        return self._is_positional

    def warn(self, path: str, cause: str) -> None:
        """Once, however often the model is built."""
        text = ": ".join(filter(None, (self.file, printable(path), cause)))
        if text not in self.warned:
            self.warned.add(text)
            warnings.warn(text, ReadWarning, stacklevel=2)


class Block(NamedTuple):
    """Variables or rows that follow one another."""

    names: list[str]
    nodes: Indices
    lower: Vector
    upper: Vector


class Constraint(NamedTuple):
    """How a constraint has come out."""

    shape: Shape
    axes: Axes  # of its sides
    is_labelled: bool  # whether those name its rows
    signs: list[str]
    has_side: bool  # and not expressions on the right of its sign


class Built(NamedTuple):
    """A model, with all that it takes to build a part of it again."""

    source: Source
    parameters: Parameters
    problem: Problem
    variables: dict[str, Family]
    rows: dict[str, Family]
    constraints: dict[str, Constraint]
    offsets: Vector  # what each linear row's constant term adds to its sides
    constants: dict[str, Any]  # the definitions that depend on no variable


def build(source: Source, parameters: Parameters) -> Built:
    base, sizes = source.base, scope_of_data(source, parameters, 0, "a size or an index")
    # The graph needs the number of variables, so their sizes have a scope of their own.
    variables = _families(forms(source.variables, base.n, sizes), base.n)
    n = base.n + sum(math.prod(family.shape) for family in variables.values())
    scope = scope_of_data(source, parameters, n, "a bound or a start")
    columns, start = _columns(source, variables, scope)
    bind_variables(scope, source, variables, columns.nodes)
    constants = bind_definitions(scope, source, source.definitions, {})
    goal, by_labels = goal_of(source, scope), are_rows_labelled(parameters, variables)
    blocks, constraints, count = [_file_rows(base, scope.algebra)], {}, base.m
    for name in source.constraints:
        block, constraints[name] = rows_of(source, name, scope, by_labels, count)
        blocks.append(block)
        count += len(block.names)
    rows = join(blocks, "subject_to")
    for path, cause in (sizes.aligner.doubts | scope.aligner.doubts).items():
        source.warn(path, cause)
    if by_labels:
        _warn_of_guessed_labels(parameters, [*columns.names, *rows.names])

    functions, offsets = compiled(source, scope, goal, rows, columns.lower, columns.upper)
    problem = Problem(
        *functions[:4],
        columns.lower,
        columns.upper,
        x0=start,
        maximize=source.sense == "maximize",
        name=source.model.get("name", Path(source.file).name.partition(".")[0]),
        variable_names=columns.names,
        row_names=rows.names,
        nonlinear=functions.nonlinear,
    )
    named = {name: Form(each.shape, _naming_axes(each)) for name, each in constraints.items()}
    return Built(
        source, parameters, problem, variables, _families(named, base.m), constraints, offsets, constants
    )


def _families(shaped: dict[str, Form], first: int) -> dict[str, Family]:
    families = {}
    for name, form in shaped.items():
        families[name], first = Family(first, *form), first + math.prod(form.shape)
    return families


def are_rows_labelled(parameters: Parameters, variables: dict[str, Family]) -> bool:
    return parameters.has_inline_labels or any(any(family.axes) for family in variables.values())


def _warn_of_guessed_labels(parameters: Parameters, names: list[str]) -> None:
    shown = "\n".join(name for name in names if not name.isascii())
    for file, labels in parameters.guessed().items():
        warn_of_guessed_names(file, (label for label in labels[:MOST_GUESSES] if label in shown))


# The names in scope.


def empty_scope(source: Source, parameters: Parameters, n: int) -> Scope:
    """On a graph of n variables."""
    algebra = ArrayAlgebra(Graph(n, limits.MAX_TERMS), limits.MAX_ARRAY_ENTRIES)
    return Scope(algebra, lambda: parameters.is_positional and source.is_positional(parameters.values))


def bind_data(scope: Scope, values: Mapping[str, Any]) -> None:
    for name, value in values.items():
        scope.bind(name, value, f"data.{name}")


def scope_of_data(source: Source, parameters: Parameters, n: int, users: str) -> Scope:
    scope = empty_scope(source, parameters, n)
    bind_data(scope, parameters.values)
    later = [*source.variables, *source.definitions]
    scope.coming = dict.fromkeys(later, f"is not in data; {users} may use only data")
    return scope


def bind_variables(scope: Scope, source: Source, variables: dict[str, Family], x: Any) -> None:
    """x has a node for each variable, or else its value."""
    if "constraints_from" in source.model:
        base, own = source.base, x[: source.base.n]
        scope.columns = dict(zip(base.variable_names, own.tolist(), strict=True))
        scope.bind("x", own, "the columns of constraints_from")
        scope.bind(
            "file_objective",
            lambda: _file_objective(base, own, scope.algebra),
            "the objective of constraints_from",
        )
    for name, family in variables.items():
        scope.bind(name, shaped_as(family, x), f"variables.{name}")


def shaped_as(family: Family, entries: Any) -> Value:
    if not family.shape:
        return entries.item(family.first)
    axes: Any = family.axes
    return labelled(entries[family.places].reshape(family.shape), axes)


def bind_definitions(
    scope: Scope, source: Source, names: Collection[str], known: Mapping[str, Any]
) -> dict[str, Any]:
    """Those of `names` in turn, evaluated unless they are `known`. Return the constant ones."""
    scope.coming = dict.fromkeys(names, "is not defined yet; a definition may use only earlier ones")
    constants = {}
    for name in names:
        value = known[name] if name in known else scope.definition(source.definitions[name], f"define.{name}")
        scope.bind(name, value, f"define.{name}")
        if _is_data(value):
            constants[name] = value
    return constants


def _is_data(value: Any) -> bool:
    numbers = bare(value.truth if type(value) is Condition else value)
    return (type(numbers) in (float, np.ndarray) or is_sparse(numbers)) and is_constant(numbers)


def _file_objective(base: Problem, x: Any, algebra: Algebra) -> Value:
    assert isinstance(base.objective, Quadratic)
    Q = base.objective.Q.tocoo()
    curvature = algebra.matmul(Q.data / 2, algebra.apply(Op.MULTIPLY, x[Q.row], x[Q.col])) if Q.nnz else 0.0
    return algebra.add([curvature, algebra.matmul(base.objective.c, x), base.objective.constant], [1.0] * 3)


# The variables and the objective.


def _columns(source: Source, variables: dict[str, Family], scope: Scope) -> tuple[Block, Vector]:
    """All variables and their start. They come into scope after the bounds, which have to be constant."""
    base = source.base
    blocks = [Block(base.variable_names, np.arange(base.n, dtype=np.int32), base.lo, base.hi)]
    starts = [base.x0]
    for name, family in variables.items():
        lower, upper, start = bounds_and_start(source, name, family, scope)
        nodes = np.arange(family.first, family.first + len(start), dtype=np.int32)
        blocks.append(Block(_names(name, *form_of(family), f"variables.{name}"), nodes, lower, upper))
        starts.append(start)
    return join(blocks, "variables"), np.concatenate(starts)


def form_of(family: Family) -> Form:
    return Form._make(family[1:])


def bounds_and_start(source: Source, name: str, family: Family, scope: Scope) -> list[Vector]:
    entry, form = source.variables[name], form_of(family)
    return [constant(entry, key, form, f"variables.{name}", scope) for key in DEFAULTS]


def _names(name: str, shape: Shape, axes: Axes, path: str) -> list[str]:
    names = entry_names(name, shape, axes)
    if len(axes) == 2 and all(axes) and (repeated := first_repeat(names)):  # by commas inside labels
        raise Fault(path, f"the name {quote(repeated)} is used twice")
    return names


def join(blocks: list[Block], path: str) -> Block:
    names = [name for block in blocks for name in block.names]
    if sum(bool(block.names) for block in blocks) > 1 and len(set(names)) < len(names):
        raise Fault(path, f"the name {quote(first_repeat(names) or '')} is used twice")
    return Block(names, *(np.concatenate(parts) for parts in list(zip(*blocks, strict=True))[1:]))


def goal_of(source: Source, scope: Scope) -> int:
    path, entry = source.sense, source.model.get(source.sense, [])
    texts = (
        {f"{path}[{i}]": text for i, text in enumerate(entry)} if isinstance(entry, list) else {path: entry}
    )
    terms = []
    for place, text in texts.items():
        terms.append(scope.value(text, place))
        if shape := shape_of(terms[-1]):
            raise Fault(
                place, f"the objective must be a scalar, but has shape {shape}; sum(...) makes it one"
            )
    node: int = scope.algebra.nodes(scope.algebra.add(terms, [1.0] * len(terms)))
    return node


# The rows.


def rows_of(source: Source, name: str, scope: Scope, by_labels: bool, count: int) -> tuple[Block, Constraint]:
    """`count` rows come before these."""
    path, algebra = source.constraints[name][1], scope.algebra
    sides, constraint = compared(source, name, scope, by_labels)
    if count + math.prod(shape := constraint.shape) > limits.MAX_ROWS:
        raise Fault(path, f"the model passes the limit of {limits.MAX_ROWS:,} rows")
    try:
        names = _names(name, shape, _naming_axes(constraint), path)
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


def _naming_axes(constraint: Constraint) -> Axes:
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


def _file_rows(base: Problem, algebra: Algebra) -> Block:
    variables = np.arange(base.n, dtype=np.int32)
    nodes = algebra.matmul(base.A, variables) if base.m else variables[:0]
    if base.nonlinear is not None:
        rows, terms = base.nonlinear.rows, base.nonlinear.function
        assert isinstance(terms, QuadraticRows)
        weights = np.where(terms.i == terms.j, 0.5, 1.0) * terms.values
        forms = algebra.quadratic_forms(terms.size, terms.k, terms.i, terms.j, weights)
        nodes[rows] = algebra.add([nodes[rows], forms], [1.0, 1.0])
    return Block(base.row_names, nodes, base.bl, base.bu)


def compiled(
    source: Source, scope: Scope, goal: int, rows: Block, lo: Vector, hi: Vector
) -> tuple[Functions, Vector]:
    """The functions, and what the rows' constant terms add to their sides. The graph is used up."""
    setting = setting_of(
        scope.sources.describe, lo, hi, source.sense == "maximize", scope.algebra.graph.limit
    )
    # With sides of the same kinds at 0, the sides that come back are exactly those offsets.
    has_lower = rows.lower > -INFINITE
    lower, upper = (
        np.where(has_lower, 0.0, -np.inf),
        np.where(has_lower & (rows.upper >= INFINITE), np.inf, 0.0),
    )
    try:
        functions = compile_model(scope.algebra, goal, rows.nodes, lower, upper, setting)
    except NotFinite as error:
        path = source.sense if error.row is None else f"subject_to.{rows.names[error.row]}"
        raise Fault(path, str(error)) from None
    offsets = np.where(has_lower, functions.bl, functions.bu)
    return functions._replace(bl=shifted(rows.lower, offsets), bu=shifted(rows.upper, offsets)), offsets


def shifted(side: Vector, offsets: Vector) -> Vector:
    return np.add(side, offsets, out=side.copy(), where=np.isfinite(side))


def in_order(value: Value, shape: Shape, axes: Any, scope: Scope) -> Value:
    """A side or a bound, matched by its labels and spread over the shape."""
    if type(value) is Labelled:
        value = bare(scope.arithmetic.conformed(value, shape, axes))
    entries = np.empty(shape, float if is_constant(value) else np.int32)
    entries[...] = scope.algebra.dense(value)
    return entries.ravel()
