"""What every format's reader gives: its subsets, and their labels as written."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple


class Category(NamedTuple):
    name: str
    number: str | None = None


class Label(NamedTuple):
    where: str  # the file and the place in it, for messages
    category: Category
    box: tuple[float, float, float, float]  # x1, y1, x2, y2 on pixel edges, from 0
    ignored: bool = False


class Record(NamedTuple):
    """The labels of one image."""

    source: Path
    image: Path
    labels: list[Label]
    size: tuple[float, float] | None = None  # the width and height that the labels claim
    fractions: bool = False  # the boxes are fractions of the image's size


class Notes:
    """What a reader learns besides its records."""

    def __init__(self) -> None:
        self.categories: set[Category] = set()  # that the data set declares, whether or not they occur
        self.left_out: dict[str, list[str]] = defaultdict(list)  # the places, for each kind of thing
        self.remarks: list[str] = []

    def leave_out(self, kind: str, where: object) -> None:
        self.left_out[kind].append(str(where))

    def warnings(self) -> list[str]:
        return self.remarks + [
            f"left out {kind}: {', '.join(places[:3])}"
            + (f" and {len(places) - 3:,} more" if len(places) > 3 else "")
            for kind, places in self.left_out.items()
        ]


class IncompleteError(ValueError):
    """A subset is there, but all its labels or all its images were not published or not exported."""


class Subset(NamedTuple):
    """Images that a data set keeps together: one COCO file, one list, or one folder."""

    name: str
    split: str | None  # train, trainval, val or test, if its name says so
    source: Path  # the file or folder that defines it
    read: Callable[[Notes], list[Record]]
    is_listed: bool = False  # by an index, and not merely by a name


class Layout(NamedTuple):
    subsets: list[Subset]
    files: list[Path]  # the indexes and label files, with the most telling first


def numbers(values: Sequence[Any], count: int, where: str) -> list[float]:
    try:
        if not isinstance(values, str) and len(values) == count:
            return [float(value) for value in values]
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(f"{where}: expected {count} numbers, with a point for decimals; got {str(values)[:80]}")


def identifier(value: object) -> str:
    """One spelling for 3, 3.0 and "3", which tables and scripts turn into each other."""
    text = str(value).strip()
    whole, point, decimals = text.partition(".")
    return whole if point and whole.lstrip("-").isdigit() and not decimals.strip("0") else text


def is_true(value: object) -> bool:
    return identifier(value).lower() in ("1", "true", "yes")
