"""A plot of estimates over K or resolution."""

import os
from collections.abc import Callable
from typing import Any

from pvqcv.core._internal import save_figure

from ._costs import resource_names
from ._estimate import Estimate

SWEEPS: dict[str, dict[str, dict[str, int]]] = {
    "k": {str(k): {"k": k} for k in (4, 8, 12, 16, 24, 32, 48, 64)},
    "resolution": {
        f"{width}x{height}": {"width": width, "height": height}
        for width, height in ((320, 240), (640, 480), (1280, 720), (1920, 1080), (2560, 1440), (3840, 2160))
    },
}


def sweep(estimate_with: Callable[..., Estimate], over: str) -> dict[str, Estimate]:
    """Estimates by label. Those that are refused, such as frames too small for a person, are left out."""
    estimates, refusal = {}, None
    for label, changes in SWEEPS[over].items():
        try:
            estimates[label] = estimate_with(**changes)
        except ValueError as error:
            refusal = error
    if refusal and not estimates:
        raise refusal
    return estimates


def plot(estimates: dict[str, Estimate], over: str, path: str | os.PathLike[str]) -> None:
    from matplotlib.figure import Figure

    first = next(iter(estimates.values()))
    series = [list(estimates.values()), [e.conventional for e in estimates.values() if e.conventional]]
    names = resource_names(first.logic_unit) | {"fps": "frames a second"}
    limits = first.available | {"fps": first.required_fps}
    figure = Figure(figsize=(9, 6), dpi=100, layout="constrained")
    for axes, key in zip(figure.subplots(2, 2).flat, ("luts", "dsps", "bram_blocks", "fps"), strict=True):
        for colour, designs in zip(("C0", "C1"), series, strict=True):
            _draw(axes, designs, key, colour)
        axes.axhline(
            limits[key], color="0.3", linestyle="--", label="the device's total, or the rate asked for"
        )
        axes.set_xticks(range(len(estimates)), estimates, fontsize=8)
        axes.set_xlabel("K" if over == "k" else over)
        axes.set_ylabel(names[key], parse_math=False)
        axes.set_ylim(0, 1.08 * axes.dataLim.ymax or 1)
        axes.grid(color="0.9")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    title = f"Estimates for {first.required_fps:g} fps on {first.device}. Hollow points do not fit."
    figure.suptitle(title, parse_math=False)
    save_figure(figure, path)


def _draw(axes: Any, designs: list[Estimate], key: str, colour: str) -> None:
    values = [getattr(design, key) for design in designs]
    axes.plot(values, color=colour, label=designs[0].architecture)
    faces = [colour if design.feasible else "white" for design in designs]
    axes.scatter(range(len(values)), values, facecolors=faces, edgecolors=colour, zorder=3)
