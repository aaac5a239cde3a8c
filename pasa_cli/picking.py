"""The names that --show picks."""

from collections.abc import Collection, Iterable

import click
import numpy as np

from io_formats.solutions.tables import Table, reports
from solver import Problem
from solver.patterns import picked
from solver.result import Derivative, in_models_terms
from solver.spelling import nearest, quote


class Picker:
    def __init__(self, patterns: Iterable[str]) -> None:
        self._patterns = tuple(patterns)

    def checked(self, names: Collection[str]) -> "Picker":
        """Refuse a pattern that picks nothing."""
        for pattern in self._patterns:
            if not picked([pattern], names):
                families = dict.fromkeys(name.partition("[")[0] for name in names)
                hint = nearest(pattern, names if "[" in pattern else families)
                raise click.ClickException(f"--show {quote(pattern)} picks no variable, row or report{hint}")
        return self

    def places(self, names: Iterable[str]) -> list[int]:
        return picked(self._patterns, names)

    def for_ranging(self, problem: Problem) -> tuple[str, ...]:
        """The patterns that pick more than reports."""
        names = problem.variable_names + problem.row_names
        if patterns := tuple(pattern for pattern in self._patterns if picked([pattern], names)):
            return patterns
        raise click.ClickException("--ranging is for what --show picks, and that is no variable or row")

    def of_table(self, table: Table) -> Table:
        return table.take(np.array(self.places(table.names), np.intp))


def report_names(problem: Problem) -> tuple[list[str], list[str]]:
    """Those of the scalar reports, and of every entry of all reports, before there is a solution."""
    x, y = np.zeros(problem.n), np.zeros(problem.m)
    blank = Derivative(0.0, x, x, y, **in_models_terms(problem, x, y, False))
    return [name for name, value in blank.report.items() if isinstance(value, float)], reports(blank).names


def all_names(problem: Problem) -> list[str]:
    return [*report_names(problem)[1], *problem.variable_names, *problem.row_names]
