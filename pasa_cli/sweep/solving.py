"""One case of a sweep, as a worker process solves it. The process keeps its Solver for the next case."""

import warnings
from typing import Any, NamedTuple

from io_formats import ReadWarning, read_model
from io_formats.solutions.tables import reports
from pasa_cli.picking import Picker
from pasa_cli.runs.workers import Clock
from pasa_cli.settings import Values
from solver import Problem, Result, Solver
from solver.model.parameters import data_among

Column = tuple[str, str]  # its kind, and the name in the model


class Task(NamedTuple):
    number: int
    file: str
    relax: bool
    options: dict[str, Any]
    values: Values  # those of --set, and the case's
    show: tuple[str, ...]


class Outcome(NamedTuple):
    cells: dict[Column, Any]
    warnings: list[str]


class Run:
    """The cases that one process has taken from one model."""

    def __init__(self, task: Task, problem: Problem, values: Values) -> None:
        """`values` are those with which the problem was read."""
        self.file, self._values, self._picker = task.file, values, Picker(task.show)
        self._solver = Solver(problem, **task.options)
        self._picked: tuple[Any, list[tuple[str, int]], list[tuple[str, int]]] | None = None

    def solve(self, task: Task, clock: Clock) -> dict[Column, Any]:
        # A file is read again only if it is another. The single numbers go on top of whatever the data give.
        data = data_among(self._solver.problem, task.values)
        self._solver.update(
            data={
                name: value
                for name, value in task.values.items()
                if name not in data or value != self._values.get(name)
            }
        )
        self._values = task.values
        if (limit := task.options["time_limit"]) is not None:
            clock(limit, {})
        return self._cells(self._solver.solve())

    def _cells(self, result: Result) -> dict[Column, Any]:
        facts = ("status", "objective", "seconds", "message")
        cells: dict[Column, Any] = {("fact", key): getattr(result, key) for key in facts}
        if result.objective != result.objective:  # there is no feasible point to show
            return cells
        table = reports(result)
        picked = set(self._picker.places(table.names))
        for k, (name, value) in enumerate(zip(table.names, table.columns["value"].tolist(), strict=True)):
            if k in picked or name in result.report:
                cells["report", name] = value
        variables, rows = self._picks()
        cells |= {("variable", name): float(result.x[k]) for name, k in variables}
        for name, k in rows:
            cells["row", name], cells["dual", name] = (
                float(result.row_activities[k]),
                float(result.row_duals[k]),
            )
        return cells

    def _picks(self) -> tuple[list[tuple[str, int]], list[tuple[str, int]]]:
        problem = self._solver.problem
        if self._picked is None or self._picked[0] != problem.names():
            variables, rows = (
                [(names[k], k) for k in self._picker.places(names)]
                for names in (problem.variable_names, problem.row_names)
            )
            self._picked = problem.names(), variables, rows
        return self._picked[1:]


_runs: list[Run] = []  # the one that this process is on


def prepare(task: Task, problem: Problem, values: Values) -> None:
    """Called before the workers are forked, it spares them reading the model."""
    _runs[:] = [Run(task, problem, values)]


def solve_case(task: Task, clock: Clock) -> Outcome:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ReadWarning)
        if not _runs or _runs[0].file != task.file:
            prepare(task, read_model(task.file, relax=task.relax, data=task.values), task.values)
        cells = _runs[0].solve(task, clock)
    return Outcome(cells, [str(warning.message) for warning in caught])
