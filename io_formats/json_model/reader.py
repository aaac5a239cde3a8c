"""From the keys of a JSON model to a Problem."""

import math
import warnings
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from io_formats import limits
from io_formats.diagnostics import quote
from io_formats.errors import ReadError, ReadWarning
from io_formats.escapes import printable
from io_formats.json_model.arithmetic import Arithmetic
from io_formats.json_model.data import Data, locate
from io_formats.json_model.document import Fault, first_repeat, kind_of, load, members, text_of
from io_formats.json_model.labels import Axes, Labelled, bare, entry_names, labelled
from io_formats.json_model.operands import Comparison, Condition, Items
from io_formats.json_model.operators import joined_comparisons
from io_formats.json_model.positional import is_positional
from io_formats.json_model.scope import Scope
from io_formats.json_model.variables import DEFAULTS, Form, constant, forms
from io_formats.mps_or_lp import read_mps_or_lp
from io_formats.source import decode, warn_of_guessed_names
from solver.arrays import Indices, Vector
from solver.autodiff.algebra import Algebra, Shape, Value, is_constant, shape_of
from solver.autodiff.array_nodes.recording import ArrayAlgebra
from solver.autodiff.compiling import NotFinite, compile_model
from solver.autodiff.functions import setting_of
from solver.autodiff.graph import Graph, TooLarge
from solver.model.objective import Quadratic
from solver.model.problem import Problem
from solver.model.quadratic_rows import QuadraticRows

KEYS = (
    *("$schema", "format", "name", "description", "data", "variables", "define"),
    *("minimize", "maximize", "subject_to", "constraints_from"),
)
MOST_GUESSES = 1000  # of a file's labels that are sought in the names


class Block(NamedTuple):
    """Variables or rows that follow one another."""

    names: list[str]
    nodes: Indices
    lower: Vector
    upper: Vector


def read_json_model(data: bytes, name: str, folder: Path, *, relax: bool) -> Problem:
    """`name` is what messages call the file, and the files that it names are relative to `folder`."""
    try:
        with np.errstate(all="ignore"):  # NaN is an ordinary value in a branch that `where` does not take
            return _build(members(load(decode(data)), "", KEYS), name, folder, relax)
    except (Fault, TooLarge) as error:
        raise ReadError(f"{name}: {error}") from None


def referenced_files(data: bytes) -> list[str]:
    """The paths of the files that a model names, as written. What is not a model names none."""
    try:
        model = members(load(decode(data)), "")
        entries = members(model.get("data", {}), "data").values()
    except Fault:
        return []
    paths = [entry.get("file") for entry in entries if isinstance(entry, dict)]
    return list(
        dict.fromkeys(path for path in [*paths, model.get("constraints_from")] if isinstance(path, str))
    )


