"""Lines to cross and zones to be in."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pvqcv._native import tracking
from pvqcv.core._internal import real_array
from pvqcv.detection._internal import MAX_COORDINATE

from ._arguments import Floats

Point = tuple[float, float]
Size = tuple[int, int]  # width and height

MAX_NAME = 64
MAX_FRACTION = 5  # a shape may reach beyond the picture, and nobody fits into so few pixels


@dataclass(frozen=True, init=False)
class Line:
    """A segment at which crossings are counted.

    Going "in" is crossing from left to right if the line is drawn downwards, and upwards if it is drawn
    from left to right, as in supervision. Swap the ends to swap the directions.

    Parameters
    ----------
    points : array_like, shape (2, 2) or (4,)
        The x and y of both ends: in pixels, or in fractions of the frame if all lie within -5 to 5.
    name : str, optional
        For events, summaries and drawings. Without one, a line goes by its place in the list, from 1.

    Attributes
    ----------
    points : tuple of (x, y)
    name : str or None

    Raises
    ------
    ValueError
        Unless these are two different, finite points.

    Examples
    --------
    >>> Line([300, 0, 300, 576])
    Line(points=((300.0, 0.0), (300.0, 576.0)))
    """

    points: tuple[Point, ...]
    name: str | None = field(repr=False)

    def __init__(self, points: ArrayLike, name: str | None = None) -> None:
        object.__setattr__(self, "name", None if name is None else checked_name(name))
        ends = _checked_points(points, "a line")
        if len(ends) != 2:
            raise ValueError(f"a line takes 4 numbers, X1,Y1,X2,Y2; got {2 * len(ends)}")
        if math.dist(*ends) < 1e-9:
            raise ValueError(f"a line needs two different ends; both are {_text(ends[0])}")
        object.__setattr__(self, "points", tuple(ends))


@dataclass(frozen=True, init=False)
class Zone:
    """A polygon in which people are counted. It may be concave, and reach beyond the picture.

    Parameters
    ----------
    points : array_like, shape (n, 2) or (2n,)
        The x and y of three or more corners, in order, either way round: in pixels, or in fractions of the
        frame if all lie within -5 to 5.
    name : str, optional
        For events, summaries and drawings. Without one, a zone goes by its place in the list, from 1.

    Attributes
    ----------
    points : tuple of (x, y)
        The corners, without repeats.
    name : str or None

    Raises
    ------
    ValueError
        If the corners are too few, not finite or in one line, or if two edges cross.

    Examples
    --------
    >>> Zone([0, 0, 100, 0, 0, 100]).contains([[10, 10], [50, 50], [90, 90]])
    array([ True,  True, False])
    """

    points: tuple[Point, ...]
    name: str | None = field(repr=False)

    def __init__(self, points: ArrayLike, name: str | None = None) -> None:
        object.__setattr__(self, "name", None if name is None else checked_name(name))
        given = _checked_points(points, "a zone")
        corners = [point for index, point in enumerate(given) if point != given[(index + 1) % len(given)]]
        if len(set(corners)) < 3:
            raise ValueError(
                f"a zone needs 3 or more different corners, X1,Y1,X2,Y2,X3,Y3...; got {len(set(given))}"
            )
        if not any(_turn(corners[0], corners[1], corner) for corner in corners):
            raise ValueError("a zone needs an area, but its corners lie in one line")
        for (a, b), (c, d) in combinations(zip(corners, corners[1:] + corners[:1], strict=True), 2):
            if _turn(a, b, c) * _turn(a, b, d) < 0 and _turn(c, d, a) * _turn(c, d, b) < 0:
                raise ValueError(
                    f"a zone's edges must not cross, but {_text(a)} to {_text(b)} crosses "
                    f"{_text(c)} to {_text(d)}; list the corners in order around it"
                )
        object.__setattr__(self, "points", tuple(corners))

    def contains(self, points: ArrayLike, size: Size | None = None) -> NDArray[np.bool_]:
        """Tell which points are inside or on the edge.

        Parameters
        ----------
        points : array_like, shape (n, 2)
            x and y, in pixels.
        size : (int, int), optional
            The frame's width and height, which a zone in fractions needs.

        Returns
        -------
        ndarray of bool, shape (n,)

        Raises
        ------
        ValueError
            If `points` has another shape, or `size` is needed.
        """
        array = real_array(points, "points").astype(np.float64)
        if array.size and (array.ndim != 2 or array.shape[1] != 2):
            raise ValueError(f"points must have shape (n, 2); got {array.shape}")
        return placed(self, size, size)._holds(array)

    def _holds(self, points: ArrayLike) -> NDArray[np.bool_]:
        return fast_distances_outside(self, points) == 0


Shape = TypeVar("Shape", Line, Zone)


def checked_name(name: str) -> str:
    if not isinstance(name, str):
        raise TypeError(f"a name must be text; got {name!r}")
    if not (name.strip() and name.isprintable() and len(name) <= MAX_NAME):
        raise ValueError(f"the name {name[: MAX_NAME + 1]!r} must be one line of 1 to {MAX_NAME} characters")
    return name


def as_shapes(kind: type[Shape], given: Mapping[str, Any] | Iterable[Any]) -> tuple[Shape, ...]:
    """From a list of shapes or of their points, or from a mapping of names to either."""
    word, shapes = kind.__name__.lower(), []
    for name, each in given.items() if isinstance(given, Mapping) else ((None, each) for each in given):
        if isinstance(each, kind):
            shapes.append(each if name is None else kind(each.points, name))
        elif np.isscalar(each) or isinstance(each, Line | Zone):
            raise TypeError(
                f"expected a list of {kind.__name__}(points), or a list of shapes that are each a list of "
                f"numbers, but it holds {each!r}"
            )
        else:
            shapes.append(kind(each, name))
    names = [str(label) for label in labels(shapes)]
    if len(set(names)) < len(names):
        raise ValueError(f"two {word}s are called {max(names, key=names.count)}")
    return tuple(shapes)


def labels(shapes: Iterable[Line | Zone]) -> list[str | int]:
    """Each one's name, or else its number."""
    return [shape.name or number for number, shape in enumerate(shapes, 1)]


