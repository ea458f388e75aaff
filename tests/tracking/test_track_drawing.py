import numpy as np
import pytest

from pvqcv.tracking import Counter, Line, Trails, Zone, draw_preview, draw_tracks

BLACK = np.zeros((240, 320, 3), np.uint8)


def test_each_id_keeps_a_colour_of_its_own(people):
    found = people((50, 100), (150, 100), (250, 100))
    first, second = (draw_tracks(BLACK, found, ids)[100, [35, 135, 235]] for ids in ([1, 2, -1], [2, -1, 1]))
    np.testing.assert_array_equal(first[[1, 2, 0]], second)
    assert len(np.unique(first, axis=0)) == 3 and np.ptp(first[2]) == 0 and not BLACK.any()


def test_a_trail_is_short_and_stays_as_it_was_returned(people):
    trails = Trails(seconds=2)
    paths = [trails.update(people((30 + 25 * t, 100), (9, 9)), [4, -1], t) for t in range(10)]
    assert list(paths[-1]) == [4] and paths[0][4].tolist() == [[30, 140]]
    np.testing.assert_allclose(paths[-1][4], [[205, 140], [230, 140], [255, 140]], atol=0.1)
    drawn = draw_tracks(BLACK, people((255, 100)), [4], paths[-1])
    assert drawn[140, 215].any() and not drawn[140, 190].any()
    assert trails.update(people(), [], 20) == {} == trails._paths


def test_shapes_and_their_totals_are_drawn(people):
    counter = Counter([Line([100, 0, 100, 240])], [Zone([200, 100, 300, 100, 300, 200, 200, 200])])
    pictures = []
    for time, x in enumerate([50, 150]):
        counter.update(people((x, 100)), [1], time)
        pictures.append(draw_tracks(BLACK, people(), [], summary=counter.summary()))
    before, after = pictures
    assert before[200, 100].any() and before[150, 250].any() and not before[150, 170].any()
    assert before[120, 115].any() and not before[120, 85].any()  # the arrow points the way of "in"
    assert (before[:60] != after[:60]).any() and (before[60:] == after[60:]).all()


def test_the_preview_has_its_grid_at_round_coordinates():
    drawn = draw_preview(BLACK, ignored=[Zone([200, 160, 300, 160, 300, 230])])
    assert np.flatnonzero(drawn[75, 40:, 0]).tolist() == [x - 40 for x in range(50, 320, 50)]
    assert drawn[170, 280].argmax() == 2


@pytest.mark.parametrize("size", [(1, 1), (240, 320)])
@pytest.mark.parametrize("far", [500, 1e9])
def test_shapes_out_of_view_are_left_out(size, far):
    image = np.zeros(size, np.uint8)
    drawn = draw_preview(image, [Line([far, 0, far, far])], [Zone([-far, -far, -9, -far, -9, -9])])
    np.testing.assert_array_equal(drawn, draw_preview(image))
