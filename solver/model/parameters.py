"""A model with other values of its parameters: entries of its data, or single numbers such as `rhs:ROW`."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from solver.arrays import INFINITE
from solver.linalg.assembly import is_same
from solver.model.formulation import Formulation
from solver.model.objective import Objective, QuadraticForm
from solver.model.problem import Problem
from solver.spelling import nearest, quote

KINDS = ("rhs", "cost", "lower", "upper")
VECTORS = ("bl", "bu", "lo", "hi", "x0")


class Place(NamedTuple):
    """Where a single number stands in a model."""

    arrays: tuple[str, ...]  # of "c", "bl", "bu", "lo" and "hi"; an equality has two
    entry: int


def with_parameters(problem: Problem, values: Mapping[str, Any]) -> Problem:
    """A copy, which shares what has not changed. The data go first, and then the single numbers."""
    data = data_among(problem, values)
    changed = _with_data(problem, data) if data else problem.copy()
    if len(data) < len(values):
        _set_numbers(changed, numbers_among(changed, values))
    return changed


def data_among(problem: Problem, values: Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(values, Mapping):
        raise ValueError(f"data must be a dict of names and values, not {type(values).__name__}")
    known = () if problem.formulation is None else problem.formulation.parameters
    return {name: value for name, value in values.items() if name in known}


def numbers_among(problem: Problem, values: Mapping[str, Any]) -> dict[str, tuple[Place, float]]:
    """Whatever is no entry of the data has to be a single number of the model."""
    data = data_among(problem, values)
    return {name: (locate(problem, name), _number(name, values[name])) for name in values if name not in data}


def locate(problem: Problem, name: Any) -> Place:
    if name in problem.places:
        return problem.places[name]
    kind, colon, owner = str(name).partition(":")
    if not colon or kind not in KINDS:
        raise ValueError(_unknown(str(name), problem))
    if kind != "rhs" and owner in problem.variable_names:
        array = {"cost": "c", "lower": "lo", "upper": "hi"}[kind]
        return Place((array,), problem.variable_names.index(owner))
    if kind == "cost" or owner not in problem.row_names:
        noun, names = ("row", problem.row_names) if kind == "rhs" else ("variable", problem.variable_names)
        raise ValueError(f"{quote(name)}: there is no {noun} {quote(owner)}{nearest(owner, names)}")
    i = problem.row_names.index(owner)
    if kind != "rhs":
        return Place(("bl" if kind == "lower" else "bu",), i)
    arrays = tuple(side for side in ("bl", "bu") if math.isfinite(getattr(problem, side)[i]))
    if len(arrays) != 1 and problem.bl[i] != problem.bu[i]:
        has = "two sides" if arrays else "no finite side"
        raise ValueError(f"{quote(name)}: the row has {has}; name one as lower:{owner} or upper:{owner}")
    return Place(arrays, i)


def _unknown(name: str, problem: Problem) -> str:
    kind, colon, _ = name.partition(":")
    if colon:
        return f"{quote(name)}: there is no kind of parameter {quote(kind)}{nearest(kind, KINDS)}"
    if name in problem.row_names:
        return f"{quote(name)} is a row; its side is the parameter rhs:{name}"
    if name in problem.variable_names:
        return f"{quote(name)} is a variable; its parameters are cost:{name}, lower:{name} and upper:{name}"
    hint = "" if problem.formulation is None else nearest(name, problem.formulation.parameters)
    return f"there is no parameter {quote(name)}" + (
        hint or "; one is an entry of a JSON model's data, rhs:ROW, cost:NAME, lower:NAME or upper:NAME"
    )


def _number(name: str, value: Any) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, str) and value in ("inf", "+inf", "-inf"):
        value = float(value)
    if not isinstance(value, Real) or value != value:
        found = repr(value) if isinstance(value, str | float) else f"a {type(value).__name__}"
        raise ValueError(f"{quote(name)} takes one number, not {found}")
    return float(value)


def _set_numbers(problem: Problem, numbers: dict[str, tuple[Place, float]]) -> None:
    f, arrays = problem.objective, {}
    for name, (place, value) in numbers.items():
        is_infinite = abs(value) >= INFINITE
        if place.arrays == ("c",) and not isinstance(f, QuadraticForm):
            raise ValueError(f"{quote(name)}: a cost can be set only in a linear or quadratic objective")
        if is_infinite and (place.arrays == ("c",) or len(place.arrays) == 2):
            raise ValueError(f"{quote(name)} must be finite, but is {value:g}")
        for array in place.arrays:
            if array not in arrays:
                arrays[array] = getattr(f if array == "c" else problem, array).copy()
            arrays[array][place.entry] = value * math.inf if is_infinite else value
    if isinstance(f, QuadraticForm) and "c" in arrays:
        problem.objective = with_costs(f, arrays.pop("c"))
    vars(problem).update(arrays)
    problem.places = {**problem.places, **{name: place for name, (place, _) in numbers.items()}}


def with_costs(f: QuadraticForm, c: Any) -> QuadraticForm:
    changed = object.__new__(type(f))
    vars(changed).update(vars(f), c=c, written=None)
    return changed


def _with_data(problem: Problem, data: dict[str, Any]) -> Problem:
    """What the data change in the model takes the place of what was there. Earlier changes stay otherwise."""
    assert problem.formulation is not None
    formulation = problem.formulation.with_data(data)
    old, new = problem.formulation.built, formulation.built
    if old.names()[:2] != new.names()[:2]:
        return formulated(formulation)
    changed = problem.copy()
    changed.formulation, changed.nonlinear = formulation, new.nonlinear
    for name in VECTORS:
        before, after = getattr(old, name), getattr(new, name)
        if after is not before:
            setattr(changed, name, np.where(after != before, after, getattr(problem, name)))
    if not is_same(old.matrix, new.matrix):
        changed.A = new.matrix
    if new.objective is not old.objective:
        changed.objective = _merged(problem.objective, old.objective, new.objective)
    return changed


def _merged(own: Objective, old: Objective, new: Objective) -> Objective:
    if not (isinstance(own, QuadraticForm) and isinstance(old, QuadraticForm)):
        return new
    if not isinstance(new, QuadraticForm) or own.written is not None:
        return new
    merged = with_costs(own if is_same(old.H, new.H) else new, np.where(new.c != old.c, new.c, own.c))
    merged.constant = new.constant
    return merged


def formulated(formulation: Formulation) -> Problem:
    """The formulation's model, with vectors of its own."""
    problem = with_own_vectors(formulation.built)
    problem.formulation = formulation
    return problem


def with_own_vectors(problem: Problem) -> Problem:
    """A copy whose sides and start can be changed without changing the original's."""
    other = problem.copy()
    vars(other).update({name: getattr(problem, name).copy() for name in VECTORS})
    return other