def described(shape: Line | Zone) -> dict[str, Any]:
    """How a summary begins."""
    return ({"name": shape.name} if shape.name else {}) | {"points": [list(each) for each in shape.points]}


def title(kind: str, number: int, name: str | None) -> str:
    """What a drawing or a report calls a shape."""
    return name or f"{kind} {number}"


def is_in_fractions(shape: Line | Zone) -> bool:
    return all(abs(number) <= MAX_FRACTION for point in shape.points for number in point)


def placed(shape: Shape, first_size: Size | None, size: Size | None) -> Shape:
    """The shape in a frame of this size. Unless it is in fractions, it is in pixels of `first_size`."""
    given_in = (1, 1) if is_in_fractions(shape) else first_size
    if given_in == size:
        return shape
    if size is None:
        raise ValueError(f"{shape} is in fractions of the frame, so give size=(width, height)")
    return type(shape)((np.array(shape.points) * size / given_in).round(6), shape.name)


def fast_distances_outside(zone: Zone, points: ArrayLike) -> Floats:
    return tracking.distances_outside(
        np.array(zone.points), np.ascontiguousarray(points, np.float64).reshape(-1, 2)
    )


def distances_outside(zone: Zone, points: Floats) -> Floats:
    """Reference: how far each of (n, 2) points is from the zone: 0 for one inside."""
    corners = np.array(zone.points)
    ends = np.array(zone.points[1:] + zone.points[:1])
    dx, dy = (ends - corners).T
    x, y = points[:, :1] - corners[:, 0], points[:, 1:] - corners[:, 1]
    # A ray from a point inside meets an odd number of edges.
    meets = ((y < 0) != (points[:, 1:] < ends[:, 1])) & ((dx * y > dy * x) == (dy > 0))
    along = ((x * dx + y * dy) / (dx**2 + dy**2)).clip(0, 1)
    distances = np.hypot(x - along * dx, y - along * dy).min(axis=1)
    return np.where((meets.sum(axis=1) % 2 == 1) | (distances < 1e-9), 0.0, distances)


def line_coordinates(line: Line, point: Point) -> tuple[float, float]:
    """How far a point is along the line, from 0 to 1, and how many pixels to its "in" side."""
    (x1, y1), (x2, y2) = line.points
    dx, dy, x, y = x2 - x1, y2 - y1, point[0] - x1, point[1] - y1
    length = math.hypot(dx, dy)
    return (x * dx + y * dy) / length**2, (x * dy - y * dx) / length


def _checked_points(points: ArrayLike, name: str) -> list[Point]:
    array = real_array(points, name).astype(np.float64)
    if array.ndim == 1 and array.size % 2:
        raise ValueError(f"{name} takes an X and a Y for each point; got {array.size} numbers")
    if array.ndim != 1 and array.shape[1:] != (2,):
        raise ValueError(f"{name} takes points of shape (n, 2), or a flat list; got shape {array.shape}")
    if not np.abs(array).max(initial=0) <= MAX_COORDINATE:
        raise ValueError(f"{name} takes finite coordinates, within {MAX_COORDINATE:g} pixels of the origin")
    return [(x, y) for x, y in array.reshape(-1, 2).tolist()]


def _turn(a: Point, b: Point, c: Point) -> float:
    """Its sign tells on which side of a-b the point c lies."""
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])


def _text(point: Point) -> str:
    return f"({point[0]:g}, {point[1]:g})"
