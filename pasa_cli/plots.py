"""Pictures, drawn by matplotlib without a display: the history of a solve, and performance profiles."""

import math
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
from solver.observer import InnerIteration, Iteration, Observer, Task

FORMATS = (".png", ".svg", ".pdf")
INTERIOR, POLISH, DUAL = 3, 4, 5  # numbered after the phases
STAGES = {
    1: ("phase 1: between faces", "#fbdcb4"),
    2: ("phase 2: within a face", "#d3e5f5"),
    INTERIOR: ("interior", "#e6e0f2"),
    POLISH: ("polish", "#d5ecd0"),
    DUAL: ("dual active set", "#f5efc4"),
}
# The first two are often equal, so the lower line is the broader.
ERRORS: dict[str, dict[str, Any]] = {
    "E(x)": {"color": "#d6604d", "markersize": 6, "linewidth": 2.8},
    "e(x)": {"color": "#053061"},
    "violation": {"color": "#e08214"},
    "primal": {"color": "#1b7837"},
    "dual": {"color": "#762a83"},
    "gap": {"color": "#2166ac"},
}
SERIES = ("outer", "inner", "stage", "f", *ERRORS, "active", "step", "added", "dropped")
WIDE = 100  # times its last value, from which f gets a logarithmic axis
MARKERS_UP_TO = 60  # points
LINE_STYLES = ("-", "--", "-.", ":")


class History(Observer):
    """Keeps the numbers of each row of the log, thinned or not."""

    def __init__(self) -> None:
        self.numbers = array("d")

    def iterated(self, iteration: Iteration) -> None:
        if iteration.phase > 0 or not math.isnan(iteration.objective):
            row = {"outer": iteration.number, "stage": iteration.phase, "f": iteration.objective}
            errors = {
                "E(x)": iteration.global_error,
                "e(x)": iteration.local_error,
                "violation": iteration.violation,
            }
            self._keep(**row, **errors, active=iteration.active)

    def iterated_inside(self, inner: InnerIteration) -> None:
        row = {"outer": inner.outer, "inner": inner.number, "primal": inner.primal, "dual": inner.dual}
        f = inner.objective if inner.task == Task.MODEL else None
        if inner.pivots:
            stage = POLISH if inner.kind == "polish" else DUAL
            self._keep(**row, f=f, stage=stage, step=inner.step, added=inner.added, dropped=inner.dropped)
        else:
            self._keep(**row, f=f, stage=INTERIOR, step=inner.step, gap=inner.gap)

    def series(self) -> dict[str, Vector]:
        """An entry for each row, which is NaN where the row has none."""
        return dict(zip(SERIES, np.array(self.numbers).reshape(-1, len(SERIES)).T, strict=True))

    def _keep(self, **row: float | None) -> None:
        self.numbers.extend(math.nan if (value := row.get(name)) is None else value for name in SERIES)


def check_picture(path: str) -> None:
    if os.path.splitext(path)[1].lower() not in FORMATS:
        raise click.ClickException(f"--plot {path}: the name must end in one of {', '.join(FORMATS)}")
    flags.require("matplotlib", "plot", "--plot")


def draw_convergence(path: str, problem: Problem, result: Result, history: History) -> None:
    from matplotlib.ticker import MaxNLocator

    series = history.series()
    line = {"marker": "o" if len(series["f"]) <= MARKERS_UP_TO else "", "markersize": 3.5, "linewidth": 1.3}
    with figure_in(path, height=7.5) as figure:
        values, errors, sizes = panels = figure.subplots(3, sharex=True)
        _plot_objective(values, series["f"], line)
        for label, style in ERRORS.items():
            _plot_error(errors, series[label], label=label, **line | style)
        has_zero = any(0 in series[label] for label in ERRORS)
        errors.set_ylabel("error (▼ is exactly 0)" if has_zero else "error")
        steps = _plot_active_set(sizes, series, line)
        sizes.set_xlabel("iteration")
        sizes.xaxis.set_major_formatter(lambda place, _: _row_label(series, round(place)))
        for axis in (sizes.xaxis, sizes.yaxis):
            axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        for panel in panels:
            panel.grid(alpha=0.3)
            shades = _shade_stages(panel, series["stage"])
        lines = [*(line for line in errors.lines if line.get_label() in ERRORS), *steps]
        figure.legend(handles=[*lines, *shades], loc="outside lower center", ncols=5, frameon=False)
        figure.suptitle(printable(f"{problem.name or 'model'} by {result.method}: {result.status}"))


