import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pvqcv import Codes, encode


@pytest.fixture
def codes():
    return encode(np.random.default_rng(0).normal(size=(4, 3, 5)), 6)


def test_decode_gives_each_point_its_length():
    assert_allclose(Codes([[3, -4], [0, 0], [7, 0]], [10, 0, 0]).decode(), [[6, -8], [0, 0], [0, 0]])


@pytest.mark.parametrize("gain", [1.7e308, 1e-307])
def test_decode_at_the_ends_of_float64(gain):
    assert_allclose(
        Codes([900_000_000, -1_200_000_000], gain).decode(), [0.6 * gain, -0.8 * gain], rtol=1e-15
    )


def test_k_comes_from_the_first_vector_with_pulses():
    assert Codes(np.int8([[0, 0], [-128, 127]]), [0, 1]).k == 255
    assert Codes(np.zeros((0, 3), int), [], k=4).k == 4


def test_the_arrays_are_copied_and_read_only():
    pulses, gain = np.int32([[1, 1]]), np.ones(1)
    codes = Codes(pulses, gain)
    pulses[:] = gain[:] = 9
    assert (codes.pulses.tolist(), codes.gain.tolist()) == ([[1, 1]], [1])
    for array in (codes.pulses, codes.gain, encode([[1, 2]], 2).pulses, codes[[0]].gain):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


@pytest.mark.parametrize(
    "index", [1, (1, 2), np.s_[::-2], np.s_[..., 0], np.s_[None], [3, 0], np.eye(4, 3, dtype=bool), np.s_[:0]]
)
def test_indexing_acts_on_the_leading_axes(codes, index):
    by_component = [component[index] for component in np.moveaxis(codes.decode(), -1, 0)]
    assert_array_equal(codes[index].decode(), np.stack(by_component, axis=-1), strict=True)


def test_indexing_cannot_cut_a_vector(codes):
    with pytest.raises(IndexError):
        codes[0, 0, :2]


def test_length_and_iteration(codes):
    assert len(codes) == 4
    assert_array_equal([code.pulses for code in codes], codes.pulses)
    with pytest.raises(TypeError, match="single vector"):
        iter(codes[0, 0])


def test_pickling(codes):
    copy = pickle.loads(pickle.dumps(codes))
    assert repr(copy) == "<Codes of shape (4, 3) on P(5, 6)>"
    assert_array_equal(copy.decode(), codes.decode())
    assert not copy.pulses.flags.writeable


@pytest.mark.parametrize(
    ("pulses", "gain", "k", "message"),
    [
        ([[1, 1], [1, -2]], [1, 1], None, r"pulses\[1\] sum to 3, not to k = 2"),
        ([1, 1], 1, 3, "pulses sum to 2, not to k = 3"),
        ([1, 1], 1, 2.0, "k must be a whole number"),
        ([2**30, 2**30], 1, None, "k must be a whole number"),
        ([0, 0], 0, None, "k must be given"),
        ([[1, 1], [0, 0]], [1, 1], None, r"gain\[1\] must be 0"),
        ([1.0, 1.0], 1, None, "must be integers"),
        ([2**32 + 1, 1], 1, None, "must lie between"),
        (np.int32([-(2**31), 1]), 1, None, "must lie between"),
        (3, 1, None, r"shape \(\.\.\., N\)"),
        ([[1, 1]], 1, None, r"gain must have shape \(1,\)"),
        ([[1, 1]], [-1], None, r"gain\[0\] is negative"),
        ([1, 1], np.nan, None, "gain is nan"),
    ],
)
def test_invalid_codes_are_refused(pulses, gain, k, message):
    with pytest.raises(ValueError, match=message):
        Codes(pulses, gain, k)
