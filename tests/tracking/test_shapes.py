import cv2
import numpy as np
import pytest

from pvqcv.tracking import Line, Zone
from pvqcv.tracking._shapes import distances_outside, fast_distances_outside


@pytest.mark.parametrize(
    ("shape", "points", "message"),
    [
        (Line, [1, 2, 3], "an X and a Y"),
        (Line, [1, 2, 3, 4, 5, 6], "4 numbers"),
        (Line, [], "4 numbers"),
        (Line, [1, 2, 1, 2], "two different ends"),
        (Line, [1, 2, 3, np.nan], "finite"),
        (Line, [1, 2, 3, 1e30], "finite"),
        (Line, "1,2,3,4", "real numbers"),
        (Line, 5, "shape"),
        (Zone, [], "3 or more"),
        (Zone, [0, 0, 9, 9], "3 or more"),
        (Zone, [0, 0, 9, 9, 0, 0, 9, 9], "3 or more"),
        (Zone, [0, 0, 4, 4, 9, 9], "one line"),
        (Zone, [0, 0, 9, 0, 0, 9, 9, 9], r"\(9, 0\) to \(0, 9\) crosses \(9, 9\) to \(0, 0\)"),
        (Zone, [[0, 0, 1], [9, 0, 1], [0, 9, 1]], "shape"),
    ],
)
def test_a_bad_shape_is_explained(shape, points, message):
    with pytest.raises(ValueError, match=message):
        shape(points)


def test_the_spellings_of_a_shape_are_equal():
    assert Line([1, 2, 3, 4]) == Line(np.array([[1, 2], [3, 4]]))
    assert Zone([0, 0, 9, 0, 9, 0, 0, 9, 0, 0]) == Zone([(0, 0), (9, 0), (0, 9)])


@pytest.mark.parametrize("way", [1, -1])
def test_a_concave_zone_agrees_with_opencv(way):
    corners = np.float32([[2, 2], [18, 2], [18, 15], [10, 7], [4, 18], [2, 7]])[::way].copy()
    points = np.mgrid[:21, :21].reshape(2, -1).T.astype(float)
    expected = np.array([cv2.pointPolygonTest(corners, tuple(point), True) for point in points])
    np.testing.assert_array_equal(Zone(corners).contains(points), expected >= 0)
    np.testing.assert_allclose(distances_outside(Zone(corners), points), (-expected).clip(0), atol=1e-5)
    np.testing.assert_allclose(
        fast_distances_outside(Zone(corners), points), distances_outside(Zone(corners), points)
    )
    assert Zone(corners).contains([]).shape == (0,)
