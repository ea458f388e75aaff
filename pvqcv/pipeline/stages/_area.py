"""The part of the picture in which people are wanted."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import cv2
import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from pvqcv.tracking._internal import Line, Zone

Rectangle = tuple[int, int, int, int]
Size = tuple[int, int]  # width and height

_SLACK = 2  # pixels; more than drawing a polygon can be off


@dataclass(frozen=True)
class Area:
    """Inside any of `zones`, or anywhere if there are none; and outside all of `ignored`."""

    zones: "tuple[Zone, ...]" = ()
    ignored: "tuple[Zone, ...]" = ()

    @property
    def is_everything(self) -> bool:
        return not (self.zones or self.ignored)

    def holds(self, xyxy: np.ndarray) -> NDArray[np.bool_]:
        """Which of (n, 4) boxes have their centre here."""
        centres = (xyxy[:, :2].astype(np.float64) + xyxy[:, 2:]) / 2
        inside = np.full(len(centres), not self.zones)
        for zone in self.zones:
            inside |= zone.contains(centres)
        for zone in self.ignored:
            inside &= ~zone.contains(centres)
        return inside


def checked_shapes(name: str, shapes: Sequence[Any]) -> tuple[Any, ...]:
    """Lines if that is the name, and else zones: from such objects, or from their points."""
    if not len(shapes):
        return ()
    from pvqcv.tracking._internal import Line, Zone

    kind = Line if name == "lines" else Zone
    if any(np.isscalar(each) for each in shapes):
        raise TypeError(f"{name} must be a list of shapes, each a list of numbers; got {shapes!r}")
    return tuple(each if isinstance(each, kind) else kind(each) for each in shapes)


def placed_shapes(shapes: tuple[Any, ...], first_size: Size, size: Size) -> tuple[Any, ...]:
    """In the pixels of a frame of this size."""
    if not shapes:
        return ()
    from pvqcv.tracking._internal import placed

    return tuple(placed(shape, first_size, size) for shape in shapes)


@lru_cache(maxsize=32)
def placed_area(area: Area, first_size: Size, size: Size) -> Area:
    return Area(placed_shapes(area.zones, first_size, size), placed_shapes(area.ignored, first_size, size))


@lru_cache(maxsize=32)
def bounding_rectangle(area: Area, height: int, width: int) -> Rectangle:
    """Left, top, right and bottom around the area's part of a frame. Raises ValueError if it has none."""
    mask = np.full((height, width), not area.zones, np.uint8)
    for zones, value in ((area.zones, 1), (area.ignored, 0)):
        for zone in zones:
            cv2.fillPoly(mask, [_corners(zone)], (value,))
    x, y, columns, rows = cv2.boundingRect(mask)
    if not columns:
        raise ValueError(f"--zone and --ignore leave nothing of the {width}x{height} picture to search")
    right, bottom = min(x + columns + _SLACK, width), min(y + rows + _SLACK, height)
    return max(x - _SLACK, 0), max(y - _SLACK, 0), right, bottom


def check_shapes(lines: Sequence[Any], zones: Sequence[Any], ignore: Sequence[Any], size: Size) -> None:
    """Raise the ValueError that a count with these shapes would, at a first frame of this size."""
    shapes = checked_shapes("lines", lines) + checked_shapes("zones", zones)
    check_in_picture(placed_shapes(shapes, size, size), size[1], size[0])
    bounding_rectangle(placed_area(Area((), checked_shapes("ignore", ignore)), size, size), size[1], size[0])


def check_in_picture(shapes: "Iterable[Line | Zone]", height: int, width: int) -> None:
    """Raise ValueError for a shape that nobody in the picture can reach."""
    for shape in shapes:
        corners = [(int(x), int(y)) for x, y in _corners(shape)]
        edges = zip(corners, corners[1:] + corners[:1], strict=True)
        if any(cv2.clipLine((0, 0, width + 1, height + 1), *edge)[0] for edge in edges):
            continue
        if not (hasattr(shape, "contains") and shape.contains([[0, 0]])[0]):
            numbers = ",".join(f"{number:g}" for point in shape.points for number in point)
            kind = type(shape).__name__.lower()
            raise ValueError(f"the {kind} {numbers} lies outside the {width}x{height} picture")


def _corners(shape: "Line | Zone") -> NDArray[np.int32]:
    return np.rint(shape.points).astype(np.int32)
