"""Saving a plot in the format that its name gives."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from ._atomic import atomic_writer

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PLOT_SUFFIXES = (".png", ".svg", ".pdf")


def save_figure(figure: "Figure", path: str | os.PathLike[str]) -> None:
    with atomic_writer(path) as stream:
        figure.savefig(stream, format=Path(path).suffix[1:].lower())
