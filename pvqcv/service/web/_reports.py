"""A history as CSV and as a chart."""

import csv
import io
import threading
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pvqcv.core._internal import as_text_cell

from ..database._history import History

_MAX_SERIES = 12  # in a chart
_DRAWING = threading.Lock()  # matplotlib's fonts are shared


def as_csv(histories: dict[str, History]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["camera", "start", "watched_seconds", "shape", "event", "count"])
    for camera, table in histories.items():
        starts = [each.isoformat() for each in table.starts]
        for (shape, kind), series in table.series.items():
            rows = zip(starts, series.watched.tolist(), series.column(), strict=True)
            camera_text, shape_text = as_text_cell(camera), as_text_cell(shape)
            writer.writerows(
                (camera_text, start, watched, shape_text, kind, count) for start, watched, count in rows
            )
    return text.getvalue()


def as_chart(table: History, by: str, width: int, now: float) -> bytes:
    """SVG, so many pixels wide. Time that a shape was not watched is grey, to the height of its share."""
    from matplotlib.collections import PolyCollection
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    keys, places = list(table.series)[:_MAX_SERIES], np.arange(len(table.starts))
    passed = (now - np.array([each.timestamp() for each in table.starts])).clip(0, table.seconds)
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
            missed = bars(places + left, right - left, (passed - watched).clip(0) / table.seconds, **grey)
        marks.append(missed)
        labels = [f"{shape}: {kind}".replace("$", r"\$") for shape, kind in keys] + ["not watched"]
        columns = max(min(width // 170, len(labels)), 1)
        figure.legend(marks, labels, loc="outside lower center", ncols=columns, frameon=False)
        ticks = places[:: -(-len(places) * 70 // width)]
        axes.set_xticks(
            ticks, [table.starts[n].strftime("%H:%M" if by == "hour" else "%d %b") for n in ticks]
        )
        axes.set(
            xlim=(0, len(places)),
            ylim=(0, 1.05 * max([1, *(table.series[key].counts.max() for key in keys)])),
        )
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        axes.spines[["top", "right"]].set_visible(False)
        figure.savefig(picture := io.BytesIO(), format="svg")
    return picture.getvalue()
