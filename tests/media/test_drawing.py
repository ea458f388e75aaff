import numpy as np
import pytest

from pvqcv.media import draw_boxes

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
