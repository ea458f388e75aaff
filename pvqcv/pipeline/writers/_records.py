"""One frame's results without its picture, and their form in JSON Lines."""

import json
from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from .._result import Result

Item = TypeVar("Item")


class Record(NamedTuple):
    source: str
    frame: int
    time: float
    boxes: list[list[float]]
    scores: list[float]
    ids: list[int] | None = None  # only when people are tracked
    confidence: list[float] | None = None  # version 0.1 wrote none


class Format(NamedTuple, Generic[Item]):
    """A kind of result file: the header, each item's text with separators between, and the footer."""

    text: Callable[[Item], str]
    header: str = ""
    separator: str = ""
    footer: str = ""


def record_of(result: Result) -> Record:
    found, ids = result.detections, None if result.ids is None else result.ids.tolist()
    boxes, scores = shortest_decimals(found.xyxy), shortest_decimals(found.scores)
    confidence = found.confidence.astype(float).round(4).tolist()
    return Record(result.source, result.index, result.time, boxes, scores, ids, confidence)


def _json_line(record: Record) -> str:
    return json.dumps({key: value for key, value in record._asdict().items() if value is not None}) + "\n"


JSON_LINES = Format(_json_line)


def parse_record(line: bytes) -> Record:
    """Raises ValueError for any other line."""
    try:
        record = Record(**json.loads(line))
    except (TypeError, RecursionError):
        raise ValueError("not a record") from None
    if not isinstance(record.source, str):
        raise ValueError("not a record")
    return record


def shortest_decimals(values: np.ndarray) -> list[Any]:
    """A vector or a matrix as lists, with 0.1 and not 0.10000000149011612: both read back as one float32."""
    numbers = [float(str(value)) for value in values.flat]
    if values.ndim == 1:
        return numbers
    columns = values.shape[1]
    return [numbers[start : start + columns] for start in range(0, len(numbers), columns)]


def corner_and_size(box: list[float], origin: int = 0) -> list[float]:
    """Left, top, width and height, to a thousandth of a pixel."""
    x1, y1, x2, y2 = box
    return [round(value, 3) for value in (x1 + origin, y1 + origin, x2 - x1, y2 - y1)]
