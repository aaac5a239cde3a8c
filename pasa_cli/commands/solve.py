"""`pasa solve`: one model."""

import os
from typing import Any

import click

import solver
from io_formats.output import (
    format_suffix,
    is_standard_output,
    is_stream,
    open_to_append,
    reporting_errors,
    write_text,
)
from io_formats.solutions.tables import Asked
from io_formats.solutions.writing import csv_solution
from pasa_cli import banners, exit_codes, flags, inputs, interrupts, messages, picking, plots
from pasa_cli.building import watched_building
from pasa_cli.delivery import Solved, deliver
from pasa_cli.log import CommandLog
from pasa_cli.settings import Values, check_scalar_parameters, files_of
from solver import Problem, Result, Start
from solver.observer import Observer, Observers
from solver.result import Derivative, NoDerivative, UnsuitableMethod, UnsuitableOption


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
            deliver(solved, output, as_json, quiet, csv is not None and is_standard_output(csv))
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
    """For each name its rates or why there are none, and whether Ctrl-C came. The solution is kept anyway."""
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
