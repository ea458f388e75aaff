import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pvqcv

both_codebooks = pytest.mark.parametrize("signed", [True, False])


def points_in_order(n, k, signed):
    values = [*range(k + 1), *(range(-1, -k - 1, -1) if signed else ())]
    return np.array([p for p in itertools.product(values, repeat=n) if sum(map(abs, p)) == k])


def as_integers(packed):
    return [int.from_bytes(row.tobytes(), "little") for row in packed]


def test_known_counts():
    assert pvqcv.count_points(8, 4) == 2816  # paper section II
    assert type(pvqcv.count_points(np.int8(100), np.int8(100))) is int
    assert pvqcv.count_points(128, 32).bit_length() == 139
    assert pvqcv.count_points(2, 2**31 - 1) == 4 * (2**31 - 1)
    assert pvqcv.count_points(3, 2, signed=False) == 6


@both_codebooks
@pytest.mark.parametrize(("n", "k"), list(itertools.product(range(1, 6), range(5))))
def test_every_point_of_small_pyramids(n, k, signed):
    points = points_in_order(n, k, signed)
    indices = list(range(len(points)))
    assert pvqcv.count_points(n, k, signed=signed) == len(points)
    assert pvqcv.to_index(points, signed=signed).tolist() == indices
    assert np.array_equal(pvqcv.from_index(indices, n, k, signed=signed), points)
    packed = pvqcv.pack_pulses(points, k, signed=signed)
    assert as_integers(packed) == indices
    assert np.array_equal(pvqcv.unpack_pulses(packed, n, k, signed=signed), points)


@both_codebooks
@given(n=st.integers(1, 150), k=st.integers(1, 70), random=st.randoms(use_true_random=True))
def test_large_pyramids(n, k, signed, random):
    count = pvqcv.count_points(n, k, signed=signed)
    word_edges = [i for bits in (64, 128, 192) for i in (2**bits - 1, 2**bits) if i < count]
    indices = [0, count - 1, *word_edges, *(random.randrange(count) for _ in range(3))]
    points = pvqcv.from_index(indices, n, k, signed=signed)
    assert (np.abs(points).sum(axis=1) == k).all()
    assert pvqcv.to_index(points, signed=signed).tolist() == indices
    packed = pvqcv.pack_pulses(points, k, signed=signed)
    assert packed.shape[1] == max(1, -(-(count - 1).bit_length() // 8))
    assert as_integers(packed) == indices
    assert np.array_equal(pvqcv.unpack_pulses(packed, n, k, signed=signed), points)


def test_a_pyramid_too_large_for_tables():
    k = 2**31 - 1
    points = pvqcv.encode(np.random.default_rng(0).normal(size=(3, 5)), k).pulses
    packed = pvqcv.pack_pulses(points, k)
    assert as_integers(packed) == pvqcv.to_index(points).tolist()
    assert np.array_equal(pvqcv.unpack_pulses(packed, 5, k), points)


@pytest.mark.parametrize("shape", [(), (0,), (2, 3)])
def test_leading_axes_are_kept(shape):
    points = pvqcv.encode(np.random.default_rng(0).normal(size=(*shape, 63)), 10).pulses
    packed = pvqcv.pack_pulses(points, 10)
    assert packed.shape == (*shape, 7)
    assert np.array_equal(pvqcv.unpack_pulses(packed, 63, 10), points)
    assert np.array_equal(pvqcv.from_index(pvqcv.to_index(points), 63, 10), points)


def test_one_point_gives_an_int():
    assert type(pvqcv.to_index([1, -1])) is int


def test_a_null_vector_packs_as_index_zero():
    assert not pvqcv.pack_pulses(np.zeros((2, 40), int), 9).any()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pvqcv.count_points(0, 1), "n must be"),
        (lambda: pvqcv.count_points(3, -1), "k must be"),
        (lambda: pvqcv.to_index([0.5, 1.5]), "integers"),
        (lambda: pvqcv.to_index([1, -1], signed=False), r"pulses\[1\] is negative"),
        (lambda: pvqcv.from_index(2816, 8, 4), "0 to 2815"),
        (lambda: pvqcv.from_index(-1, 8, 4), "0 to 2815"),
        (lambda: pvqcv.from_index(1.0, 8, 4), "whole number"),
        (lambda: pvqcv.pack_pulses([[1, 1], [1, 0]], 2), r"pulses\[1\] sum to 1"),
        (lambda: pvqcv.pack_pulses(np.int32([[-(2**31), 2]]), 2), "sum to 2147483650"),
        (lambda: pvqcv.pack_pulses([[2**32 + 2, 0]], 2), "must lie between"),
        (lambda: pvqcv.pack_pulses([[1, -1]], 2, signed=False), "negative"),
        (lambda: pvqcv.unpack_pulses(np.uint8([[0, 0], [0, 11]]), 8, 4), "point 1 has an index beyond"),
        (lambda: pvqcv.unpack_pulses(np.uint8([[0]]), 8, 4), r"shape \(..., 2\)"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
