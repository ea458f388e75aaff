"""What every format's reader gives: labels as written, before their images are found."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple


class Label(NamedTuple):
    where: str  # the file and the place in it, for messages
    names: tuple[str, ...]  # of its class: the name, then the number if it has one
    box: tuple[float, float, float, float]  # x1, y1, x2, y2 on pixel edges, from 0
    ignored: bool = False


class Record(NamedTuple):
    """The labels of one image."""

    source: Path
    image_names: tuple[str, ...]  # to try in turn; each may have folders
    labels: list[Label]
    size: tuple[float, float] | None = None  # the width and height that the labels claim
    fractions: bool = False  # the boxes are fractions of the image's size
    image: Path | None = None  # if it is known already


def numbers(values: Sequence[Any], count: int, where: str) -> list[float]:
    try:
        if not isinstance(values, str) and len(values) == count:
            return [float(value) for value in values]
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(f"{where}: expected {count} numbers, with a point for decimals; got {str(values)[:80]}")
