"""Plot miss rate against speed.

python scripts/plot_tradeoff.py TIMES.json SCORES.json... --plot docs/images/tradeoff.png

TIMES is from benchmark_detector.py. SCORES are from `pvqcv evaluate` and score_opencv.py.
"""

import json
from typing import TextIO

import click
from matplotlib.figure import Figure

PEER = "OpenCV"


@click.command()
@click.argument("times_file", type=click.File())
@click.argument("score_files", type=click.File(), nargs=-1, required=True)
@click.option("--plot", type=click.Path(dir_okay=False), required=True)
def main(times_file: TextIO, score_files: tuple[TextIO, ...], plot: str) -> None:
    rates = {record["model"]: 100 * record["miss_rate"] for file in score_files for record in json.load(file)}
    figure = Figure(figsize=(6.4, 3.8), dpi=110, layout="constrained")
    axes = figure.subplots()
    for number, (size, times) in enumerate(json.load(times_file).items()):
        ours = sorted((name for name in times if name != PEER), key=times.get)
        axes.plot(
            [times[PEER] / times[name] for name in ours], [rates[name] for name in ours], "o-", label=size
        )
        for name in ours if number == 0 else []:
            place = (times[PEER] / times[name], rates[name])
            axes.annotate(name, place, (0, 8), textcoords="offset points", horizontalalignment="center")
    axes.plot(1, rates[PEER], "ks")
    axes.annotate("OpenCV 4's HOG", (1, rates[PEER]), (8, -3), textcoords="offset points")
    axes.set(
        xscale="log",
        ylim=(0, 50),
        xlabel="speed, in multiples of OpenCV's",
        ylabel="log-average miss rate (%)",
    )
    axes.set_xticks([1, 3, 10, 30, 100, 200], ["1", "3", "10", "30", "100", "200"])
    axes.grid(color="0.9")
    axes.legend(title="frame size")
    figure.savefig(plot)


if __name__ == "__main__":
    main()
