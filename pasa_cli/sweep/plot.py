"""The curves of a sweep, over the parameter that changes fastest."""

import math
from collections import defaultdict
from typing import Any

from io_formats.escapes import printable
from pasa_cli.plots import LINE_STYLES, MARKERS_UP_TO, figure_in
from pasa_cli.runs.rows import Row
from pasa_cli.sweep.cases import Dimension
from pasa_cli.sweep.table import Table, number_in

MOST_PANELS = 6
MOST_LABELS = 12  # in a legend, or along an axis of text
PANEL_HEIGHT = 2.3


def draw_sweep(path: str, name: str, table: Table, last: Dimension) -> None:
    """A panel for the objective, for each scalar report, and for each family that is shown.

    There is a curve for each value of the other parameters. A case that is not optimal leaves a gap.
    """
    panels = {"objective": ["objective"]} | {
        table.titles[column]: [table.titles[column]] for column in table.scalars
    }
    families = defaultdict(list)
    for kind, entry in table.picks:
        family = entry.partition("[")[0] if "[" in entry else f"{kind}s"
        families[f"dual({family})" if kind == "dual" and "[" in entry else family].append(
            table.titles[kind, entry]
        )
    if excess := max(
        0, len(panels) + len(families) - MOST_PANELS
    ):  # what was asked for goes before the reports
        panels = dict(list(panels.items())[: max(1, len(panels) - excess)])
    shown = [*panels.items(), *families.items()][:MOST_PANELS]

    count = len(last.cases[0].cells)
    across, others = table.keys[-count], table.keys[:-count]
    curves = defaultdict(list)
    for row in table.in_order():
        curves[", ".join(f"{title} = {row[title]}" for title in others)].append(row)
    is_numeric = all(math.isfinite(number_in(row[across])) for row in table.rows.values())

    with figure_in(path, height=1 + PANEL_HEIGHT * len(shown)) as figure:
        axes = figure.subplots(len(shown), sharex=True, squeeze=False)[:, 0]
        for panel, (label, titles) in zip(axes, shown, strict=True):
            for number, (condition, rows) in enumerate(curves.items()):
                for k, title in enumerate(titles):
                    style = (
                        {"color": f"C{k}", "linestyle": LINE_STYLES[number % len(LINE_STYLES)]}
                        if len(titles) > 1
                        else {}
                    )
                    legend = (title if number == 0 else "") if len(titles) > 1 else condition
                    _curve(panel, rows, across, title, is_numeric, label=_plain(legend), **style)
            panel.set_ylabel(_plain(titles[0] if len(titles) == 1 else label))
            panel.grid(alpha=0.3)
            if 0 < len(panel.get_legend_handles_labels()[1]) <= MOST_LABELS:
                panel.legend(fontsize="small", loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
        axes[-1].set_xlabel(_plain(across))
        if last.is_logarithmic and all(number_in(row[across]) > 0 for row in table.rows.values()):
            axes[-1].set_xscale("log")
        if not is_numeric:
            axes[-1].tick_params(axis="x", labelrotation=30 if len(last.cases) <= MOST_LABELS else 90)
        failed = sum(row["status"] != "optimal" for row in table.rows.values())
        figure.suptitle(
            printable(name or "model")
            + f": {failed:,} of {len(table.rows):,} cases are not optimal" * bool(failed)
        )


def _curve(panel: Any, rows: list[Row], across: str, title: str, is_numeric: bool, **style: Any) -> None:
    rows = sorted(rows, key=lambda row: number_in(row[across])) if is_numeric else rows
    x = [number_in(row[across]) if is_numeric else _plain(row[across]) for row in rows]
    y = [number_in(row.get(title)) if row["status"] == "optimal" else math.nan for row in rows]
    marker = "o" if len(rows) <= MARKERS_UP_TO or not is_numeric else ""
    panel.plot(x, y, marker=marker, markersize=3.5, **style | ({} if is_numeric else {"linestyle": ""}))


def _plain(text: str) -> str:
    """A dollar sign begins no formula."""
    return printable(text).replace("$", r"\$")
