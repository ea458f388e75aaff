"""A history as an SVG chart, for other pages to show."""

import io
import threading
import warnings
from datetime import tzinfo
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..database._history import History

_MAX_SERIES = 12  # in a chart
_LABELS = {"hour": "%H:%M", "month": "%b %Y", "year": "%Y"}
_DRAWING = threading.Lock()  # matplotlib's fonts are shared


def as_chart(table: History, by: str, width: int, zone: tzinfo | None, now: float) -> bytes:
    """SVG, so many pixels wide. Time that a shape was not watched is grey, to the height of its share."""
    from matplotlib.collections import PolyCollection
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    keys, places = list(table.series)[:_MAX_SERIES], np.arange(len(table.watched))
    starts, seconds = table.starts(zone), np.diff(table.edges)
    passed = (now - table.edges[:-1]).clip(0, seconds)
    with _DRAWING, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        figure = Figure(figsize=(width / 96, 2.7), layout="constrained")
        axes, step = figure.subplots(), 0.8 / max(len(keys), 1)

        def bars(left: NDArray[Any], bar_width: float, heights: NDArray[Any], **style: Any) -> Any:
            """As one artist: `Axes.bar` takes seconds for a year."""
            corners = left[:, None] + np.multiply(bar_width, [0, 0, 1, 1]), np.outer(heights, [0, 1, 1, 0])
            return axes.add_collection(PolyCollection(list(np.dstack(corners)), linewidths=0, **style), False)

        marks = [
            bars(
                places + 0.1 + number * step,
                step,
                table.series[key].counts,
                facecolors=f"C{number}",
                zorder=2,
            )
            for number, key in enumerate(keys)
        ]
        grey = {"facecolors": "0.9", "transform": axes.get_xaxis_transform(), "antialiased": False}
        for number, watched in enumerate([table.series[key].watched for key in keys] or [table.watched]):
            left, right = 0.1 + number * step if number else 0, 0.1 + (number + 1) * step
            right = right if number < len(keys) - 1 else 1
            missed = bars(places + left, right - left, (passed - watched).clip(0) / seconds, **grey)
        marks.append(missed)
        labels = [f"{shape}: {kind}".replace("$", r"\$") for shape, kind in keys] + ["not watched"]
        columns = max(min(width // 170, len(labels)), 1)
        figure.legend(marks, labels, loc="outside lower center", ncols=columns, frameon=False)
        ticks = places[:: -(-len(places) * 70 // width)]
        axes.set_xticks(ticks, [starts[n].strftime(_LABELS.get(by, "%d %b")) for n in ticks])
        axes.set(
            xlim=(0, len(places)),
            ylim=(0, 1.05 * max([1, *(table.series[key].counts.max() for key in keys)])),
        )
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        axes.spines[["top", "right"]].set_visible(False)
        figure.savefig(picture := io.BytesIO(), format="svg")
    return picture.getvalue()
