"""`pasa sweep`: one model over many values of its parameters, each case warm from its neighbour."""

import os
import time
from collections import Counter, deque
from collections.abc import Generator, Iterator
from contextlib import closing
from typing import Any

import click

from io_formats.output import is_standard_output, is_stream
from io_formats.source import STANDARD_INPUT
from pasa_cli import flags, inputs, interrupts, messages, plots
from pasa_cli.building import watched_building
from pasa_cli.exit_codes import FAILED, INTERRUPTED
from pasa_cli.picking import Picker
from pasa_cli.runs import display
from pasa_cli.runs.workers import Lost, run_in_lanes, share_of_cores
from pasa_cli.settings import Values, check_scalar_parameters, files_of
from pasa_cli.sweep.cases import Case, grid, scenarios, snake, varied
from pasa_cli.sweep.solving import Column, Outcome, Task, prepare, solve_case
from pasa_cli.sweep.table import Table, number_in
from solver import Problem
from solver.cores import usable_cores
from solver.log.words import counted
from solver.model.parameters import with_parameters
from solver.result import UnsuitableMethod, UnsuitableOption

SHORTEST_LANE = 8  # cases, unless --jobs says otherwise: the first of each lane is solved cold
PARCELS_PER_THREAD = 4  # of a cluster, so that a slow machine holds few cases up
MOST_LINES = 60  # of a table that a file has too
OPTIONS = ("method", "tol", "time_limit", "max_iter", "presolve", "threads", "starts", "seed", "vertex")


@click.command("sweep", short_help="Solve one model for many values of its parameters.")
@click.argument("model", type=flags.PATH)
@click.option(
    "--vary",
    multiple=True,
    metavar="NAME=VALUES",
    help="FIRST:LAST:COUNT, the same with :log, or a list a,b,c of numbers or files. Several make a grid.",
)
@click.option(
    "--scenarios", "table_path", type=flags.PATH, metavar="TABLE", help="Take a case from each row."
)
@flags.set_values
@flags.show
@click.option("--csv", type=flags.PATH, metavar="FILE", help="Write a row for each case to FILE.")
@click.option("--plot", type=flags.PATH, metavar="FILE", help="Draw the curves, as .png, .svg or .pdf.")
@click.option(
    "--jobs", type=click.IntRange(1), metavar="N", help="Worker processes; by default up to one a core."
)
@click.option("--resume", is_flag=True, help="Do only the cases that --csv lacks.")
@flags.scheduler
@flags.solver_flags(only=OPTIONS)
@flags.relax
@flags.quiet
def command(
    model: str,
    vary: tuple[str, ...],
    table_path: str | None,
    values: Values,
    show: tuple[str, ...],
    csv: str | None,
    plot: str | None,
    jobs: int | None,
    resume: bool,
    scheduler: str | None,
    relax: bool,
    quiet: bool,
    **options: Any,
) -> int:
    """Solve MODEL for each value of a parameter: an entry of a JSON model's data, rhs:ROW, cost:NAME,
    lower:NAME or upper:NAME.

    With no --csv, the rows go to standard output: as a table on a terminal, and else as CSV. The limits
    hold for each case. The exit code is 0 if every case is optimal, else 1.

    \b
    Examples:
      pasa sweep frontier.json --vary target=3:7:9 --show weight --plot frontier.png
      pasa sweep dispatch.lp --vary rhs:demand=700,800,900 --csv costs.csv
    """
    _check_flags(model, bool(vary or table_path), csv, plot, resume, scheduler)
    dimensions = list(map(varied, vary))
    with watched_building(model, options["time_limit"], quiet):
        problem = inputs.load_model(model, relax=relax, values=values, quiet=quiet)
    if table_path is not None:
        with inputs.logging_data(quiet):
            dimensions.insert(
                0, scenarios(table_path, problem.formulation.parameters if problem.formulation else ())
            )
    cases = grid(dimensions, values)
    data_files = {path for each in (values, *(case.values for case in cases)) for path in files_of(each)}
    inputs.check_outputs([model], csv, plot, others=[*data_files, *filter(None, [table_path])])
    _check_options(problem, options)
    table = Table(cases, _probes(problem, cases), Picker(show))
    if resume and csv is not None:
        table.resume(csv)
        if table.rows and not quiet:
            messages.say(f"{len(table.rows):,} of {counted(len(cases), 'case')} done already")
    todo = [
        Task(number, model, relax, options, values | cases[number].values, show)
        for number in snake(dimensions)
        if number not in table.rows
    ]
    if todo and scheduler is None:
        prepare(todo[0], problem, values)

    started, destination = time.perf_counter(), display.rows_destination(csv)
    is_interrupted = _run(
        table, _outcomes(todo, jobs, options["threads"], scheduler), len(todo), destination, quiet
    )
    with interrupts.finishing():
        _show(table, destination, quiet, time.perf_counter() - started)
    if plot is not None and table.rows and not is_interrupted:
        from pasa_cli.sweep.plot import draw_sweep

        draw_sweep(plot, problem.name, table, dimensions[-1])
    if is_interrupted:
        messages.error(
            "interrupted"
            + "; --resume does the cases that are left" * (csv is not None and not is_stream(csv))
        )
        return INTERRUPTED
    statuses = [row["status"] for row in table.rows.values()]
    return 0 if statuses == ["optimal"] * len(cases) else FAILED


