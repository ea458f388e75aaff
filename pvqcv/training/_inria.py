"""INRIA's folder layout and its PASCAL 1.00 annotations."""

import os
import re
from pathlib import Path

import numpy as np

from ._dataset import Dataset, LabelledImage

_SUFFIXES = {".png", ".jpg", ".jpeg"}
_BOX = re.compile(r"^Bounding box for object.*:\s*\((-?\d+),\s*(-?\d+)\)\s*-\s*\((-?\d+),\s*(-?\d+)\)", re.M)


def load_dataset(path: str | os.PathLike[str], part: str) -> Dataset:
    """Read a folder with `pos` and `annotations` in it. Given INRIA's root, `part` picks Train or Test."""
    folder = Path(path)
    if (folder / part.title()).is_dir():
        folder /= part.title()
    pictures = {picture.stem: picture for picture in _pictures(folder / "pos")}
    images = []
    for annotation in sorted((folder / "annotations").glob("*.txt")):
        if annotation.stem not in pictures:
            raise ValueError(f"{annotation}: there is no image of that name in {folder / 'pos'}")
        corners = np.array(_BOX.findall(annotation.read_text("latin-1")), float).reshape(-1, 4)
        images.append(LabelledImage(pictures[annotation.stem], corners + np.array([0, 0, 1, 1])))
    if not images:
        raise ValueError(f"{folder}: no annotations; expected the folders pos, annotations and neg")
    return Dataset(images, _pictures(folder / "neg"))


def _pictures(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("*") if path.suffix.lower() in _SUFFIXES)
