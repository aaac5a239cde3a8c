"""Building again only the parts of a model that new data enter."""

from collections.abc import Collection
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from io_formats.json_model.binding import (
    bind_definitions,
    bind_variables,
    scope_of_data,
)
from io_formats.json_model.blocks import Block, join, spread
from io_formats.json_model.building import Built, bounds_and_start, compiled, goal_of, shifted
from io_formats.json_model.constraints import (
    Constraint,
    are_rows_labelled,
    in_standard_form,
    rows_of,
)
from io_formats.json_model.dependence import operands, words
from io_formats.json_model.document import Fault
from io_formats.json_model.labels import Labelled, bare
from io_formats.json_model.parameters import Parameters, have_same_labels, is_alike
from io_formats.json_model.scope import Scope
from io_formats.json_model.variables import AXIS_KEYS, DEFAULTS, forms
from solver.arrays import Vector, as_bounds
from solver.autodiff.algebra import Value, is_constant, shape_of
from solver.linalg import assembly
from solver.linalg.assembly import column_of_each, is_same
from solver.linalg.sparse import Sparse
from solver.model.objective import NonlinearRows
from solver.model.problem import Problem


class Reach(NamedTuple):
    """What some of the data enter."""

    names: set[str]  # those data, and the definitions
    shapes: bool  # a size or an index
    bounds: list[str]  # the variables of which they enter a bound or the start
    goal: bool
    sides: dict[str, list[str]]  # the constraints of which they enter only a constant side, in parts
    rows: list[str]  # the other constraints
    words: set[str]  # of all that is to be evaluated, but for the bounds


class Unlike(Exception):
    """The model comes out with other shapes or labels, so it has to be built anew."""


class UnlikeSide(Unlike):
    """A side does not line up with its rows as it stands, so its whole constraint has to be evaluated."""


def reach_of(built: Built, changed: Collection[str], whole: bool = False, by_sides: bool = True) -> Reach:
    """With `whole`, the objective and all nonlinear rows count as entered."""
    source = built.source
    names = source.dependence.affected(changed)

    def enters(entry: object) -> bool:
        return not names.isdisjoint(words(entry))

    shapes = any(
        enters(entry.get(key)) for entry in source.variables.values() for key in ("size", *AXIS_KEYS)
    )
    bounds = [
        name for name, entry in source.variables.items() if any(enters(entry.get(key)) for key in DEFAULTS)
    ]
    sides, rows = {}, set()
    for name, (text, _) in source.constraints.items():
        if enters(text):
            parts, constraint = operands(text), built.constraints[name]
            is_plain = by_sides and constraint.has_side and len(parts) == len(constraint.signs) + 1
            if is_plain and not enters(parts[-2]):
                sides[name] = parts
            else:
                rows.add(name)
    if built.problem.nonlinear is not None:  # these rows share one tape
        curved = np.zeros(built.problem.m, bool)
        curved[built.problem.nonlinear.rows] = True
        nonlinear = {name for name, family in built.rows.items() if curved[family.places].any()}
        rows |= nonlinear if whole or rows & nonlinear else set()
    sides = {name: parts for name, parts in sides.items() if name not in rows}
    goal = whole or enters(source.model.get(source.sense))
    texts: list[object] = [source.constraints[name][0] for name in rows]
    texts += [[*parts[:-2], parts[-1]] for parts in sides.values()]
    texts += [source.model.get(source.sense)] * goal
    in_order = [name for name in source.constraints if name in rows]
    return Reach(names, shapes, bounds, goal, sides, in_order, words(texts))


def unaffected(built: Built, reach: Reach) -> dict[str, object]:
    return {name: value for name, value in built.constants.items() if name not in reach.names}


def sides_of(parts: list[str], scope: Scope) -> list[Value]:
    """The operands of a plain comparison, with 0 for its body."""
    return [0.0 if k == len(parts) - 2 else scope.value(part, "") for k, part in enumerate(parts)]


def ends_of(sides: list[Value], constraint: Constraint, scope: Scope) -> list[Value]:
    """The lower and the upper side of each row."""
    lower, _, upper = in_standard_form(sides, constraint, scope.algebra)
    return [spread(end, constraint.shape, constraint.axes, scope) for end in (lower, upper)]


def updated(old: Built, parameters: Parameters, changed: Collection[str], reach: Reach) -> Built | None:
    """None if that takes building the model anew, which also finds the right words for a fault."""
    if not all(is_alike(old.parameters.entries[name], parameters.entries[name]) for name in changed):
        return None
    built = old._replace(parameters=parameters)
    try:
        with suppress(UnlikeSide):
            return _updated(built, reach)
        return _updated(built, reach_of(old, changed, by_sides=False))
    except (Unlike, Fault, ValueError):
        return None


