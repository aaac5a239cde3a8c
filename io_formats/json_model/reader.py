"""From the keys of a JSON model to a Problem."""

import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from io_formats import limits
from io_formats.diagnostics import quote
from io_formats.errors import ReadError
from io_formats.json_model.data import locate, read_entry
from io_formats.json_model.document import (
    Fault,
    counts,
    first_repeat,
    kind_of,
    load,
    members,
    numbers,
    text_of,
)
from io_formats.json_model.library import Comparison
from io_formats.json_model.scope import Scope
from io_formats.mps_or_lp import read_mps_or_lp
from io_formats.source import decode
from solver.arrays import Indices, Vector
from solver.autodiff.algebra import Algebra, Shape, Value, is_constant, shape_of
from solver.autodiff.compiling import NotFinite, compile_model
from solver.autodiff.functions import setting_of
from solver.autodiff.graph import Graph, TooLarge
from solver.autodiff.whole.recording import ArrayAlgebra
from solver.model.objective import Quadratic
from solver.model.problem import Problem
from solver.model.quadratic_rows import QuadraticRows

KEYS = (
    *("$schema", "format", "name", "description", "data", "variables", "define"),
    *("minimize", "maximize", "subject_to", "constraints_from"),
)
DEFAULTS = {"lower": -math.inf, "upper": math.inf, "start": 0.0}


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
            return _build(
                members(load(decode(data)), "", KEYS), Path(name).name.partition(".")[0], folder, relax
            )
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


def _build(model: dict[str, Any], stem: str, folder: Path, relax: bool) -> Problem:
    _check_outline(model)
    base = _read_base(model, folder, relax)
    shapes = _shapes(model, base.n)
    graph = Graph(base.n + sum(map(math.prod, shapes.values())), limits.MAX_TERMS)
    scope = Scope(ArrayAlgebra(graph, limits.MAX_ARRAY_ENTRIES))

    for name, entry in members(model.get("data", {}), "data").items():
        scope.bind(name, read_entry(entry, f"data.{name}", folder), f"data.{name}")
    variables, start = _variables(model, shapes, base, scope)
    definitions = members(model.get("define", {}), "define")
    scope.coming = dict.fromkeys(definitions, "is not defined yet; a definition may use only earlier ones")
    for name, text in definitions.items():
        scope.bind(name, scope.value(text, f"define.{name}"), f"define.{name}")
    sense = "maximize" if "maximize" in model else "minimize"
    goal, rows = _goal(model.get(sense, []), sense, scope), _rows(model.get("subject_to", {}), base, scope)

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
        name=model.get("name", stem),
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


def _read_base(model: dict[str, Any], folder: Path, relax: bool) -> Problem:
    """The model of `constraints_from`, or an empty one."""
    if "constraints_from" not in model:
        return Problem(Quadratic(None, []))
    try:
        return read_mps_or_lp(locate(model["constraints_from"], "constraints_from", folder), relax=relax)
    except ReadError as error:
        raise Fault("constraints_from", str(error)) from None


def _shapes(model: dict[str, Any], count: int) -> dict[str, Shape]:
    shapes = {}
    for name, entry in members(model.get("variables", {}), "variables").items():
        path = f"variables.{name}"
        size = members(entry, path, ("size", *DEFAULTS)).get("size")
        shape = (
            () if size is None else np.atleast_1d(counts(size, f"{path}.size", limits.MAX_VARIABLES)).tolist()
        )
        if len(shape) > 2:
            raise Fault(f"{path}.size", "expected n or [m, n]")
        shapes[name] = tuple(shape)
        count += math.prod(shape)
        if count > limits.MAX_VARIABLES:
            raise Fault(path, f"the model passes the limit of {limits.MAX_VARIABLES:,} variables")
    return shapes


