"""Pictures of tracks, lines and zones."""

from collections.abc import Iterable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from pvqcv.detection._internal import PERSON, Detections, checked_boxes
from pvqcv.media._internal import Canvas, Pixels

from ._arguments import checked_ids
from ._shapes import Line, Zone, as_shapes, placed, title

_LINE_COLOUR, _ZONE_COLOUR, _IGNORED_COLOUR = (0, 240, 255), (255, 220, 90), (110, 110, 255)


def draw_tracks(
    image: Pixels,
    detections: Detections,
    ids: ArrayLike,
    trails: Mapping[int, ArrayLike] | None = None,
    summary: Mapping[str, Any] | None = None,
    *,
    class_name: str = "person",
) -> Pixels:
    """Draw each person's box and id in a colour of their own. Labels move aside for each other.

    Parameters
    ----------
    image : ndarray of uint8
        Grey, BGR or BGRA.
    detections : Detections
        The n boxes to draw.
    ids : array_like of int, shape (n,)
        A box with a negative id is drawn thin and grey.
    trails : mapping, optional
        As `Trails.update` returns it.
    summary : mapping, optional
        As `Counter.summary` returns it. Its lines and zones are drawn with their names and counts.
        An arrow on each line points "in".
    class_name : str
        What is counted, for the total in the corner.

    Returns
    -------
    ndarray of uint8, shape (height, width, 3)
        A BGR copy.

    Raises
    ------
    TypeError, ValueError
        If an array has another type or shape.
    """
    boxes = checked_boxes(detections)
    numbers = checked_ids(ids, len(boxes))
    canvas = Canvas(image)
    if summary is not None:
        canvas.label(
            f"{'people' if class_name == PERSON else class_name} {summary['people']}",
            (canvas.pixels.shape[1], 0),
            large=True,
        )
        for number, zone in enumerate(summary["zones"], 1):
            name = title("zone", number, zone.get("name"))
            canvas.polygon(zone["points"], _ZONE_COLOUR, f"{name}: {zone['occupancy']}")
        for number, line in enumerate(summary["lines"], 1):
            name = title("line", number, line.get("name"))
            canvas.line(line["points"], _LINE_COLOUR, f"{name}: in {line['in']}, out {line['out']}")
    canvas.tracks(boxes, numbers, trails or {})
    return canvas.finish()


def draw_preview(
    image: Pixels, lines: Iterable[Line] = (), zones: Iterable[Zone] = (), ignored: Iterable[Zone] = ()
) -> Pixels:
    """Draw a numbered grid and the shapes, so that coordinates are easy to read off.

    Parameters
    ----------
    image : ndarray of uint8
        Grey, BGR or BGRA.
    lines : iterable of Line
        An arrow on each points "in".
    zones, ignored : iterable of Zone
        Drawn in blue and in red.

    Returns
    -------
    ndarray of uint8, shape (height, width, 3)
        A BGR copy.

    Raises
    ------
    ValueError
        If the image has another type or shape.
    """
    canvas = Canvas(image)
    canvas.grid()
    size = canvas.pixels.shape[1], canvas.pixels.shape[0]
    for name, colour, polygons in (("zone", _ZONE_COLOUR, zones), ("ignore", _IGNORED_COLOUR, ignored)):
        for number, zone in enumerate(as_shapes(Zone, polygons), 1):
            canvas.polygon(placed(zone, size, size).points, colour, title(name, number, zone.name))
    for number, line in enumerate(as_shapes(Line, lines), 1):
        canvas.line(placed(line, size, size).points, _LINE_COLOUR, title("line", number, line.name))
    return canvas.finish()
