"""Reading what the commands are given."""

import os
from collections.abc import Iterable
from contextlib import AbstractContextManager, suppress
from itertools import combinations

import numpy as np

from io_formats import ReadError, read_model
from io_formats.output import OutputError, check_output, format_suffix, is_standard_output
from io_formats.remarks import remarks_to
from io_formats.source import STANDARD_INPUT, display_name, read_bytes
from pasa_cli import messages
from pasa_cli.settings import Values
from solver import Problem, Start

# How the solution files and the CSV files of batch and bench begin.
OUR_OUTPUTS = (b"status     ", b'{\n  "format": 1,\n  "name"', b"file,name,n,m,")


def load_model(path: str, *, relax: bool, values: Values | None = None, quiet: bool = False) -> Problem:
    with logging_data(quiet):
        return read_model(path, relax=relax, data=values)


def logging_data(quiet: bool) -> AbstractContextManager[None]:
    """What was read from each file of data goes to the log."""
    return remarks_to(lambda text: messages.say("data ", text, prose=True, shown=not quiet))


def model_files(path: str) -> list[str]:
    """The model and, if it is a JSON model, the files that it draws on."""
    if format_suffix(path) in (".mps", ".qps", ".lp") or not os.path.isfile(path):
        return [path]
    from io_formats.json_model import referenced_files

    with suppress(ReadError):  # reading the model will report it
        return [
            path,
            *(os.path.join(os.path.dirname(path), name) for name in referenced_files(read_bytes(path))),
        ]
    return [path]


def files_at_risk(models: list[str], output: str) -> list[str]:
    """The inputs that `output` might be. Looking into the models takes time, so it comes last."""
    if not os.path.isfile(output):
        return []
    with suppress(OSError), open(output, "rb") as file:
        if file.read(len(max(OUR_OUTPUTS, key=len))).startswith(OUR_OUTPUTS):
            return models
    return [file for model in models for file in model_files(model)]


def check_outputs(models: list[str], *outputs: str | None, others: Iterable[str] = ()) -> None:
    """Refuse, before any work is done, an output that cannot be written or would destroy something."""
    paths, others = [path for path in outputs if path is not None], list(others)
    for path in paths:
        check_output(path, [*files_at_risk(models, path), *others])
    for first, second in combinations(paths, 2):
        same_file = os.path.realpath(first) == os.path.realpath(second) != os.devnull
        if same_file or (is_standard_output(first) and is_standard_output(second)):
            raise OutputError(f"{second} is named for two outputs")


def refuse_two_from_stdin(model: str, solution: str | None) -> None:
    if model == solution == STANDARD_INPUT:
        raise ReadError("the model and the solution cannot both come from standard input")


def load_start(path: str, problem: Problem) -> Start:
    """Match by name. What the file lacks keeps the model's own start, or a dual of 0."""
    from io_formats.solutions.named import in_order
    from io_formats.solutions.reading import read_solution

    solution = read_solution(path)
    x = in_order(solution.x, problem.variable_names)
    known = np.isfinite(x)
    if problem.n and not known.any():
        raise ReadError(f"{display_name(path)}: it has a value for none of the model's variables")
    if not known.all():
        first = problem.variable_names[known.argmin()]
        lacking = f"{problem.n - known.sum():,} of the {problem.n:,} variables, such as '{first}'"
        messages.warn(f"{display_name(path)}: no value for {lacking}; they start as they would without it")
    y, z = (
        None if duals is None else np.nan_to_num(in_order(duals, names), posinf=0.0, neginf=0.0)
        for duals, names in (
            (solution.row_duals, problem.row_names),
            (solution.bound_duals, problem.variable_names),
        )
    )
    return Start(np.where(known, x, problem.x0), y, z)
