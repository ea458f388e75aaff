"""The plot of counts over time."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pvqcv.core._internal import save_figure
from pvqcv.tracking._internal import Summary, title

Timeline = dict[str, Any]  # as `Counter.timeline` gives it

_UNITS = (("hours", 3600), ("minutes", 60), ("seconds", 1))
_MAX_TITLE = 40


def plot_counts(timelines: Sequence[tuple[Summary, Timeline]], path: Path, counted: str) -> None:
    """A column for each sequence; rows for crossings, zones and distinct people."""
    rows = 1 + bool(timelines[0][1]["lines"]) + bool(timelines[0][1]["zones"])
    figure = Figure(figsize=(4 + 4 * len(timelines), 0.8 + 2.2 * rows), layout="constrained")
    grid = figure.subplots(rows, len(timelines), sharex="col", sharey="row", squeeze=False)
    for column, (summary, timeline) in zip(grid.T, timelines, strict=True):
        name = summary["source"]
        name = name if len(name) <= _MAX_TITLE else f"...{name[3 - _MAX_TITLE :]}"
        column[0].set_title(name.encode(errors="replace").decode(), parse_math=False)
        _plot_timeline(list(column), summary, timeline, counted)
    for row in grid:
        row[0].set_ylim(0, max(1.05, row[0].get_ylim()[1]))
        row[0].yaxis.set_major_locator(MaxNLocator(nbins=5, integer=True))
        for axes in row[1:]:
            axes.set_ylabel("")
        if row[-1].get_legend_handles_labels()[0]:
            row[-1].legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        save_figure(figure, path)


def _plot_timeline(column: list[Axes], summary: Summary, timeline: Timeline, counted: str) -> None:
    def named(kind: str, index: int) -> str:
        """A legend takes dollars for mathematics, and leaves out what starts with an underscore."""
        return " " + title(kind, index + 1, summary[f"{kind}s"][index].get("name")).replace("$", r"\$")

    unit, seconds = next((each for each in _UNITS if timeline["time"][-1] >= 5 * each[1]), _UNITS[-1])
    times = np.divide(timeline["time"], seconds)
    for index, line in enumerate(timeline["lines"]):
        for direction, style in (("in", "-"), ("out", "--")):
            label = f"{named('line', index)} {direction}"
            column[0].step(times, line[direction], style, where="post", color=f"C{index}", label=label)
        column[0].set_ylabel("crossings so far")
    for index, zone in enumerate(timeline["zones"]):
        column[-2].step(times, zone["occupancy"], where="post", label=named("zone", index))
        column[-2].set_ylabel(f"{counted} in the zone", parse_math=False)
    column[-1].step(times, timeline["people"], where="post", color="black")
    column[-1].set_xlabel(unit)
    column[-1].set_ylabel(f"distinct {counted} so far", parse_math=False)
    for axes in column:
        for number, outage in enumerate(timeline.get("outages", ())):
            label = "no frames" if axes is column[0] and not number else ""
            axes.axvspan(*np.divide(outage, seconds), color="0.85", zorder=3, label=label)
        axes.grid(alpha=0.3)
        axes.margins(x=0)
