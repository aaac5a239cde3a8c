"""One model of a batch, as a worker process solves it."""

import warnings
from typing import Any, NamedTuple

import solver
from io_formats import ReadWarning, read_model
from io_formats.solutions.tables import Asked
from io_formats.solutions.writing import json_solution, summary
from pasa_cli.runs.workers import Clock
from pasa_cli.settings import Values
from solver import Problem
from solver.result import UnsuitableOption


class Job(NamedTuple):
    file: str
    relax: bool
    options: dict[str, Any]
    wants_solution: bool
    values: Values  # of the parameters
    settings: Values  # the same, with the paths that the user gave, for the record


class Outcome(NamedTuple):
    cells: dict[str, Any]  # of its row in the CSV
    warnings: list[str]
    solution: str | None = None  # the JSON, for the parent to write


def solve_job(job: Job, clock: Clock) -> Outcome:
    problem, cautions = read_quietly(job.file, job.relax, job.values)
    sizes = {"name": problem.name, "n": problem.n, "m": problem.m}
    solve = solver.solve  # imported before the clock starts
    clock(job.options["time_limit"], sizes)
    options, result = dict(job.options), None
    while result is None:
        try:
            result = solve(problem, **options)
        except UnsuitableOption as unsuitable:  # a batch may mix models of several kinds
            options[unsuitable.option] = False
            cautions.append(f"{job.file}: --{unsuitable}, so it is solved without")
    clock(None, sizes)
    text = "".join(json_solution(problem, result, Asked(job.settings))) if job.wants_solution else None
    return Outcome(sizes | summary_cells(summary(problem, result)), cautions, text)


def summary_cells(solution: dict[str, Any]) -> dict[str, Any]:
    """What a row takes from a JSON solution."""
    keys = ("name", "method", "status", "objective", "iterations", "seconds", "message")
    return {key: solution[key] for key in keys} | solution["residuals"]


def read_quietly(file: str, relax: bool, values: Values | None = None) -> tuple[Problem, list[str]]:
    """The model and the reader's warnings, which only the parent may print."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ReadWarning)
        return read_model(file, relax=relax, data=values), [str(warning.message) for warning in caught]
