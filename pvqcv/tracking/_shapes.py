"""Lines to cross and zones to be in."""

import math
from dataclasses import dataclass
from itertools import combinations
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pvqcv._native import tracking
from pvqcv.core._internal import real_array

from ._arguments import MAX_COORDINATE, Floats

Point = tuple[float, float]


@dataclass(frozen=True, init=False)
class Line:
    """A segment at which crossings are counted.

    Going "in" is crossing from left to right if the line is drawn downwards, and upwards if it is drawn
    from left to right, as in supervision. Swap the ends to swap the directions.

    Parameters
    ----------
    points : array_like, shape (2, 2) or (4,)
        The x and y of both ends, in pixels.

    Attributes
    ----------
    points : tuple of (x, y)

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

    def __init__(self, points: ArrayLike) -> None:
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
        The x and y of three or more corners in pixels, in order, either way round.

    Attributes
    ----------
    points : tuple of (x, y)
        The corners, without repeats.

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

    def __init__(self, points: ArrayLike) -> None:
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

    def contains(self, points: ArrayLike) -> NDArray[np.bool_]:
        """Tell which points are inside or on the edge.

        Parameters
        ----------
        points : array_like, shape (n, 2)
            x and y, in pixels.

        Returns
        -------
        ndarray of bool, shape (n,)

        Raises
        ------
        ValueError
            If `points` has another shape.
        """
        array = real_array(points, "points").astype(np.float64)
        if array.size and (array.ndim != 2 or array.shape[1] != 2):
            raise ValueError(f"points must have shape (n, 2); got {array.shape}")
        return fast_distances_outside(self, array) == 0


Shape = TypeVar("Shape", Line, Zone)


def placed(shape: Shape, first_size: tuple[int, int], size: tuple[int, int]) -> Shape:
    """The shape in a frame of this width and height.

    If its numbers all lie within 0 to 1 they are fractions, and otherwise pixels of a frame of `first_size`.
    """
    points = np.array(shape.points)
    given_in = (1, 1) if points.min() >= 0 and points.max() <= 1 else first_size
    return shape if given_in == size else type(shape)((points * size / given_in).round(6))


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
