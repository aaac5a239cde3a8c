"""Pictures, drawn by matplotlib without a display: the history of a solve, and performance profiles."""

import os
import warnings
from array import array
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click
import numpy as np

from io_formats.escapes import printable
from io_formats.output import open_output
from pasa_cli import flags
from solver import Problem, Result
from solver.arrays import Vector
from solver.run.observer import Iteration, Observer

FORMATS = (".png", ".svg", ".pdf")
PHASES = {1: ("phase 1: between faces", "#fbdcb4"), 2: ("phase 2: within a face", "#d3e5f5")}
MARKERS_UP_TO = 60  # points
LINE_STYLES = ("-", "--", "-.", ":")


class History(Observer):
    """Keeps each iteration's numbers, and passes everything on to another observer."""

    def __init__(self, follower: Observer) -> None:
        self.follower = follower
        self.numbers = array("d")

    def started(self, method: str, n: int, m: int) -> None:
        self.follower.started(method, n, m)

    def iterated(self, iteration: Iteration) -> None:
        errors = iteration.global_error, iteration.local_error
        self.numbers.extend(
            (iteration.number, iteration.phase, iteration.objective, *errors, iteration.active)
        )
        self.follower.iterated(iteration)

    def working(self, activity: str, seconds: float) -> None:
        self.follower.working(activity, seconds)

    def remarked(self, remark: str) -> None:
        self.follower.remarked(remark)

    def noted(self, advice: str) -> None:
        self.follower.noted(advice)

    def columns(self) -> Vector:
        """Number, phase, f, E(x), e(x) and active constraints."""
        return np.array(self.numbers).reshape(-1, 6).T


def check_picture(path: str) -> None:
    if os.path.splitext(path)[1].lower() not in FORMATS:
        raise click.ClickException(f"--plot {path}: the name must end in one of {', '.join(FORMATS)}")
    flags.require("matplotlib", "plot", "--plot")


def draw_convergence(path: str, problem: Problem, result: Result, history: History) -> None:
    from matplotlib.ticker import MaxNLocator

    number, phase, objective, global_error, local_error, active = history.columns()
    line = {"marker": "o" if len(number) <= MARKERS_UP_TO else "", "markersize": 3.5, "linewidth": 1.3}
    with _figure(path, height=7.5) as figure:
        values, errors, sizes = panels = figure.subplots(3, sharex=True)
        values.plot(number, objective, color="black", **line)
        values.set_ylabel("f")
        # The two are often equal, so the lower line is the broader.
        broad = line | {"markersize": 6, "linewidth": 2.8}
        _plot_error(errors, number, global_error, label="E(x)", color="#d6604d", **broad)
        _plot_error(errors, number, local_error, label="e(x)", color="#053061", **line)
        errors.set_ylabel("error (▼ is exactly 0)" if 0 in global_error or 0 in local_error else "error")
        sizes.plot(number, active, color="black", drawstyle="steps-pre", **line)
        sizes.set(xlabel="iteration", ylabel="active constraints")
        for axis in (sizes.xaxis, sizes.yaxis):
            axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        for panel in panels:
            panel.grid(alpha=0.3)
            shades = _shade_phases(panel, number, phase)
        keys = [*errors.get_legend_handles_labels()[0][:2], *shades]
        figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
        figure.suptitle(printable(f"{problem.name or 'model'} by {result.method}: {result.status}"))


def draw_profile(path: str, seconds: dict[str, Vector]) -> None:
    """Dolan and Moré's profile, from each solver's time on each model, infinite where it is not solved."""
    ratios = performance_ratios(np.array(list(seconds.values())))
    widest = 1.2 * max(2.0, np.max(ratios, where=np.isfinite(ratios), initial=1.0))
    with _figure(path, height=4.8) as figure:
        panel = figure.subplots()
        for index, (name, own) in enumerate(zip(seconds, ratios, strict=True)):
            factors = np.unique(np.r_[1.0, own[np.isfinite(own)], widest])
            share = np.searchsorted(np.sort(own), factors, side="right") / len(own)
            panel.step(factors, share, LINE_STYLES[index % len(LINE_STYLES)], where="post", label=name)
        panel.set_xscale("log", base=2)
        panel.xaxis.set_major_formatter("{x:g}")
        panel.set(xlim=(1, widest), ylim=(0, 1.02), title=f"Performance profile on {ratios.shape[1]} models")
        panel.set(xlabel="τ", ylabel="share solved within τ times the best time")
        panel.grid(alpha=0.3)
        panel.legend(loc="lower right")


def performance_ratios(seconds: Vector) -> Vector:
    """Each time (a row a solver) over the best time on that model."""
    best = seconds.min(axis=0)
    return seconds / np.where(np.isfinite(best), best, 1.0)


def _plot_error(panel: Any, number: Vector, error: Vector, **style: Any) -> None:
    """On a logarithmic axis, with each 0 as a mark on the bottom edge."""
    positive, zero = np.isfinite(error) & (error > 0), error == 0
    panel.plot(number[positive], error[positive], **style)
    if positive.any():
        panel.set_yscale("log")
    edge = np.full(zero.sum(), 0.03)
    panel.plot(number[zero], edge, "v", color=style["color"], transform=panel.get_xaxis_transform())


def _shade_phases(panel: Any, number: Vector, phase: Vector) -> list[Any]:
    """Iteration k's phase colours the stretch from k − 1 to k."""
    starts = np.flatnonzero(np.diff(phase, prepend=np.nan))
    lengths = np.diff(starts, append=len(phase))
    shades = []
    for which, (label, colour) in PHASES.items():
        runs = phase[starts] == which
        spans = list(zip(number[starts[runs]] - 1, lengths[runs], strict=True))
        limits = panel.get_ylim()
        style = {"color": colour, "linewidth": 0, "label": label, "zorder": 0}
        shades.append(panel.broken_barh(spans, (0, 1), transform=panel.get_xaxis_transform(), **style))
        panel.set_ylim(limits)
    return shades


@contextmanager
def _figure(path: str, height: float) -> Iterator[Any]:
    import matplotlib
    from matplotlib.figure import Figure

    # A name with a dollar sign is no formula, and an SVG keeps its text for a viewer that has more fonts.
    with matplotlib.rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(7.5, height), dpi=130, layout="constrained")
        yield figure
        for text in figure.texts:
            text.set_parse_math(False)
        with open_output(path) as file:
            figure.savefig(file, format=os.path.splitext(path)[1][1:].lower())
