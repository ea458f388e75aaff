"""Evaluations as JSON and as a plot."""

import json
import os
from collections.abc import Mapping

import numpy as np

from pvqcv.core._internal import save_figure

from ._evaluate import Evaluation


def as_json(results: Mapping[str, Evaluation]) -> str:
    records = [
        {"model": name} | {key: np.asarray(value).tolist() for key, value in vars(result).items()}
        for name, result in results.items()
    ]
    return json.dumps(records) + "\n"


def plot_miss_rates(results: Mapping[str, Evaluation], path: str | os.PathLike[str]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 4.4), dpi=110, layout="constrained")
    axes = figure.subplots()
    lines, labels = [], []
    for name, result in sorted(results.items(), key=lambda item: -item[1].miss_rate):
        alarms = np.concatenate([[0], result.false_positives_per_image, [np.inf]]).clip(1e-3, 1e3)
        misses = np.append(1.0, result.miss_rates)
        lines += axes.step(alarms, np.append(misses, misses[-1]).clip(1e-3), where="post")
        plain_name = name.replace("$", r"\$")  # text, not mathematics
        labels.append(f"{result.miss_rate:.1%}  {plain_name}")
    axes.axvspan(1e-2, 1, color="0.95", zorder=0)
    axes.set(
        xscale="log", yscale="log", xlim=(3e-3, 10), xlabel="false positives per image", ylabel="miss rate"
    )
    lowest = min(result.miss_rates.min(initial=1) for result in results.values())
    ticks = [tick for tick in (0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 1) if tick >= min(lowest / 2, 0.05)]
    axes.set_yticks(ticks, [f"{tick:.0%}" for tick in ticks])
    axes.set_yticks([], minor=True)
    axes.set_ylim(ticks[0], 1.02)
    axes.grid(color="0.85")
    axes.legend(lines, labels, title="log-average over the shaded range", loc="lower left")
    save_figure(figure, path)
