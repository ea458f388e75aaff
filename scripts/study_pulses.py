"""The paper's missing experiment: miss rate and additions per window against K, beside the L2-Hys control.

    python scripts/study_pulses.py INRIA_FOLDER MODEL_FOLDER --plot pulses.png

Each model is the SVM alone. Models that are already in MODEL_FOLDER are not trained again.
"""

from pathlib import Path

import click
from matplotlib.figure import Figure

import pvqcv
from pvqcv.training import Recipe, evaluate, train

PULSES = (8, 16, 32, 48)
BLOCKS, BINS = 105, 36


@click.command()
@click.argument("inria", type=click.Path(exists=True))
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@click.option("--plot", type=click.Path(dir_okay=False))
@click.option("--threads", type=int)
def main(inria: str, folder: Path, plot: str | None, threads: int | None) -> None:
    def miss_rate(name: str, recipe: Recipe) -> float:
        path = folder / f"{name}.npz"
        if not path.exists():
            train(inria, path, recipe, threads=threads, progress=True)
        return 100 * evaluate(inria, pvqcv.Detector(path, 96, threads=threads)).miss_rate

    print("| features | additions | multiplications | miss rate |\n|---|---|---|---|")
    additions, rates = [BLOCKS * k - 1 for k in PULSES], []  # eq. 6: 105 (K - 1) + 104
    for k, count in zip(PULSES, additions, strict=True):
        rates.append(miss_rate(f"k{k}", Recipe(k=k)))
        print(f"| PVQ, K = {k} | {count:,} | {BLOCKS} | {rates[-1]:.1f}% |", flush=True)
    control = miss_rate("l2hys", Recipe(features="l2hys"))
    print(f"| L2-Hys | {BLOCKS * BINS - 1:,} | {BLOCKS * BINS:,} | {control:.1f}% |")

    if plot:
        figure = Figure(figsize=(6.4, 3.6), dpi=110, layout="constrained")
        axes = figure.subplots()
        axes.plot(additions, rates, "o-", label=f"PVQ, with {BLOCKS} multiplications")
        for k, count, rate in zip(PULSES, additions, rates, strict=True):
            axes.annotate(f"K = {k}", (count, rate), (4, 6), textcoords="offset points")
        axes.plot(BLOCKS * BINS - 1, control, "s", label=f"L2-Hys, with {BLOCKS * BINS:,} multiplications")
        axes.axhline(control, color="C1", linestyle=":")
        axes.set(xlabel="additions per window", ylabel="log-average miss rate (%)", xlim=(0, 6000))
        axes.margins(y=0.15)
        axes.legend()
        figure.savefig(plot)


if __name__ == "__main__":
    main()
