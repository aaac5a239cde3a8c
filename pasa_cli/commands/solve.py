"""`pasa solve`: one model."""

import os
from functools import partial
from typing import Any, NamedTuple

import click

import solver
from io_formats.output import (
    STANDARD_OUTPUT,
    OutputError,
    format_suffix,
    is_standard_output,
    is_stream,
    open_to_append,
    reporting_errors,
    write_bytes,
    write_text,
)
from io_formats.solutions.tables import Asked
from io_formats.solutions.writing import csv_solution, json_solution, text_solution
from pasa_cli import banners, exit_codes, flags, inputs, interrupts, messages, picking, plots
from pasa_cli.building import watched_building
from pasa_cli.log import CommandLog
from pasa_cli.settings import Values, check_scalar_parameters, files_of
from solver import Problem, Result, Start
from solver.observer import Observer, Observers
from solver.result import Derivative, NoDerivative, UnsuitableMethod, UnsuitableOption

LONG_WORKBOOK = 100_000  # variables and rows, which take about a second to write


class Solved(NamedTuple):
    problem: Problem
    result: Result
    asked: Asked
    pick: picking.Picker | None


@click.command("solve", short_help="Solve one model.")
@click.argument("model", type=flags.PATH)
@flags.solver_flags()
@click.option("--start", type=flags.PATH, metavar="FILE", help="Warm start from a solution file, by name.")
@flags.set_values
@click.option(
    "--derivative", multiple=True, metavar="NAME", help="Find the solution's rates with this parameter."
)
@flags.show
@flags.relax
@click.option("--json", "as_json", is_flag=True, help="Print the solution as JSON.")
@click.option(
    "-o",
    "--output",
    type=flags.PATH,
    metavar="FILE",
    help="Write the solution to FILE: JSON for .json, a workbook for .xlsx, else text.",
)
@click.option("--csv", type=flags.PATH, metavar="FILE", help="Write the solution to FILE for a spreadsheet.")
@flags.quiet
@click.option("--log", type=flags.PATH, metavar="FILE", help="Keep the plain log in FILE, with -q too.")
@click.option("--plot", type=flags.PATH, metavar="FILE", help="Draw the convergence, as .png, .svg or .pdf.")
def command(
    model: str,
    start: str | None,
    values: Values,
    derivative: tuple[str, ...],
    show: tuple[str, ...],
    relax: bool,
    as_json: bool,
    output: str | None,
    csv: str | None,
    quiet: bool,
    log: str | None,
    plot: str | None,
    **options: Any,
) -> int:
    """Solve MODEL, an MPS, QPS, LP, JSON or .nl file; - is standard input.

    The log goes to standard error and the solution to standard output. The exit code is 0 optimal,
    1 stalled, 2 bad input, 3 infeasible, 4 unbounded, 5 at a limit, 130 interrupted.

    \b
    Examples:
      pasa solve portfolio.qps
      pasa solve portfolio.qps --tol 1e-9 -o portfolio.sol
      pasa solve frontier.json --set target=6 --derivative target --show weight
      pasa solve portfolio.qps -q --json | jq .objective
    """
    inputs.refuse_two_from_stdin(model, start)
    _check_outputs(model, start, output, csv, plot, log, as_json)
    if data_files := files_of(values):
        inputs.check_outputs([], output, csv, plot, log, others=data_files)
    if log is not None:
        with reporting_errors(log), open_to_append(log) if is_stream(log) else open(log, "wb") as file:
            messages.copy_to(os.fdopen(os.dup(file.fileno()), "wb"))
    with watched_building(model, options.get("time_limit"), quiet):
        problem = inputs.load_model(model, relax=relax, values=values, quiet=quiet)
    check_scalar_parameters(problem, derivative)
    pick = picking.Picker(show).checked(picking.all_names(problem)) if show else None
    warm = None if start is None else inputs.load_start(start, problem)
    progress = None if quiet and log is None else CommandLog(problem, options, quiet)
    if pick and options["ranging"]:
        options["ranging"] = pick.for_ranging(problem)
    history = None if plot is None else plots.History()
    observers = [observer for observer in (progress, history) if observer]
    try:
        kept = solver.Solver(problem, **options) if derivative else None
        result = _solve(problem, kept, warm, Observers(*observers) if observers else None, options)
    finally:
        if progress:
            progress.close()
    with interrupts.finishing():
        if progress:
            progress.conclude(result)
    rates, is_interrupted = ({}, False) if kept is None else _derivatives(kept, derivative, quiet)
    solved = Solved(problem, result, Asked(values, rates), pick)
    with interrupts.finishing():
        try:
            _deliver(solved, output, as_json, quiet, csv is not None and is_standard_output(csv))
        finally:
            if csv is not None:
                write_text(csv, csv_solution(problem, result, solved.asked))
    if plot and history:
        plots.draw_convergence(plot, problem, result, history)
    return exit_codes.INTERRUPTED if is_interrupted else exit_codes.OF_STATUS[result.status]


def _check_outputs(
    model: str,
    start: str | None,
    output: str | None,
    csv: str | None,
    plot: str | None,
    log: str | None,
    as_json: bool,
) -> None:
    inputs.check_outputs([model], output, csv, plot, log)
    if start is not None:  # only a solution may replace it
        inputs.check_outputs([], csv, plot, log, others=[start])
    if as_json and csv is not None and is_standard_output(csv):
        raise click.ClickException("--json and --csv cannot both go to standard output")
    if plot is not None:
        plots.check_picture(plot)
    if output is not None and format_suffix(output) == ".csv":
        messages.warn(
            f"-o writes the text solution, whatever the name; --csv {output} writes one for a spreadsheet"
        )


def _solve(
    problem: Problem,
    kept: solver.Solver | None,
    start: Start | None,
    observer: Observer | None,
    options: dict[str, Any],
) -> Result:
    try:
        with banners.discarded():
            if kept is not None:
                return kept.solve(start=start, observer=observer)
            return solver.solve(problem, start=start, observer=observer, **options)
    except UnsuitableMethod as error:
        raise click.ClickException(str(error)) from None
    except UnsuitableOption as error:
        raise click.ClickException(f"--{error}") from None


def _derivatives(
    kept: solver.Solver, names: tuple[str, ...], quiet: bool
) -> tuple[dict[str, Derivative | str], bool]:
    """The rates or the reason for each name, and whether Ctrl-C has cut that short. It costs no solution."""
    found: dict[str, Derivative | str] = dict.fromkeys(names, "it was interrupted")
    try:
        for name in found:
            messages.say(f"finding the derivative by {name} ...", shown=not quiet)
            try:
                found[name] = kept.derivative(data={name: 1.0})
            except NoDerivative as refusal:
                found[name] = str(refusal)
                messages.warn(f"no derivative by {name}: {refusal}")
    except KeyboardInterrupt:
        return found, True
    return found, False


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


def _deliver(solved: Solved, output: str | None, as_json: bool, quiet: bool, taken: bool) -> None:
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
