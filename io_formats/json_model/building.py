"""Building a Problem from a JSON model: its variables, its objective and its rows, compiled together."""

import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from io_formats.json_model.binding import (
    bind_definitions,
    bind_variables,
    scope_of_data,
)
from io_formats.json_model.blocks import Block, checked_names, join
from io_formats.json_model.constraints import (
    Constraint,
    are_rows_labelled,
    file_rows,
    naming_axes,
    rows_of,
)
from io_formats.json_model.document import Fault
from io_formats.json_model.parameters import Parameters
from io_formats.json_model.scope import Scope
from io_formats.json_model.source import Source
from io_formats.json_model.variables import DEFAULTS, Form, constant, forms
from io_formats.source import warn_of_guessed_names
from solver.arrays import INFINITE, Vector
from solver.autodiff.algebra import shape_of
from solver.autodiff.compiling import Functions, NotFinite, compile_model
from solver.autodiff.functions import setting_of
from solver.model.names import Family
from solver.model.problem import Problem

MOST_GUESSES = 1000  # so many of a file's labels, whose encoding was guessed, are sought in the names


class Built(NamedTuple):
    """A built model, with what is needed to rebuild a part of it for new data."""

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
    blocks, constraints, count = [file_rows(base, scope.algebra)], {}, base.m
    for name in source.constraints:
        block, constraints[name] = rows_of(source, name, scope, by_labels, count)
        blocks.append(block)
        count += len(block.names)
    rows = join(blocks, "subject_to")
    for path, cause in (sizes.aligner.warnings | scope.aligner.warnings).items():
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
    named = {name: Form(each.shape, naming_axes(each)) for name, each in constraints.items()}
    return Built(
        source, parameters, problem, variables, _families(named, base.m), constraints, offsets, constants
    )


def _families(shaped: dict[str, Form], first: int) -> dict[str, Family]:
    families = {}
    for name, form in shaped.items():
        families[name], first = Family(first, *form), first + math.prod(form.shape)
    return families


def _warn_of_guessed_labels(parameters: Parameters, names: list[str]) -> None:
    shown = "\n".join(name for name in names if not name.isascii())
    for file, labels in parameters.guessed().items():
        warn_of_guessed_names(file, (label for label in labels[:MOST_GUESSES] if label in shown))


def _columns(source: Source, variables: dict[str, Family], scope: Scope) -> tuple[Block, Vector]:
    """All variables and their start. They come into scope after the bounds, which have to be constant."""
    base = source.base
    blocks = [Block(base.variable_names, np.arange(base.n, dtype=np.int32), base.lo, base.hi)]
    starts = [base.x0]
    for name, family in variables.items():
        lower, upper, start = bounds_and_start(source, name, family, scope)
        nodes = np.arange(family.first, family.first + len(start), dtype=np.int32)
        blocks.append(Block(checked_names(name, *form_of(family), f"variables.{name}"), nodes, lower, upper))
        starts.append(start)
    return join(blocks, "variables"), np.concatenate(starts)


def form_of(family: Family) -> Form:
    return Form._make(family[1:])


def bounds_and_start(source: Source, name: str, family: Family, scope: Scope) -> list[Vector]:
    entry, form = source.variables[name], form_of(family)
    return [constant(entry, key, form, f"variables.{name}", scope) for key in DEFAULTS]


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


def compiled(
    source: Source, scope: Scope, goal: int, rows: Block, lo: Vector, hi: Vector
) -> tuple[Functions, Vector]:
    """The functions, and what the rows' constant terms add to their sides. The graph is used up."""
    setting = setting_of(
        scope.sources.describe, lo, hi, source.sense == "maximize", scope.algebra.graph.limit
    )
    # With sides of the same kinds at 0, the sides that come back are exactly those offsets.
    has_lower = rows.lower > -INFINITE
    lower = np.where(has_lower, 0.0, -np.inf)
    upper = np.where(has_lower & (rows.upper >= INFINITE), np.inf, 0.0)
    try:
        functions = compile_model(scope.algebra, goal, rows.nodes, lower, upper, setting)
    except NotFinite as error:
        path = source.sense if error.row is None else f"subject_to.{rows.names[error.row]}"
        raise Fault(path, str(error)) from None
    offsets = np.where(has_lower, functions.bl, functions.bu)
    return functions._replace(bl=shifted(rows.lower, offsets), bu=shifted(rows.upper, offsets)), offsets


def shifted(side: Vector, offsets: Vector) -> Vector:
    return np.add(side, offsets, out=side.copy(), where=np.isfinite(side))