def _build(model: dict[str, Any], file: str, folder: Path, relax: bool) -> Problem:
    _check_outline(model)
    base, data = _read_base(model, folder, relax), Data(model.get("data", {}), folder)
    declared, definitions = model.get("variables", {}), model.get("define", {})
    by_position = cache(lambda: data.is_positional and is_positional(model))

    def scope_of_data(n: int, users: str) -> Scope:
        scope = Scope(ArrayAlgebra(Graph(n, limits.MAX_TERMS), limits.MAX_ARRAY_ENTRIES), by_position)
        for name, value in data.values.items():
            scope.bind(name, value, f"data.{name}")
        scope.coming = dict.fromkeys([*declared, *definitions], f"is not in data; {users} may use only data")
        return scope

    # The graph needs the number of variables, so their sizes have a scope of their own.
    shaped = forms(declared, base.n, sizes := scope_of_data(0, "a size or an index"))
    scope = scope_of_data(
        base.n + sum(math.prod(form.shape) for form in shaped.values()), "a bound or a start"
    )
    variables, start = _variables(model, shaped, base, scope)
    scope.coming = dict.fromkeys(definitions, "is not defined yet; a definition may use only earlier ones")
    for name, text in definitions.items():
        scope.bind(name, scope.definition(text, f"define.{name}"), f"define.{name}")
    sense = "maximize" if "maximize" in model else "minimize"
    goal, graph = _goal(model.get(sense, []), sense, scope), scope.algebra.graph
    by_labels = data.has_inline_labels or any(any(form.axes) for form in shaped.values())
    rows = _rows(model.get("subject_to", {}), base, scope, by_labels)
    for path, cause in (sizes.aligner.doubts | scope.aligner.doubts).items():
        warnings.warn(f"{file}: {printable(path)}: {cause}", ReadWarning, stacklevel=2)
    if by_labels:
        _warn_of_guessed_labels(data, [*variables.names, *rows.names])

    try:
        setting = setting_of(
            scope.sources.describe, variables.lower, variables.upper, sense == "maximize", graph.limit
        )
        objective, A, bl, bu, nonlinear = compile_model(
            scope.algebra, goal, rows.nodes, rows.lower, rows.upper, setting
        )
    except NotFinite as error:
        raise Fault(
            sense if error.row is None else f"subject_to.{rows.names[error.row]}", str(error)
        ) from None
    return Problem(
        objective,
        A,
        bl,
        bu,
        variables.lower,
        variables.upper,
        x0=start,
        maximize=sense == "maximize",
        name=model.get("name", Path(file).name.partition(".")[0]),
        variable_names=variables.names,
        row_names=rows.names,
        nonlinear=nonlinear,
    )


def _check_outline(model: dict[str, Any]) -> None:
    if type(version := model.get("format", 1.0)) is not float or version != 1:
        raise Fault("format", f"this version of pasa reads format 1, but found {kind_of(version)}")
    for key in ("name", "description"):
        text_of(model.get(key, ""), key)
    if "minimize" in model and "maximize" in model:
        raise Fault("", 'a model has "minimize" or "maximize", not both')
    if "variables" not in model and "constraints_from" not in model:
        raise Fault("", 'the key "variables" is missing')
    for name, entry in members(model.get("variables", {}), "variables").items():
        members(entry, f"variables.{name}")
    members(model.get("define", {}), "define")


def _warn_of_guessed_labels(data: Data, names: list[str]) -> None:
    shown = "\n".join(name for name in names if not name.isascii())
    for file, labels in data.guessed.items():
        warn_of_guessed_names(file, (label for label in labels[:MOST_GUESSES] if label in shown))


def _read_base(model: dict[str, Any], folder: Path, relax: bool) -> Problem:
    """The model of `constraints_from`, or an empty one."""
    if "constraints_from" not in model:
        return Problem(Quadratic(None, []))
    try:
        return read_mps_or_lp(locate(model["constraints_from"], "constraints_from", folder), relax=relax)
    except ReadError as error:
        raise Fault("constraints_from", str(error)) from None


def _variables(
    model: dict[str, Any], shaped: dict[str, Form], base: Problem, scope: Scope
) -> tuple[Block, Vector]:
    """All variables and their start. They come into scope after the bounds, which have to be constant."""
    blocks, starts = (
        [Block(base.variable_names, np.arange(base.n, dtype=np.int32), base.lo, base.hi)],
        [base.x0],
    )
    first = base.n
    for name, form in shaped.items():
        entry = model["variables"][name]
        lower, upper, start = (constant(entry, key, form, f"variables.{name}", scope) for key in DEFAULTS)
        nodes = np.arange(first, first := first + len(start), dtype=np.int32)
        blocks.append(Block(_names(name, *form, f"variables.{name}"), nodes, lower, upper))
        starts.append(start)
    if "constraints_from" in model:
        scope.columns = {name: j for j, name in enumerate(base.variable_names)}
        scope.bind("x", blocks[0].nodes, "the columns of constraints_from")
        scope.bind(
            "file_objective",
            lambda: _file_objective(base, scope.algebra),
            "the objective of constraints_from",
        )
    for (name, (shape, axes)), block in zip(shaped.items(), blocks[1:], strict=True):
        value = labelled(block.nodes.reshape(shape), axes) if shape else block.nodes.item()
        scope.bind(name, value, f"variables.{name}")
    return _join(blocks, "variables"), np.concatenate(starts)