def _variables(
    model: dict[str, Any], shapes: dict[str, Shape], base: Problem, scope: Scope
) -> tuple[Block, Vector]:
    """All variables and their start. They come into scope after the bounds, which have to be constant."""
    scope.coming = dict.fromkeys(
        [*shapes, *members(model.get("define", {}), "define")],
        "is not in data; a bound or a start may use only data",
    )
    blocks, starts = (
        [Block(base.variable_names, np.arange(base.n, dtype=np.int32), base.lo, base.hi)],
        [base.x0],
    )
    first = base.n
    for name, shape in shapes.items():
        entry = model["variables"][name]
        lower, upper, start = (_constant(entry, key, shape, f"variables.{name}", scope) for key in DEFAULTS)
        nodes = np.arange(first, first := first + len(start), dtype=np.int32)
        blocks.append(Block(_entry_names(name, shape), nodes, lower, upper))
        starts.append(start)
    if "constraints_from" in model:
        scope.columns = {name: j for j, name in enumerate(base.variable_names)}
        scope.bind("x", blocks[0].nodes, "the columns of constraints_from")
        scope.bind(
            "file_objective",
            lambda: _file_objective(base, scope.algebra),
            "the objective of constraints_from",
        )
    for (name, shape), block in zip(shapes.items(), blocks[1:], strict=True):
        scope.bind(name, block.nodes.reshape(shape) if shape else block.nodes.item(), f"variables.{name}")
    return _join(blocks, "variables"), np.concatenate(starts)


def _constant(entry: dict[str, Any], key: str, shape: Shape, path: str, scope: Scope) -> Vector:
    """A bound or a start, with a number for each entry of the variable."""
    path, given = f"{path}.{key}", entry.get(key)
    value = scope.value(given, path) if isinstance(given, str) else numbers(given, path, DEFAULTS[key])
    if not shape and type(value) is float and (math.isfinite(value) or value == DEFAULTS[key]):
        return np.array([value])
    try:
        values = np.broadcast_to(scope.algebra.dense(value), shape).ravel()
    except ValueError:
        raise Fault(path, f"the shape {shape_of(value)} does not fit the variable's shape {shape}") from None
    wrong = ~np.isfinite(values) if key == "start" else np.isnan(values)
    if wrong.any():
        raise Fault(path, f"{f'entry {wrong.argmax()}' if shape else 'it'} is {values[wrong.argmax()]}")
    return values


def _entry_names(name: str, shape: Shape) -> list[str]:
    if len(shape) == 2:
        return [f"{name}[{i},{j}]" for i in range(shape[0]) for j in range(shape[1])]
    return [f"{name}[{i}]" for i in range(shape[0])] if shape else [name]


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


def _rows(entry: Any, base: Problem, scope: Scope) -> Block:
    if isinstance(entry, list):
        constraints = [(f"c{i}", text, f"subject_to[{i}]") for i, text in enumerate(entry)]
    else:
        constraints = [
            (name, text, f"subject_to.{name}") for name, text in members(entry, "subject_to").items()
        ]
    blocks, count = [_file_rows(base, scope.algebra)], base.m
    for name, text, path in constraints:
        comparison = scope.evaluate(text, path)
        if type(comparison) is not Comparison:
            raise Fault(path, "a constraint needs one of <=, >= and ==")
        shape = scope.algebra.broadcast(*comparison.sides)
        count += math.prod(shape)
        if count > limits.MAX_ROWS:
            raise Fault(path, f"the model passes the limit of {limits.MAX_ROWS:,} rows")
        try:
            blocks.append(_compare(name, shape, comparison, scope.algebra))
        except ValueError as error:
            raise Fault(path, str(error)) from None
    return _join(blocks, "subject_to")


def _file_rows(base: Problem, algebra: Algebra) -> Block:
    nodes = algebra.matmul(base.A, np.arange(base.n, dtype=np.int32))
    if base.nonlinear is not None:
        rows, terms = base.nonlinear.rows, base.nonlinear.function
        assert isinstance(terms, QuadraticRows)
        weights = np.where(terms.i == terms.j, 0.5, 1.0) * terms.values
        forms = algebra.quadratic_forms(terms.size, terms.k, terms.i, terms.j, weights)
        nodes[rows] = algebra.add([nodes[rows], forms], [1.0, 1.0])
    return Block(base.row_names, nodes, base.bl, base.bu)


def _compare(name: str, shape: Shape, comparison: Comparison, algebra: Algebra) -> Block:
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
    return Block(_entry_names(name, shape), algebra.flat_nodes(body, shape), *ends.reshape(2, -1))