def _updated(built: Built, reach: Reach) -> Built:
    source, problem = built.source, built.problem.copy()
    if reach.shapes:
        _check_shapes(built)
    scope = scope_of_data(source, built.parameters, problem.n, "a bound or a start")
    if reach.bounds:
        problem.lo, problem.hi, problem.x0 = problem.lo.copy(), problem.hi.copy(), problem.x0.copy()
    for name in reach.bounds:
        family = built.variables[name]
        lower, upper, problem.x0[family.places] = bounds_and_start(source, name, family, scope)
        problem.lo[family.places], problem.hi[family.places] = _as_bounds(lower), _as_bounds(upper)

    if reach.goal or reach.rows or not reach.words <= built.parameters.values.keys():
        bind_variables(scope, source, built.variables, np.arange(problem.n, dtype=np.int32))
    known = unaffected(built, reach)
    needed = source.dependence.needed(reach.words, known)
    constants = known | bind_definitions(scope, source, needed, known)
    problem.bl, problem.bu = problem.bl.copy(), problem.bu.copy()
    for name, parts in reach.sides.items():
        _set_sides(problem, built, name, sides_of(parts, scope), scope)
    offsets = _set_functions(problem, built, reach, scope) if reach.goal or reach.rows else built.offsets
    return built._replace(problem=problem, offsets=offsets, constants=constants)


def _check_shapes(built: Built) -> None:
    source = built.source
    sizes = scope_of_data(source, built.parameters, 0, "a size or an index")
    shaped = forms(source.variables, source.base.n, sizes)
    for form, family in zip(shaped.values(), built.variables.values(), strict=True):
        if form.shape != family.shape or not have_same_labels(form.axes, family.axes):
            raise Unlike


def _as_bounds(values: Vector) -> Vector:
    return as_bounds("a side", values, len(values), 0.0)


def _set_sides(problem: Problem, built: Built, name: str, sides: list[Value], scope: Scope) -> None:
    constraint, places = built.constraints[name], built.rows[name].places
    for side in sides:
        if not is_constant(bare(side)) or shape_of(side) not in ((), constraint.shape):
            raise UnlikeSide
        if type(side) is Labelled and not have_same_labels(side.axes, constraint.axes):
            raise UnlikeSide
    ends = ends_of(list(map(bare, sides)), constraint, scope)
    for old, end in zip((problem.bl, problem.bu), ends, strict=True):
        new = _as_bounds(shifted(end, built.offsets[places]))
        if problem.nonlinear is not None and np.isinf(new).tobytes() != np.isinf(old[places]).tobytes():
            raise UnlikeSide  # a tape knows which way its rows are pushed
        old[places] = new


def _set_functions(problem: Problem, built: Built, reach: Reach, scope: Scope) -> Vector:
    """Evaluate and compile the objective and the rows that the data enter. Return all rows' offsets."""
    source, by_labels = built.source, are_rows_labelled(built.parameters, built.variables)
    goal = goal_of(source, scope) if reach.goal else scope.algebra.nodes(0.0)
    blocks, places = [Block([], np.zeros(0, np.int32), np.zeros(0), np.zeros(0))], [np.zeros(0, np.intp)]
    for name in reach.rows:
        block, constraint = rows_of(source, name, scope, by_labels, 0)
        old = built.constraints[name]
        if constraint._replace(axes=old.axes) != old or not have_same_labels(constraint.axes, old.axes):
            raise Unlike
        blocks.append(block)
        places.append(built.rows[name].first + np.arange(len(block.names)))
    rows, offsets = np.concatenate(places), built.offsets.copy()
    functions, offsets[rows] = compiled(
        source, scope, goal, join(blocks, "subject_to"), problem.lo, problem.hi
    )
    if reach.goal:
        problem.objective = functions.objective
    if len(rows):
        problem.bl[rows], problem.bu[rows] = _as_bounds(functions.bl), _as_bounds(functions.bu)
        problem.A = _with_rows(problem.matrix, rows, functions.A)
        problem.nonlinear = _with_nonlinear(problem.nonlinear, rows, functions.nonlinear)
    return offsets


def _with_rows(A: Sparse, rows: np.ndarray, new: Sparse) -> Sparse:
    if is_same(assembly.rows_of(A, rows), new):
        return A
    kept = np.ones(A.rows, bool)
    kept[rows] = False
    kept = kept[A.indices]
    i = np.concatenate((A.indices[kept], rows[new.indices])).astype(np.int32)
    j = np.concatenate((column_of_each(A)[kept], column_of_each(new)))
    return Sparse.from_entries(A.rows, A.columns, i, j, np.concatenate((A.data[kept], new.data)))


def _with_nonlinear(
    old: NonlinearRows | None, rows: np.ndarray, new: NonlinearRows | None
) -> NonlinearRows | None:
    if old is None or np.isin(old.rows, rows).all():
        return new and NonlinearRows(rows[new.rows], new.function)
    if new is not None or np.isin(old.rows, rows).any():
        raise Unlike
    return old
