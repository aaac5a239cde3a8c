"""From an .nl file, and the .col and .row files beside it, to a Problem."""

import os
import re
import warnings
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from io_formats import limits
from io_formats.diagnostics import integer_variable, quote
from io_formats.errors import ReadError, ReadWarning
from io_formats.nl.expressions import operator_at
from io_formats.nl.header import Header, read_header
from io_formats.nl.records import Records
from io_formats.nl.segments import Body, read_body
from io_formats.source import decode, is_unicode, read_bytes, warn_of_guessed_names
from solver.arrays import Vector
from solver.autodiff.algebra import Algebra
from solver.autodiff.compiling import NotFinite, compile_model
from solver.autodiff.functions import setting_of
from solver.autodiff.graph import Graph, TooLarge
from solver.model.problem import Problem
from solver.result import Start


class NlFile(NamedTuple):
    """A model with what the AMPL protocol needs beside it. The duals are its warm start, if it has one."""

    problem: Problem
    header: Header
    row_duals: Vector | None
    bound_duals: Vector | None
    objective_number: int  # of the one that is used, from 1, or 0 for none

    @property
    def start(self) -> Start | None:
        """Values alone are a starting point, which any model has. With duals they are a warm start."""
        if self.row_duals is None and self.bound_duals is None:
            return None
        return Start(self.problem.x0, self.row_duals, self.bound_duals)


def read_nl(data: bytes, name: str, path: Path | None, *, relax: bool) -> Problem:
    """`name` is what messages call the file. With a `path`, names are read from the files beside it."""
    return read_nl_file(data, name, path, relax=relax).problem


def read_nl_file(
    data: bytes, name: str, path: Path | None, *, relax: bool, objno: int | None = None
) -> NlFile:
    """`objno` picks an objective, from 1, or none by 0."""
    header = read_header(data, name)
    if objno is not None and objno > max(header.objectives, 1):
        raise ReadError(f"{name}: objno is {objno}, but the number of objectives is {header.objectives}")
    number = min(1 if objno is None else objno, header.objectives)
    m, stub = header.rows, re.sub(r"(?i)(\.nl)?(\.gz|\.bz2|\.xz)?$", "", str(path or ""), count=1)
    variable_names = _names(stub, ".col", header.variables, 0)
    row_names = _names(stub, ".row", m, header.objectives)
    if (j := header.first_integer) is not None and not relax:
        raise integer_variable(7, variable_names[j] if variable_names else f"x{j}").in_file(name)

    graph = Graph(header.variables, limits.MAX_TERMS)
    body = _body(data, name, header, graph)
    goal = body.nodes[m + number - 1] if number else graph.constant(0)
    maximize = number - 1 in body.maximized
    (lo, hi), (lower, upper) = body.variable_bounds, body.row_bounds
    setting = setting_of(partial(_describe, row_names, header), lo, hi, maximize, graph.limit)
    try:
        objective, A, bl, bu, nonlinear = compile_model(
            Algebra(graph), goal, body.nodes[:m], lower, upper, setting
        )
    except NotFinite as error:
        raise ReadError(
            f"{name}: in {_function(row_names, header, m if error.row is None else error.row)}, {error}"
        ) from None
    except TooLarge as error:
        raise ReadError(f"{name}: {error}") from None
    if header.objectives > 1 and objno is None:
        warnings.warn(
            f"{name}: of {header.objectives} objectives, the first is used", ReadWarning, stacklevel=2
        )
    problem = Problem(
        objective,
        A,
        bl,
        bu,
        lo,
        hi,
        x0=body.start,
        maximize=maximize,
        name=Path(stub).name,
        variable_names=variable_names,
        row_names=row_names,
        nonlinear=nonlinear,
    )
    bound_duals = np.sum(list(body.suffixes.values()), 0) if body.suffixes else None
    return NlFile(problem, header, body.duals, bound_duals, number)


def _body(data: bytes, name: str, header: Header, graph: Graph) -> Body:
    if len(data) > limits.MAX_BYTES:  # a text can grow as it is turned into UTF-8
        raise ReadError(f"{name}: the content is larger than the limit of {limits.MAX_BYTES:,} bytes")
    records = Records(data, header, graph.tick)
    try:
        return read_body(header, records, graph)
    except ValueError as error:
        raise ReadError(f"{name}, {records.place()}: {error}") from None


def _names(stub: str, suffix: str, count: int, more: int) -> list[str] | None:
    """The first `count` lines of a file of names, which may have `more` lines after them."""
    if not stub or not os.path.isfile(stub + suffix):
        return None
    data = read_bytes(stub + suffix)
    names = [line.strip() for line in decode(data).split("\n") if line.strip()]
    if len(names) in (count, count + more) and len(set(names[:count])) == count:
        if not is_unicode(data):
            warn_of_guessed_names(stub + suffix, names[:count])
        return names[:count]
    cause = f"expected {count} distinct names, so it seems to belong to another model and is not used"
    warnings.warn(f"{stub + suffix}: {cause}", ReadWarning, stacklevel=2)
    return None


def _function(row_names: list[str] | None, header: Header, number: int) -> str:
    if number < header.rows:
        return f"row {quote(row_names[number] if row_names else f'c{number}')}"
    defined = number - header.rows - header.objectives
    return "the objective" if defined < 0 else f"the defined variable v{header.variables + defined}"


def _describe(row_names: list[str] | None, header: Header, origin: int) -> str:
    operator, number = operator_at(origin)
    return f"{operator} in {_function(row_names, header, number)}"
