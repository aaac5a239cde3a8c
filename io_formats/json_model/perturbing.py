"""The model with data p + t · direction, where t is one more variable, so that derivatives by t are exact."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from io_formats.json_model.binding import (
    bind_data,
    bind_definitions,
    bind_variables,
    empty_scope,
)
from io_formats.json_model.blocks import Block, spread
from io_formats.json_model.building import Built, compiled, goal_of
from io_formats.json_model.constraints import (
    compared,
    in_standard_form,
)
from io_formats.json_model.document import Fault
from io_formats.json_model.labels import Labelled, bare, with_numbers
from io_formats.json_model.operands import Items
from io_formats.json_model.parameters import described, from_python
from io_formats.json_model.scope import Scope
from io_formats.json_model.updating import Reach, ends_of, reach_of, sides_of, unaffected
from solver.arrays import Vector
from solver.autodiff.algebra import Value, is_constant, shape_of
from solver.autodiff.tape import Tape
from solver.constants import LAST_DIGITS, TINY
from solver.lazy import is_sparse
from solver.model.formulation import Perturbed
from solver.model.problem import Problem


def checked_directions(built: Built, directions: Mapping[str, Any]) -> dict[str, Value]:
    checked = {}
    for name, given in directions.items():
        value, direction = built.parameters.values[name], from_python(name, given, {}).value
        if type(value) is Items or type(direction) is Items or shape_of(direction) != shape_of(value):
            raise Fault(
                f"data.{name}", f"it is {described(value)}, so its direction cannot be {described(direction)}"
            )
        if not np.isfinite(_entries(direction)).all():
            raise Fault(f"data.{name}", "its direction must be finite")
        checked[name] = direction
    return checked


def _entries(value: Value) -> Any:
    return value.data if is_sparse(value) else np.asarray(bare(value))


def bind_moving_data(scope: Scope, built: Built, directions: dict[str, Value], t: int) -> None:
    arithmetic, values = scope.arithmetic, dict(built.parameters.values)
    for name, direction in directions.items():
        terms = [old := values[name], arithmetic.times(t, direction)]
        moving = bare(scope.attempt(f"data.{name}", partial(arithmetic.add, terms, [1.0, 1.0])))
        values[name] = with_numbers(old, moving) if type(old) is Labelled else moving
    bind_data(scope, values)


def just_above(values: list[Any], rates: list[Any]) -> float:
    """The t > 0 that changes only the last digits of values + t · rates, to take them off a kink."""
    size, rate = (
        max(
            (float(np.abs(a).max(initial=0.0, where=np.isfinite(a))) for a in map(_entries, arrays)),
            default=0.0,
        )
        for arrays in (values, rates)
    )
    return max(LAST_DIGITS * size / rate, TINY) if rate else 0.0


def rates_of(nodes: Any, scope: Scope, above: float) -> Vector:
    """The derivatives of nodes that depend on t alone, which is the graph's last variable."""
    tape = Tape(scope.algebra.graph, np.array(scope.algebra.as_nodes(nodes), np.int32))
    if tape.dependencies(tape.outputs)[: tape.n - 1].any():  # a factor of 0 has hidden them until now
        raise Fault("", "it brings variables into a constant side")
    along = np.zeros(tape.n)
    along[-1] = 1
    return tape.jacobian_product(above * tape.has_kinks * along, along)


def perturbed(built: Built, directions: dict[str, Value], reach: Reach) -> Perturbed:
    source, problem, values = built.source, built.problem, built.parameters.values
    n = problem.n
    m = problem.m
    above = just_above([values[name] for name in directions], [*directions.values()])
    if reach.shapes and any(
        type(values[name]) is float and reach_of(built, [name]).shapes for name in directions
    ):
        raise Fault("", "it sets the size or the index of a variable")
    scope = empty_scope(source, built.parameters, n + 1)
    bind_moving_data(scope, built, directions, n)
    rates = np.zeros((2, n + m))

    def note(first: int, ends: list[Value]) -> None:
        for of_side, end in zip(rates, ends, strict=True):
            if not is_constant(end):
                of_side[first : first + len(end)] = rates_of(end, scope, above)

    for name in reach.bounds:
        note(built.variables[name].first, [_bound(built, name, key, scope) for key in ("lower", "upper")])
    bind_variables(scope, source, built.variables, np.arange(n, dtype=np.int32))
    known = unaffected(built, reach)
    bind_definitions(scope, source, source.dependence.needed(reach.words, known), known)
    for name, parts in reach.sides.items():
        ends = partial(ends_of, sides_of(parts, scope), built.constraints[name], scope)
        note(n + built.rows[name].first, scope.attempt(source.constraints[name][1], ends))
    if not (reach.goal or reach.rows):
        return Perturbed(None, 0.0, *rates)

    nodes = np.full(m, scope.algebra.nodes(0.0), np.int32)
    for name in reach.rows:
        family, constraint = built.rows[name], built.constraints[name]
        sides, moving = compared(source, name, scope, False)
        if moving.shape != constraint.shape:
            raise Fault(source.constraints[name][1], "it decides which rows there are")
        lower, body, upper = in_standard_form(sides, constraint, scope.algebra)
        note(n + family.first, [spread(end, family.shape, (), scope) for end in (lower, upper)])
        nodes[family.places] = scope.algebra.flat_nodes(body, family.shape)
    goal = goal_of(source, scope) if reach.goal else scope.algebra.nodes(0.0)
    lo, hi = np.append(problem.lo, 0.0), np.append(problem.hi, 0.0)
    rows = Block(problem.row_names, nodes, problem.bl, problem.bu)
    f, A, _, _, nonlinear = compiled(source, scope, goal, rows, lo, hi)[0]
    moved = Problem(f, A, problem.bl, problem.bu, lo, hi, maximize=problem.maximize, nonlinear=nonlinear)
    return Perturbed(moved, above, *rates)


def _bound(built: Built, name: str, key: str, scope: Scope) -> Value:
    text = built.source.variables[name].get(key)
    family = built.variables[name]
    path = f"variables.{name}.{key}"
    if not isinstance(text, str):
        return 0.0
    value = scope.value(text, path)
    return scope.attempt(path, lambda: spread(value, family.shape, family.axes, scope))
