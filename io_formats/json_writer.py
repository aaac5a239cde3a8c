"""Write a linear or quadratic model in the JSON format, with a line for each variable and each row."""

import json
import math
import re
from collections.abc import Iterator
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from io_formats import export
from io_formats.escapes import printable
from io_formats.export import number
from solver import Problem
from solver.arrays import Vector

FORMAT = "JSON"
CONSTANTS = ("pi", "inf")
ENTRY_NAME = re.compile(r"([^\[]+)\[([0-9]{1,9}(?:,[0-9]{1,9})?)\]")


class Variable(NamedTuple):
    name: str
    shape: tuple[int, ...]

    def entries(self) -> list[str]:
        if not self.shape:
            return [self.name]
        return [f"{self.name}[{','.join(map(str, index))}]" for index in np.ndindex(self.shape)]


def format_json(problem: Problem) -> str:
    terms = export.Terms(problem)
    found = list(_find_variables(problem.variable_names))
    names = export.fit_names([variable.name for variable in found], _repair, "variable", FORMAT)
    variables = [Variable(name, variable.shape) for name, variable in zip(names, found, strict=True)]
    x = [entry for variable in variables for entry in variable.entries()]

    objective = _expression(x, list(enumerate(terms.costs)), terms.hessian, terms.constant)
    rows = export.fit_names(problem.row_names, printable, "row", FORMAT)
    bodies = (
        _expression(x, entries, terms.row_hessians.get(row, []))
        for row, entries in enumerate(export.slices(sp.csr_array(problem.A)))
    )
    comparisons = map(_comparison, problem.bl.tolist(), bodies, problem.bu.tolist())
    return _layout(
        {
            "format": 1,
            "name": printable(problem.name),
            "variables": dict(_declarations(problem, variables)),
            "maximize" if problem.maximize else "minimize": objective,
            "subject_to": dict(zip(rows, comparisons, strict=True)),
        }
    )


def _find_variables(names: list[str]) -> Iterator[Variable]:
    """A run of names x[0], x[1], … is a vector, X[0,0], X[0,1], … a matrix, and any other name a scalar."""
    for stem, group in groupby(names, lambda name: name.partition("[")[0]):
        run = list(group)
        last = ENTRY_NAME.fullmatch(run[-1])
        array = Variable(stem, tuple(int(index) + 1 for index in last[2].split(",")) if last else ())
        if math.prod(array.shape) == len(run) and array.entries() == run:
            yield array
        else:
            yield from (Variable(name, ()) for name in run)


def _repair(name: str) -> str:
    if not name.isidentifier():
        name = "".join(letter if f"_{letter}".isidentifier() else "_" for letter in name)
    return name if name.isidentifier() and name not in CONSTANTS else "_" + name


def _declarations(problem: Problem, variables: list[Variable]) -> Iterator[tuple[str, dict[str, Any]]]:
    properties = (
        ("lower", problem.lo, -math.inf),
        ("upper", problem.hi, math.inf),
        ("start", problem.x0, 0.0),
    )
    end = 0
    for name, shape in variables:
        start, end = end, end + math.prod(shape)
        declaration: dict[str, Any] = {"size": shape[0] if len(shape) == 1 else shape} if shape else {}
        for key, vector, default in properties:
            if (values := _values(vector[start:end], shape, default)) is not None:
                declaration[key] = values
        yield name, declaration


def _values(vector: Vector, shape: tuple[int, ...], default: float) -> Any:
    """One number if all are alike, else a list of that shape. None stands for `default`."""
    values = [None if v == default else v if math.isfinite(v) else str(v) for v in vector.tolist()]
    return values[0] if len(set(values)) == 1 else np.array(values, dtype=object).reshape(shape).tolist()


def _expression(x: list[str], linear: export.Linear, hessian: export.Triangle, constant: float = 0.0) -> str:
    terms = [(value, x[j]) for j, value in linear if value]
    terms += [(value / 2, f"{x[i]}**2") if i == j else (value, f"{x[i]}*{x[j]}") for i, j, value in hessian]
    pieces = export.signed_sum(terms, number, "*")
    if constant or not pieces:
        pieces.append(export.signed(constant, number))
    return " ".join(pieces).removeprefix("+ ")


def _comparison(bl: float, body: str, bu: float) -> str:
    if bl == bu:
        return f"{body} == {number(bl)}"
    if bu == math.inf:
        return f"{body} >= {number(bl)}"
    return f"{body} <= {number(bu)}" if bl == -math.inf else f"{number(bl)} <= {body} <= {number(bu)}"


def _layout(document: dict[str, Any]) -> str:
    encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode

    def block(members: dict[str, Any], indent: str) -> str:
        lines = (
            f"{indent}  {encode(key)}: "
            + (block(value, "  ") if not indent and value and isinstance(value, dict) else encode(value))
            for key, value in members.items()
        )
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"

    return block(document, "") + "\n"
