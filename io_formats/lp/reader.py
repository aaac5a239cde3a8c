"""Read a file in the CPLEX LP format."""

import re

import numpy as np

from io_formats.assembly import FreshNames, among, assign_last, functions
from io_formats.diagnostics import LineError, integer_variable, quote
from io_formats.lp.parser import Parser
from io_formats.lp.ranges import join_halves
from io_formats.scanning import Entries
from solver import Problem
from solver.arrays import Vector

# The format has no place for the model's name, so programs put it in an opening comment.
NAME_COMMENT = (
    rb"(?:\\[^\n]*+\n\s*+){0,2}?"
    rb"\\\*? ?(?:Problem(?: name)?: |Model (?=\S+\r?\n)|Source Pyomo model name=)(.*)"
)


def read_lp(text: bytes, name: str, *, relax: bool = False) -> Problem:
    """The model in `text`, which is UTF-8. Messages call the file `name`."""
    parser = Parser(text)
    try:
        parser.parse()
        problem = _problem(parser, _model_name(text), relax)
    except LineError as error:
        raise error.in_file(name) from None
    parser.notes.issue(name)
    return join_halves(problem)


def _model_name(text: bytes) -> str:
    found = re.match(NAME_COMMENT, text)
    return found[1].decode().strip().removesuffix("*\\").strip() if found else ""


def _problem(parser: Parser, name: str, relax: bool) -> Problem:
    names, integers = parser.columns.words(), parser.integers.table()
    if len(integers.i) and not relax:
        raise integer_variable(integers.line[0], names[integers.i[0]])
    _note_suspect_names(parser, names)
    m, brackets, terms = parser.row_count, parser.brackets.table(), parser.quadratic.table()
    objective, A, nonlinear = functions(
        (m, len(names)),
        parser.coefficients.table(),
        terms._replace(value=terms.value * np.repeat(brackets.value, brackets.j)),
        np.repeat(brackets.i, brackets.j),
        parser.constant,
    )
    return Problem(
        objective,
        A,
        _side(parser.row_lower, m, -np.inf),
        _side(parser.row_upper, m, np.inf),
        *_bounds(parser, names),
        maximize=parser.maximize,
        name=name,
        variable_names=names,
        row_names=_row_names(parser),
        nonlinear=nonlinear,
    )


def _side(entries: Entries, size: int, default: float) -> Vector:
    side, table = np.full(size, default), entries.table()
    assign_last(side, table.i, table.value)
    return side


def _bounds(parser: Parser, names: list[str]) -> tuple[Vector, Vector]:
    n, upper, integers = len(names), parser.upper.table(), parser.integers.table()
    lo, hi = _side(parser.lower, n, 0.0), _side(parser.upper, n, np.inf)
    parser.notes.add_where(
        "negative upper bound",
        ((hi < 0) & ~among(n, parser.lower.table().i))[upper.i] & (upper.value < 0),
        upper.line,
        lambda k: (
            f"{quote(names[upper.i[k]])} has a negative upper bound and keeps its lower bound of 0, "
            "so the model is infeasible; write -inf <= before it to lift that"
        ),
    )
    binary = integers.i[integers.j == 1]
    lo[binary], hi[binary] = np.maximum(lo[binary], 0.0), np.minimum(hi[binary], 1.0)
    return lo, hi


def _row_names(parser: Parser) -> list[str]:
    """A row with no label is named for its place: c1, c2 and so on."""
    labels = parser.labels.words()
    if len(labels) == parser.row_count:
        return labels
    given, fresh = dict(zip(parser.labelled.table().i.tolist(), labels, strict=True)), FreshNames(labels)
    return [given.get(row) or fresh.like(f"c{row + 1}") for row in range(parser.row_count)]


def _note_suspect_names(parser: Parser, names: list[str]) -> None:
    lines, terms = parser.columns.lines(), parser.quadratic.table()
    parser.notes.add_where(
        "stray variable",
        ~among(len(names), parser.coefficients.table().j, terms.i, terms.j),
        lines,
        lambda k: f"the variable {quote(names[k])} is in neither the objective nor a row; is it misspelt?",
    )
    # 2 (x + y), x/2 and x; are all valid, and mean something else than a person would think.
    parser.notes.add_where(
        "arithmetic in a name",
        np.array([_looks_like_arithmetic(name) for name in names], dtype=bool),
        lines,
        lambda k: (
            f"{quote(names[k])} is read as a variable's name; ( ) / and ; are not operators in LP format"
        ),
    )


def _looks_like_arithmetic(name: str) -> bool:
    if name.isidentifier():
        return False
    divided = "/" in name and name.rpartition("/")[2].replace(".", "").isdigit()
    return divided or name.count("(") != name.count(")") or name.endswith(";")
