"""`pasa bench`: the same models through several methods and other solvers."""

from contextlib import closing
from typing import Any

import click
import numpy as np

from io_formats.output import is_standard_output
from pasa_cli import flags, inputs, messages, plots
from pasa_cli.bench.judging import SOLVED, shifted_geometric_mean
from pasa_cli.bench.peers import require_peer
from pasa_cli.bench.reference import Known, match_files, read_reference
from pasa_cli.bench.trial import OURS, Trial, run_trial
from pasa_cli.exit_codes import FAILED
from pasa_cli.runs import display
from pasa_cli.runs.discovery import find_models
from pasa_cli.runs.rows import Row, RowWriter
from pasa_cli.runs.workers import Lost, run_locally
from solver.arrays import Vector
from solver.log.words import counted
from solver.options import METHODS

COLUMNS = (
    *("file", "name", "n", "m", "solver", "verdict", "status", "objective"),
    *("iterations", "seconds", "primal", "dual", "gap", "message"),
)


@click.command("bench", short_help="Compare methods and other solvers.")
@flags.paths
@click.option(
    "--method",
    multiple=True,
    default=["auto"],
    show_default=True,
    metavar="NAMES",
    help="pasa's methods, with commas.",
)
@click.option("--against", multiple=True, metavar="NAMES", help="ipopt or qpsolvers back ends, with commas.")
@click.option("--reference", type=flags.PATH, metavar="CSV", help="Known statuses and objectives, by name.")
@click.option("--csv", type=flags.PATH, metavar="FILE", help="Write a row for each run to FILE.")
@click.option("--plot", type=flags.PATH, metavar="FILE", help="Draw the performance profile.")
@flags.solver_flags(
    only=("tol", "time_limit", "presolve", "threads", "starts", "seed", "vertex"), time_limit=30.0
)
@flags.relax
@flags.quiet
def command(
    paths: tuple[str, ...],
    method: tuple[str, ...],
    against: tuple[str, ...],
    reference: str | None,
    csv: str | None,
    plot: str | None,
    relax: bool,
    quiet: bool,
    threads: int | None,
    **options: Any,
) -> int:
    """Run each model in PATH through each solver, one at a time, and judge every answer by one check.

    Each solver gets one thread unless --threads or the environment says otherwise. The exit code is 1
    if pasa makes a false claim or ends in an error, else 0.

    \b
    Examples:
      pasa bench models --method pasa,npasa --against piqp,ipopt --plot profile.png
      pasa bench models --against highs --reference models/reference.csv --csv runs.csv
    """
    solvers, files = _solvers(method, against), find_models(paths)
    known = _known_answers(reference, files)
    inputs.check_outputs(files, csv, plot, others=filter(None, [reference]))
    if plot is not None:
        plots.check_picture(plot)
    trials = [
        Trial(file, name, known.get(file, Known()), relax, options) for file in files for name in solvers
    ]
    rows = _run(trials, threads, csv, quiet)
    runs = {name: [rows[file, name] for file in files] for name in solvers}
    display.show_table(_summary(runs, options["time_limit"]), on_stdout=not (csv and is_standard_output(csv)))
    if plot is not None:
        plots.draw_profile(plot, {name: _seconds(own) for name, own in runs.items()})
    ours = [row for row in rows.values() if row["solver"].startswith(OURS)]
    return FAILED if any(row["verdict"] == "false" or row["status"] == "error" for row in ours) else 0


def _solvers(methods: tuple[str, ...], peers: tuple[str, ...]) -> list[str]:
    def names(lists: tuple[str, ...]) -> list[str]:
        return list(dict.fromkeys(",".join(lists).lower().replace(",", " ").split()))

    for method in names(methods):
        if method not in METHODS:
            raise click.UsageError(f"--method: '{method}' is not one of {', '.join(METHODS)}")
    for peer in names(peers):
        require_peer(peer)
    return [*(OURS + method for method in names(methods) or ["auto"]), *names(peers)]


def _known_answers(reference: str | None, files: list[str]) -> dict[str, Known]:
    if reference is None:
        return {}
    known = match_files(read_reference(reference), files)
    if lacking := [file for file in files if file not in known]:
        count = counted(len(lacking), "model")
        messages.warn(
            f"{reference} has no row for {count}, such as {lacking[0]}; the check alone judges there"
        )
    return known


def _run(
    trials: list[Trial], threads: int | None, csv: str | None, quiet: bool
) -> dict[tuple[str, str], Row]:
    rows, warned = {}, set()
    with (
        RowWriter(csv, COLUMNS) as writer,
        closing(run_locally(run_trial, trials, jobs=1, share=1, threads=threads)) as outcomes,
        display.progress(len(trials), quiet) as step,
    ):
        for trial, outcome in outcomes:
            lost = isinstance(outcome, Lost)
            row = {"file": trial.file, "solver": trial.solver, "verdict": "failed"}
            rows[trial.file, trial.solver] = row = row | (outcome.cells() if lost else outcome.cells)
            writer.add(row)
            good = row["verdict"] in SOLVED
            remark = "" if good else f": {row['message'] or row['status']}"
            step(f"{trial.solver} on {trial.file}{remark}", row["verdict"], good, row.get("objective"))
            if quiet and row["status"] == "error":
                messages.error(f"{trial.solver} on {trial.file}{remark}")
            if not lost and trial.file not in warned:
                warned.add(trial.file)
                for warning in outcome.warnings:
                    messages.warn(warning)
    return rows


def _seconds(rows: list[Row]) -> Vector:
    return np.array([row["seconds"] if row["verdict"] in SOLVED else np.inf for row in rows])


def _summary(runs: dict[str, list[Row]], limit: float) -> list[list[str]]:
    """In `mean`, an unsolved model counts as the time limit; `common` is over those that all solve."""
    common = np.isfinite([_seconds(rows) for rows in runs.values()]).all(axis=0)
    lines = [["solver", "models", "solved", "higher", "false", "mean (s)", "common (s)"]]
    for name, rows in runs.items():
        verdicts, seconds = [row["verdict"] for row in rows], _seconds(rows)
        counts = len(rows), np.isfinite(seconds).sum(), verdicts.count("higher"), verdicts.count("false")
        mean = shifted_geometric_mean(np.minimum(seconds, limit))
        shared = f"{shifted_geometric_mean(seconds[common]):.4f}" if common.any() else "-"
        lines.append([name, *map(str, counts), f"{mean:.4f}", shared])
    return lines
