"""The reference against first principles. test_kernels.py then holds the kernels to the reference."""

import cv2
import numpy as np
import pytest

from pvqcv.detection._boxes import non_max_suppression
from pvqcv.detection.features import _cells, _pyramid
from pvqcv.detection.features._blocks import (
    Blocks,
    encode_blocks,
    inverse_norms,
    join_cells,
    normalise_blocks,
)
from pvqcv.detection.svm._scoring import largest_score, window_scores


def test_grey_is_opencvs(harsh_image):
    image = harsh_image(90, 120)
    np.testing.assert_array_equal(_pyramid.octaves(image, 1)[0], cv2.cvtColor(image, cv2.COLOR_BGR2GRAY))


def test_a_ramp_votes_for_its_own_direction():
    y, x = np.indices((6, 6))
    histogram = _cells.quarter_cells((3 * x + 5 * y).astype(np.uint8))[0, 0]
    expected = np.zeros(9)
    expected[3] = 16 * np.hypot(6, 10)  # 16 pixels, and a gradient spans two steps
    np.testing.assert_allclose(histogram, expected, atol=1.5)


def test_each_vote_is_split_between_its_two_nearest_directions(harsh_image):
    pixels = harsh_image(50, 74)[..., 0]
    gradients = np.stack(np.gradient(2.0 * pixels)[::-1], axis=-1)[1:-1, 1:-1]
    directions = _cells.DIRECTIONS / np.hypot(*_cells.DIRECTIONS.T)[:, None]
    circle = np.concatenate([directions, -directions])
    votes = np.zeros((*gradients.shape[:2], 9))
    for place in np.ndindex(gradients.shape[:2]):
        for first in range(18):
            shares = np.linalg.solve(circle[[first, (first + 1) % 18]].T, gradients[place])
            if (shares > -1e-9).all():
                votes[place][[first % 9, (first + 1) % 9]] = shares
                break
    np.testing.assert_allclose(
        _cells.quarter_cells(pixels), votes.reshape(12, 4, 18, 4, 9).sum((1, 3)), atol=2.5
    )


def test_a_block_worked_by_hand():
    histogram = np.zeros((1, 1, 36), int)
    histogram[0, 0, [0, 1, 35]] = 600, 100, 300  # running sums of 2.4, 2.8 and 4 pulses
    pulses, scales = encode_blocks(histogram, 4, gain_floor_bits=9)
    assert pulses[0, 0].tolist() == [2, 1] + [0] * 33 + [1]
    assert scales[0, 0] == round(32767 / 6**0.5)


@pytest.mark.parametrize("k", [1, 7, 20, 126])
def test_every_total_gets_exactly_k_pulses(k):
    histograms = np.zeros((1, 50_000, 36), np.uint16)
    totals = np.arange(50_000)
    histograms[0, :, 3], histograms[0, :, 35] = totals // 3, totals - totals // 3
    pulses, scales = encode_blocks(histograms, k, 9)
    assert (pulses[0, 1:].sum(axis=-1) == k).all()
    assert not pulses[0, 0].any() and scales[0, 0] == 0


@pytest.mark.parametrize("describe", [lambda h: encode_blocks(h, 20, 9), lambda h: normalise_blocks(h, 9)])
def test_faint_noise_stays_faint_and_texture_has_length_one(describe):
    def lengths(contrast):
        pixels = np.random.default_rng(0).integers(0, contrast, (74, 74)).astype(np.uint8)
        return np.linalg.norm(describe(join_cells(_cells.cells(pixels))).decode(), axis=-1)

    assert lengths(1).max() == 0
    assert lengths(2).max() < 0.25
    np.testing.assert_allclose(lengths(64), 1, atol=0.015)


def test_scores_are_equation_6():
    random = np.random.default_rng(0)
    pulses = random.multinomial(20, np.full(36, 1 / 36), (16, 9)).astype(np.uint8)
    weights = random.integers(-50, 50, (15, 7, 36)).astype(np.int8)
    scores = window_scores(Blocks(pulses, inverse_norms(20)[(pulses.astype(int) ** 2).sum(-1)]), weights)
    features = pulses / np.linalg.norm(pulses, axis=-1, keepdims=True)
    expected = [[(features[y : y + 15, x : x + 7] * weights).sum() for x in range(3)] for y in range(2)]
    np.testing.assert_allclose(scores, expected, atol=12)  # 105 terms, each rounded to a whole number
    assert np.abs(scores).max() < largest_score(weights)


def test_suppression_by_smaller_box_and_by_union():
    boxes = np.array([[0, 0, 40, 100], [10, 50, 30, 100], [2, 0, 42, 100], [30, 0, 70, 100]], float)
    assert non_max_suppression(boxes, 0.65, by_union=False).tolist() == [0, 3]
    assert non_max_suppression(boxes, 0.65, by_union=True).tolist() == [0, 1, 3]
