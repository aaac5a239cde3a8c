"""Where the solution of `pasa solve` goes: to a file, to a pipe, or as a preview to a terminal."""

import os
from functools import partial
from typing import NamedTuple

from io_formats.output import (
    STANDARD_OUTPUT,
    OutputError,
    format_suffix,
    is_standard_output,
    is_stream,
    write_bytes,
    write_text,
)
from io_formats.solutions.tables import Asked
from io_formats.solutions.writing import json_solution, text_solution
from pasa_cli import messages, picking
from solver import Problem, Result

LONG_WORKBOOK = 100_000  # variables and rows, which take about a second to write


class Solved(NamedTuple):
    problem: Problem
    result: Result
    asked: Asked
    pick: picking.Picker | None


def deliver(solved: Solved, output: str | None, as_json: bool, quiet: bool, taken: bool) -> None:
    """Standard output gets the solution or its summary, unless the CSV has `taken` it."""
    problem, result, asked, pick = solved
    whole = partial(json_solution if as_json else text_solution, problem, result, asked)
    printed = (
        whole
        if as_json or pick is None
        else partial(text_solution, problem, result, asked, pick=pick.of_table)
    )
    if output is None:
        if taken:
            return
        if as_json or not os.isatty(1):
            write_text(STANDARD_OUTPUT, printed())
        else:
            from pasa_cli.preview import preview

            preview(*solved, with_status=quiet or not os.isatty(2))
        return
    try:
        _write(solved, output, as_json, quiet)
    except OutputError:
        if not is_standard_output(output):
            messages.warn("the solution goes to standard output instead of its file")
            write_text(STANDARD_OUTPUT, whole())
        raise
    told_already = not quiet and not as_json and os.isatty(1) and os.isatty(2)
    if told_already:
        messages.say("  solution   ", output)
        if (pick or result.report or asked.derivatives) and not taken and not is_standard_output(output):
            from pasa_cli.preview import preview

            preview(*solved, with_status=False, only_reports=True)
    elif not taken and not is_standard_output(output):
        write_text(STANDARD_OUTPUT, printed(vectors=False))


def _write(solved: Solved, output: str, as_json: bool, quiet: bool) -> None:
    problem, suffix = solved.problem, format_suffix(output)
    if suffix == ".xlsx":
        from io_formats.solutions.workbook import workbook_solution

        if problem.n + problem.m >= LONG_WORKBOOK:
            messages.say("writing the workbook ...", shown=not quiet)
        write_bytes(output, workbook_solution(*solved[:3]))
    else:  # a stream has no suffix to go by, so --json decides for it too
        in_json = suffix == ".json" or (as_json and is_stream(output))
        write_text(output, (json_solution if in_json else text_solution)(*solved[:3]))
