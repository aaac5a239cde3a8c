"""`pasa batch`: many models, on this machine's cores or on a Dask cluster."""

import os
import time
from collections import defaultdict
from collections.abc import Generator
from contextlib import closing, suppress
from typing import Any

import click

from io_formats.output import (
    OutputError,
    check_folder,
    check_output,
    is_standard_output,
    is_stream,
    reporting_errors,
    write_text,
)
from pasa_cli import flags, inputs, messages
from pasa_cli.exit_codes import FAILED
from pasa_cli.runs import display
from pasa_cli.runs.discovery import find_models, solution_paths
from pasa_cli.runs.job import Job, Outcome, solve_job
from pasa_cli.runs.resume import COLUMNS, rows_in_csv, rows_of_solutions, sort_out
from pasa_cli.runs.rows import Row, RowWriter
from pasa_cli.runs.workers import Lost, run_locally, share_of_cores
from pasa_cli.settings import Values, files_of
from solver.cores import usable_cores
from solver.log.words import counted


@click.command("batch", short_help="Solve many files or folders.")
@flags.paths
@click.option("--jobs", type=click.IntRange(1), metavar="N", help="Worker processes; by default one a core.")
@click.option("--csv", type=flags.PATH, metavar="FILE", help="Write a row for each model to FILE.")
@click.option("--out-dir", type=flags.PATH, metavar="DIR", help="Write each JSON solution under DIR.")
@click.option("--resume", is_flag=True, help="Do only the models that --csv or --out-dir lacks.")
@flags.scheduler
@flags.set_values
@flags.solver_flags()
@flags.relax
@flags.quiet
def command(
    paths: tuple[str, ...],
    jobs: int | None,
    csv: str | None,
    out_dir: str | None,
    resume: bool,
    scheduler: str | None,
    values: Values,
    relax: bool,
    quiet: bool,
    **options: Any,
) -> int:
    """Solve each model in PATH, a file or a folder with its subfolders.

    With no --csv, the rows go to standard output unless that is a terminal. The limits hold for each
    model. The exit code is 0 if every model is optimal, else 1.

    \b
    Examples:
      pasa batch models --time-limit 30 --csv results.csv --out-dir solutions
      pasa batch models --time-limit 30 --csv results.csv --resume
    """
    files = find_models(paths)
    solutions = {} if out_dir is None else solution_paths(files, paths, out_dir)
    if scheduler is not None:
        flags.require("distributed", "cluster", "--scheduler")
    done, others = sort_out(_earlier_rows(csv, solutions) if resume else [], files, solutions)
    _check_outputs(files, files_of(values), csv, out_dir)
    todo = [Job(file, relax, options, bool(solutions), values, values) for file in files if file not in done]
    if done and not quiet:
        messages.say(f"{len(done)} of {counted(len(files), 'model')} done already")
    destination, started = display.rows_destination(csv), time.perf_counter()
    with (
        closing(_outcomes(todo, jobs, options["threads"], scheduler)) as outcomes,
        RowWriter(destination, COLUMNS, [*others, *done.values()]) as writer,
        display.progress(len(todo), quiet) as step,
    ):
        for job, outcome in outcomes:
            done[job.file] = row = _record(job.file, outcome, solutions.get(job.file))
            writer.add(row)
            _announce(row, step)
            if writer.reader_left and not solutions:
                break
    if not quiet:
        table = _summary(list(done.values()), time.perf_counter() - started)
        display.show_table(table, on_stdout=not (destination and is_standard_output(destination)))
    return (
        0 if all(row["status"] == "optimal" for row in done.values()) and len(done) == len(files) else FAILED
    )


def _earlier_rows(csv: str | None, solutions: dict[str, str]) -> list[Row]:
    if csv is not None and not is_stream(csv):
        return rows_in_csv(csv)
    if not solutions:
        raise click.UsageError("--resume needs the --csv file or the --out-dir of the earlier run")
    return rows_of_solutions(solutions)


def _check_outputs(files: list[str], data_files: list[str], csv: str | None, out_dir: str | None) -> None:
    if out_dir is not None:
        _make_folder(out_dir)
        check_folder(out_dir)
    if csv is not None:
        check_output(csv, [*inputs.files_at_risk(files, csv), *data_files])


def _make_folder(folder: str) -> None:
    with reporting_errors(folder):
        if os.path.isfile(folder):
            raise OSError("it is a file, not a folder")
        os.makedirs(folder, exist_ok=True)


def _outcomes(
    todo: list[Job], jobs: int | None, threads: int | None, scheduler: str | None
) -> Generator[tuple[Job, Any], None, None]:
    if scheduler is None:
        jobs = max(1, min(jobs or usable_cores(), len(todo)))
        return run_locally(solve_job, todo, jobs=jobs, share=share_of_cores(jobs), threads=threads, fork=True)
    from pasa_cli.runs import cluster

    # Connected now, so that a wrong address leaves an old CSV alone.
    return cluster.run_on_cluster(solve_job, [[job] for job in todo], cluster.connect(scheduler), scheduler)


def _record(file: str, outcome: Outcome | Lost, solution: str | None) -> Row:
    """Save the solution, if there is one, and give the row."""
    if isinstance(outcome, Lost):
        return {"file": file, **outcome.cells()}
    for warning in outcome.warnings:
        messages.warn(warning)
    if solution is not None and outcome.solution is not None:
        try:
            _make_folder(os.path.dirname(solution))
            write_text(solution, [outcome.solution])
        except OutputError as error:
            return {"file": file, **outcome.cells, "status": "error", "message": str(error)}
    return {"file": file, "solution": solution, **outcome.cells}


def _announce(row: Row, step: display.Step) -> None:
    file, status, message = row["file"], row["status"], row["message"]
    step(file, status, status == "optimal", row.get("objective"))
    if status == "error":
        messages.error(message if file in message else f"{file}: {message}")


def _summary(rows: list[Row], wall_seconds: float) -> list[list[str]]:
    times = defaultdict(list)
    for row in rows:
        seconds = 0.0
        with suppress(ValueError):  # a resumed row has text, and a lost one nothing
            seconds = float(row.get("seconds", 0))
        times[row["status"]].append(seconds)
    groups = sorted(times.items(), key=lambda group: (group[0] != "optimal", group[0]))
    groups.append(("all", [seconds for _, group in groups for seconds in group]))
    return [
        ["status", "models", "seconds", "slowest"],
        *([status, str(len(own)), f"{sum(own):.3f}", f"{max(own):.3f}"] for status, own in groups),
        ["wall time", "", f"{wall_seconds:.3f}", ""],
    ]
