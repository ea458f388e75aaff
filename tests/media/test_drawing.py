from itertools import combinations

import numpy as np
import pytest

from pvqcv.media import blur_boxes, draw_boxes
from pvqcv.media.drawing._labels import Label, place_labels

BLACK = np.zeros((100, 120, 3), np.uint8)


@pytest.mark.parametrize("shape", [(100, 120), (100, 120, 1), (100, 120, 3), (100, 120, 4)])
def test_an_outline_is_drawn_on_a_bgr_copy(shape):
    image = np.zeros(shape, np.uint8)
    drawn = draw_boxes(image, [[20, 30, 60, 90]])
    assert drawn.shape == (100, 120, 3)
    assert all(drawn[y, x].any() for x, y in [(20, 60), (59, 60), (40, 30), (40, 89)])
    assert not drawn[33:87, 23:57].any() and not drawn[:28].any()
    assert not image.any()


def test_a_score_sits_above_its_box_but_inside_the_picture():
    assert draw_boxes(BLACK, [[20, 30, 60, 90]], [1.5])[20:28, 20:40].any()
    assert draw_boxes(BLACK, [[112, 0, 120, 90]], [1.5])[3:10, 95:108].any()


@pytest.mark.parametrize("xyxy", [[], np.empty((0, 4)), [[1e12, 1e12, 2e12, 2e12]]])
def test_no_box_in_view_changes_nothing(xyxy):
    np.testing.assert_array_equal(draw_boxes(BLACK, xyxy), BLACK)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((BLACK / 255, []), "uint8"),
        ((BLACK[..., :2], []), "BGR"),
        ((BLACK, [1, 2, 3, 4]), "xyxy"),
        ((BLACK, [[1, 2, 3, np.nan]]), "finite"),
        ((BLACK, [[1, 2, 3, 4]], [0.5, 0.4]), "one for each box"),
    ],
)
def test_bad_arrays_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        draw_boxes(*arguments)


@pytest.mark.parametrize("corner", [(0, 0), (150, 100), (900, 900)])
def test_labels_on_one_spot_keep_clear_of_each_other(corner):
    placed = place_labels([Label(str(7**n), corner, (9, 9, 9), 1) for n in range(5)] * 40, 200, 300)
    assert [label.text for label, _ in placed[:5]] == ["1", "7", "49", "343", "2401"]
    assert all(
        0 <= left < right <= 300 and 0 <= top < bottom <= 200 for _, (left, top, right, bottom) in placed
    )
    for (_, a), (_, b) in combinations(placed, 2):
        assert a[2] <= b[0] or b[2] <= a[0] or a[3] <= b[1] or b[3] <= a[1]


@pytest.mark.parametrize("zoom", [1, 8])
def test_blur_removes_the_detail_of_near_and_far_people_and_nothing_else(zoom):
    squares = (np.indices((50, 60)).sum(axis=0) % 2 * 255).astype(np.uint8)
    image = squares.repeat(2 * zoom, axis=0).repeat(2 * zoom, axis=1)
    blurred = blur_boxes(image, zoom * np.array([[-9, 30, 30, 90], [500, 500, 600, 600]]))[..., 0]
    assert np.ptp(blurred[26 * zoom : 94 * zoom, : 34 * zoom]) < 20
    np.testing.assert_array_equal(blurred[:, 36 * zoom :], image[:, 36 * zoom :])
