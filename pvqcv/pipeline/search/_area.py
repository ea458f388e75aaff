"""The part of the picture in which people are wanted."""

from functools import lru_cache
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from pvqcv.tracking._internal import Line, Size, Zone, is_in_fractions, placed

from .._options import PipelineOptions

_SLACK = 2  # pixels; more than drawing a polygon can be off


class Area(NamedTuple):
    """Inside any of `within`, or anywhere if there are none; and outside all of `ignored`. In pixels."""

    within: tuple[Zone, ...]
    ignored: tuple[Zone, ...]

    def holds(self, xyxy: np.ndarray) -> NDArray[np.bool_]:
        """Which of (n, 4) boxes have their centre here."""
        centres = (xyxy[:, :2].astype(np.float64) + xyxy[:, 2:]) / 2
        inside = np.full(len(centres), not self.within)
        for zone in self.within:
            inside |= zone._holds(centres)
        for zone in self.ignored:
            inside &= ~zone._holds(centres)
        return inside


@lru_cache(maxsize=64)
def wanted_area(
    within: tuple[Zone, ...], ignored: tuple[Zone, ...], first_size: Size, size: Size
) -> Area | None:
    """None if that is the whole picture."""
    area = Area(*(tuple(placed(zone, first_size, size) for zone in zones) for zones in (within, ignored)))
    return area if within or ignored else None


@lru_cache(maxsize=64)
def bounding_rectangle(area: Area, size: Size) -> tuple[int, int, int, int]:
    """Left, top, right and bottom around the area's part of a frame. Raises ValueError if it has none."""
    width, height = size
    mask = np.full((height, width), not area.within, np.uint8)
    for zones, value in ((area.within, 1), (area.ignored, 0)):
        for zone in zones:
            cv2.fillPoly(mask, [_corners(zone)], (value,))
    x, y, columns, rows = cv2.boundingRect(mask)
    if not columns:
        raise ValueError(f"--zone and --ignore leave nothing of the {width}x{height} picture to search")
    right, bottom = min(x + columns + _SLACK, width), min(y + rows + _SLACK, height)
    return max(x - _SLACK, 0), max(y - _SLACK, 0), right, bottom


def check_shapes(options: PipelineOptions, first_size: Size, size: Size) -> None:
    """Raise ValueError for a shape that lies outside a picture of this size, or if nothing of it is left."""
    width, height = size
    for shape in (*options.lines, *options.within, *options.zones, *options.ignore):
        axes = () if is_in_fractions(shape) else zip(*shape.points, strict=True)
        if any(max(axis) <= 1 and any(0 < number < 1 for number in axis) for axis in axes):
            raise ValueError(f"{_title(shape)} mixes fractions of the picture with pixels")
    for shape in (
        placed(each, first_size, size) for each in (*options.lines, *options.within, *options.zones)
    ):
        corners = [(int(x), int(y)) for x, y in _corners(shape)]
        edges = zip(corners, corners[1:] + corners[:1], strict=True)
        if any(cv2.clipLine((0, 0, width + 1, height + 1), *edge)[0] for edge in edges):
            continue
        if not (isinstance(shape, Zone) and shape._holds([[0, 0]])[0]):
            raise ValueError(f"{_title(shape)} lies outside the {width}x{height} picture")
    if area := wanted_area(options.within, options.ignore, first_size, size):
        bounding_rectangle(area, size)


def suit_any_size(options: PipelineOptions) -> bool:
    """Whether no picture is needed to check the shapes."""
    shapes = (*options.lines, *options.within, *options.zones)
    return not options.ignore and all(0 <= n <= 1 for each in shapes for point in each.points for n in point)


def _title(shape: Line | Zone) -> str:
    numbers = ",".join(f"{number:g}" for point in shape.points for number in point)
    return f"the {type(shape).__name__.lower()} {shape.name or numbers}"


def _corners(shape: Line | Zone) -> NDArray[np.int32]:
    return np.rint(shape.points).astype(np.int32)
