"""Plot accuracy against time.

python scripts/plot_tradeoff.py TIMES.json SCORES.json --plot docs/images/tradeoff.png

TIMES is from benchmark_detector.py, and SCORES from score_detectors.py.
"""

import json
from typing import TextIO

import click
from matplotlib.figure import Figure

FAMILY = ("fast", "default", "accurate")
PANELS = (("people", "Everyday photos", "640x480"), ("street", "A crowded street (validation)", "crowd"))
SIZES = {"crowd": "1080p"}
LABEL_OFFSETS = {"default": (-16, 6), "accurate": (10, 7), "YOLO26n-320": (40, -4)}
TICKS = (1, 3, 10, 30, 100, 300, 1000)


@click.command()
@click.argument("times_file", type=click.File())
@click.argument("scores_file", type=click.File())
@click.option("--plot", type=click.Path(dir_okay=False), required=True)
def main(times_file: TextIO, scores_file: TextIO, plot: str) -> None:
    all_times, scores = json.load(times_file), json.load(scores_file)
    figure = Figure(figsize=(9, 3.7), dpi=100, layout="constrained")
    for axes, (part, title, size) in zip(figure.subplots(1, 2), PANELS, strict=True):
        points = {name: (time, 100 * scores[name][part]) for name, time in all_times[size].items()}
        points.pop("add-only", None)  # which is not for a CPU
        axes.plot(*zip(*(points[name] for name in FAMILY), strict=True), color="C0")
        for name, point in points.items():
            is_ours = name in (*FAMILY, "pedestrian")
            axes.plot(*point, "oC0" if is_ours else "sk")
            offset = LABEL_OFFSETS.get(name, (0, -14))
            axes.annotate(name, point, offset, textcoords="offset points", horizontalalignment="center")
        axes.set(
            xscale="log",
            title=title,
            xlabel=f"ms for a {SIZES.get(size, size)} frame, on one thread",
            ylabel="AP (%)",
        )
        axes.margins(x=0.2, y=0.15)
        ticks = [tick for tick in TICKS if axes.get_xlim()[0] <= tick <= axes.get_xlim()[1]]
        axes.set_xticks(ticks, map(str, ticks))
        axes.grid(color="0.9")
    figure.savefig(plot)


if __name__ == "__main__":
    main()
