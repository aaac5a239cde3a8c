"""The names that --show picks."""

import re
from collections.abc import Collection, Iterable

import click
import numpy as np

from io_formats.solutions.tables import Table, reports
from solver import Problem
from solver.result import Derivative, in_models_terms
from solver.spelling import nearest, quote


class Picker:
    """In a pattern * is any text and ? any character. Brackets are themselves, and `w` picks `w[3]` too."""

    def __init__(self, patterns: Iterable[str]) -> None:
        self._each = {
            pattern: re.escape(pattern).replace(r"\*", ".*").replace(r"\?", ".") + r"(?:\[.*\]|\(.*\))?"
            for pattern in patterns
        }
        self._picks = re.compile("|".join(self._each.values()) or "(?!)", re.DOTALL).fullmatch

    def checked(self, names: Collection[str]) -> "Picker":
        """Refuse a pattern that picks nothing."""
        for pattern, expression in self._each.items():
            if not any(map(re.compile(expression, re.DOTALL).fullmatch, names)):
                families = dict.fromkeys(name.partition("[")[0] for name in names)
                hint = nearest(pattern, names if "[" in pattern else families)
                raise click.ClickException(f"--show {quote(pattern)} picks no variable, row or report{hint}")
        return self

    def places(self, names: Iterable[str]) -> list[int]:
        return [k for k, name in enumerate(names) if self._picks(name)]

    def of_table(self, table: Table) -> Table:
        return table.take(np.array(self.places(table.names), np.intp))


def report_names(problem: Problem) -> tuple[list[str], list[str]]:
    """Those of the scalar reports, and of every entry of all reports, before there is a solution."""
    x, y = np.zeros(problem.n), np.zeros(problem.m)
    blank = Derivative(0.0, x, x, y, **in_models_terms(problem, x, y, False))
    return [name for name, value in blank.report.items() if isinstance(value, float)], reports(blank).names


def all_names(problem: Problem) -> list[str]:
    return [*report_names(problem)[1], *problem.variable_names, *problem.row_names]