def _names(name: str, shape: Shape, axes: Axes, path: str) -> list[str]:
    names = entry_names(name, shape, axes)
    if len(axes) == 2 and all(axes) and (repeated := first_repeat(names)):  # by commas inside labels
        raise Fault(path, f"the name {quote(repeated)} is used twice")
    return names


def _join(blocks: list[Block], path: str) -> Block:
    names = [name for block in blocks for name in block.names]
    if sum(bool(block.names) for block in blocks) > 1 and len(set(names)) < len(names):
        raise Fault(path, f"the name {quote(first_repeat(names) or '')} is used twice")
    return Block(names, *(np.concatenate(parts) for parts in list(zip(*blocks, strict=True))[1:]))


def _file_objective(base: Problem, algebra: Algebra) -> Value:
    assert isinstance(base.objective, Quadratic)
    x, Q = np.arange(base.n, dtype=np.int32), base.objective.Q.tocoo()
    curvature = algebra.quadratic_forms(1, np.zeros_like(Q.row), Q.row, Q.col, Q.data / 2).item()
    return algebra.add([curvature, algebra.matmul(base.objective.c, x), base.objective.constant], [1.0] * 3)


def _goal(entry: Any, path: str, scope: Scope) -> int:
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


def _rows(entry: Any, base: Problem, scope: Scope, by_labels: bool) -> Block:
    if isinstance(entry, list):
        constraints = [(f"c{i}", text, f"subject_to[{i}]") for i, text in enumerate(entry)]
    else:
        constraints = [
            (name, text, f"subject_to.{name}") for name, text in members(entry, "subject_to").items()
        ]
    blocks, count = [_file_rows(base, scope.algebra)], base.m
    for name, text, path in constraints:
        (signs, sides), is_listed = scope.evaluate(text, path, partial(_comparison, scope.arithmetic))
        comparison = Comparison(signs, list(map(bare, sides)))
        shape = scope.algebra.broadcast(*comparison.sides)
        has_labels = (by_labels or is_listed) and type(sides[0]) is Labelled
        axes = sides[0].axes if has_labels else (None,) * len(shape)
        count += math.prod(shape)
        if count > limits.MAX_ROWS:
            raise Fault(path, f"the model passes the limit of {limits.MAX_ROWS:,} rows")
        try:
            blocks.append(_compare(_names(name, shape, axes, path), shape, comparison, scope.algebra))
        except ValueError as error:
            raise Fault(path, str(error)) from None
    return _join(blocks, "subject_to")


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


def _compare(names: list[str], shape: Shape, comparison: Comparison, algebra: Algebra) -> Block:
    signs, sides = comparison
    if "<" in signs or ">" in signs:
        raise ValueError("a constraint cannot be strict; write <= or >=")
    if len(signs) == 1:
        body, bound = sides if is_constant(sides[1]) else (algebra.add(sides, [1.0, -1.0]), 0.0)
        lower, upper = -math.inf if signs == ["<="] else bound, math.inf if signs == [">="] else bound
    elif signs in (["<=", "<="], [">=", ">="]):
        lower, body, upper = sides if signs[0] == "<=" else sides[::-1]
    else:
        raise ValueError("a chain of comparisons must have the form lower <= a <= upper")
    if not (is_constant(lower) and is_constant(upper)):
        raise ValueError("the ends of lower <= a <= upper must be constant; write two constraints instead")
    ends = np.empty((2, *shape))
    ends[0], ends[1] = algebra.dense(lower), algebra.dense(upper)
    if np.isnan(ends).any():
        raise ValueError("a side of the comparison is NaN")
    return Block(names, algebra.flat_nodes(body, shape), *ends.reshape(2, -1))