def _check_flags(
    model: str, has_cases: bool, csv: str | None, plot: str | None, resume: bool, scheduler: str | None
) -> None:
    if not has_cases:
        raise click.UsageError("a sweep needs --vary or --scenarios")
    if model == STANDARD_INPUT or (os.path.exists(model) and is_stream(model)):
        raise click.UsageError("a sweep needs its model in a file, which each worker can read")
    if resume and (csv is None or is_stream(csv)):
        raise click.UsageError("--resume needs the --csv file of the earlier run")
    if plot is not None:
        plots.check_picture(plot)
    if scheduler is not None:
        flags.require("distributed", "cluster", "--scheduler")


def _check_options(problem: Problem, options: dict[str, Any]) -> None:
    from solver.options import checked_options
    from solver.strategy.choices import check_method

    try:
        check_method(options["method"], problem)
        if options["vertex"]:
            from solver.analysis.requests import check_requests

            check_requests(problem, checked_options(options))
    except UnsuitableMethod as error:
        raise click.ClickException(str(error)) from None
    except UnsuitableOption as error:
        raise click.ClickException(f"--{error}") from None


def _probes(problem: Problem, cases: list[Case]) -> Iterator[Problem]:
    """The model with each set of arrays and files, and in the first, the middle and the last case.

    A name or a shape that cannot be is refused now. A number that spoils the model only fails its case.
    """
    numbers = {name for case in cases for name, value in case.values.items() if isinstance(value, float)}
    check_scalar_parameters(problem, sorted(numbers), "--vary")
    with_arrays = {
        tuple(case.cells[name] for name, value in case.values.items() if not isinstance(value, float)): case
        for case in reversed(cases)
    }
    with_arrays.pop((), None)
    for case in reversed(with_arrays.values()):
        arrays = {name: value for name, value in case.values.items() if not isinstance(value, float)}
        yield next(_built(problem, [case.values, arrays]))
    if numbers:
        yield from _built(problem, [cases[k].values for k in (0, len(cases) // 2, -1)])


def _built(problem: Problem, trials: list[Values]) -> Iterator[Problem]:
    """The model with each set of values that it can take. If it can take none, the first fault is refused."""
    faults = []
    for values in trials:
        try:
            with inputs.logging_data(quiet=True):
                changed = with_parameters(problem, values)
        except ValueError as error:
            faults.append(str(error))
        else:
            yield changed
    if len(faults) == len(trials):
        raise click.ClickException(faults[0])


def _outcomes(
    todo: list[Task], jobs: int | None, threads: int | None, scheduler: str | None
) -> Generator[tuple[Task, Any], None, None]:
    if scheduler is None:
        jobs = max(1, min(jobs or min(usable_cores(), len(todo) // SHORTEST_LANE), len(todo)))
        lanes = list(map(deque, _stretches(todo, jobs)))
        return run_in_lanes(solve_case, lanes, share=share_of_cores(jobs), threads=threads, fork=True)
    from pasa_cli.runs import cluster

    client = cluster.connect(scheduler)  # now, so that a wrong address leaves an old CSV alone
    count = min(PARCELS_PER_THREAD * cluster.threads_of(client, scheduler), len(todo) // SHORTEST_LANE)
    count = max(count, cluster.threads_of(client, scheduler))
    return cluster.run_on_cluster(solve_case, _stretches(todo, count), client, scheduler)


def _stretches(tasks: list[Task], count: int) -> list[list[Task]]:
    """At most so many, of consecutive cases and about equal lengths."""
    return list(
        filter(None, (tasks[k * len(tasks) // count : (k + 1) * len(tasks) // count] for k in range(count)))
    )


def _run(
    table: Table,
    outcomes: Generator[tuple[Task, Any], None, None],
    count: int,
    destination: str | None,
    quiet: bool,
) -> bool:
    """Fill the table, and return whether Ctrl-C has cut that short.

    A file gets each row at once, and is put in order at the end. A stream gets each row in its turn.
    """
    is_file, written = destination is not None and not is_stream(destination), 0
    warned: set[str] = set()
    with closing(outcomes), table.writer(destination) as writer:
        try:
            with display.progress(count, quiet, only_bar=True) as step:
                for task, outcome in outcomes:
                    row = table.add(task.number, _cells(outcome, warned))
                    if is_file:
                        writer.add(row)
                    while not is_file and written in table.rows:
                        writer.add(table.rows[written])
                        written += 1
                    _announce(table.cases[task.number], row, step)
                    if writer.reader_left:
                        break
        except KeyboardInterrupt:
            return True
        finally:
            with interrupts.finishing():
                if is_file:
                    with table.writer(destination):
                        pass  # it begins with all the rows, in order
                for number in () if is_file else sorted(table.rows)[written:]:
                    writer.add(table.rows[number])
    return False


def _cells(outcome: Outcome | Lost, warned: set[str]) -> dict[Column, Any]:
    """Each warning is shown once, however many cases give it."""
    if isinstance(outcome, Lost):
        return {("fact", key): cell for key, cell in outcome.cells().items()}
    for warning in outcome.warnings:
        if warning not in warned:
            warned.add(warning)
            messages.warn(warning)
    return outcome.cells


def _announce(case: Case, row: dict[str, Any], step: display.Step) -> None:
    label, objective = (
        " ".join(f"{name}={cell}" for name, cell in case.cells.items()),
        number_in(row.get("objective")),
    )
    step(label, row["status"], row["status"] == "optimal", objective if objective == objective else None)
    if row["status"] == "error":
        messages.error(f"{label}: {row['message']}")


def _show(table: Table, destination: str | None, quiet: bool, seconds: float) -> None:
    """The table, unless standard output has the CSV, and then the count of each status."""
    if destination is None or not (quiet or is_standard_output(destination)):
        lines = table.lines()
        if destination is not None and len(lines) > MOST_LINES + 1:
            lines = [*lines[: MOST_LINES // 2], ["..."] * len(lines[0]), *lines[-MOST_LINES // 2 :]]
        display.show_table(lines, on_stdout=True)
    if not quiet:
        counts = Counter(str(row["status"]) for row in table.rows.values())
        parts = ", ".join(f"{count:,} {status}" for status, count in counts.most_common())
        messages.say(f"{counted(len(table.rows), 'case')} in {seconds:.2f} s" + f": {parts}" * bool(parts))