def draw_profile(path: str, seconds: dict[str, Vector]) -> None:
    """Dolan and Moré's profile, from each solver's time on each model, infinite where it is not solved."""
    ratios = performance_ratios(np.array(list(seconds.values())))
    widest = 1.2 * max(2.0, np.max(ratios, where=np.isfinite(ratios), initial=1.0))
    with figure_in(path, height=4.8) as figure:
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


def _known(values: Vector) -> tuple[Any, Vector]:
    (places,) = np.isfinite(values).nonzero()
    return places, values[places]


def _row_label(series: dict[str, Vector], row: int) -> str:
    if not 0 <= row < len(series["outer"]):
        return ""
    return ".".join(f"{series[part][row]:.0f}" for part in ("outer", "inner") if series[part][row] >= 0)


def _plot_objective(panel: Any, f: Vector, line: dict[str, Any]) -> None:
    """Interior iterations may begin many orders of magnitude from where they end."""
    places, values = _known(f)
    panel.plot(places, values, color="black", **line)
    panel.set_ylabel("f")
    if len(values) and 0 < WIDE * abs(values[-1]) < np.abs(values).max():
        panel.set_yscale("symlog", linthresh=10 ** math.floor(math.log10(abs(values[-1]))))


def _plot_error(panel: Any, error: Vector, **style: Any) -> None:
    """On a logarithmic axis, with each 0 as a mark on the bottom edge."""
    places, values = _known(error)
    if len(places) or style["label"] in ("E(x)", "e(x)"):
        panel.plot(places[values > 0], values[values > 0], **style)
        zeros = places[values == 0]
        edge = np.full(len(zeros), 0.03)
        panel.plot(zeros, edge, "v", color=style["color"], transform=panel.get_xaxis_transform())
    if (values > 0).any():
        panel.set_yscale("log")


def _plot_active_set(panel: Any, series: dict[str, Vector], line: dict[str, Any]) -> list[Any]:
    """Its size, which along a polish is counted back from its end; and the inner steps' lengths."""
    active, change = series["active"].copy(), np.nan_to_num(series["added"] - series["dropped"])
    for row in np.flatnonzero((series["stage"] >= POLISH) & np.isfinite(series["f"]))[::-1]:
        if row + 1 < len(active):
            active[row] = active[row + 1] - change[row + 1]
    panel.plot(*_known(active), color="black", drawstyle="steps-pre", **line)
    panel.set_ylabel("active constraints")
    if np.isnan(series["step"]).all():
        return []
    lengths = panel.twinx()
    lengths.set(ylabel="step", ylim=(-0.05, 1.05))
    return lengths.plot(series["step"], ":", color="#777777", label="step", **line)


def _shade_stages(panel: Any, stage: Vector) -> list[Any]:
    """Row k's stage colours the stretch from k − 1 to k."""
    starts = np.flatnonzero(np.diff(stage, prepend=np.nan))
    lengths = np.diff(starts, append=len(stage))
    shades = []
    for which, (label, colour) in STAGES.items():
        if (runs := stage[starts] == which).any():
            spans = list(zip(starts[runs] - 1, lengths[runs], strict=True))
            limits = panel.get_ylim()
            style = {"color": colour, "linewidth": 0, "label": label, "zorder": 0}
            shades.append(panel.broken_barh(spans, (0, 1), transform=panel.get_xaxis_transform(), **style))
            panel.set_ylim(limits)
    return shades


@contextmanager
def figure_in(path: str, height: float) -> Iterator[Any]:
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
