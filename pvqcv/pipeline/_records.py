"""One frame's results without its picture, and their form in JSON Lines."""

import json
from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Record(NamedTuple):
    source: str
    frame: int
    time: float
    boxes: list[list[float]]
    scores: list[float]


class Format(NamedTuple):
    """A kind of result file: the header, each record's text with separators between, and the footer."""

    text: Callable[[Record], str]
    header: str = ""
    separator: str = ""
    footer: str = ""


JSON_LINES = Format(lambda record: json.dumps(record._asdict()) + "\n")


def parse_record(line: bytes) -> Record:
    """Raises ValueError for any other line."""
    try:
        record = Record(**json.loads(line))
    except (TypeError, RecursionError):
        raise ValueError("not a record") from None
    if not isinstance(record.source, str):
        raise ValueError("not a record")
    return record


def shortest_decimals(values: np.ndarray) -> list[float]:
    """0.1 and not 0.10000000149011612: both read back as the same float32."""
    return [float(str(value)) for value in values]


def corner_and_size(box: list[float], origin: int = 0) -> list[float]:
    """Left, top, width and height, to a thousandth of a pixel."""
    x1, y1, x2, y2 = box
    return [round(value, 3) for value in (x1 + origin, y1 + origin, x2 - x1, y2 - y1)]
