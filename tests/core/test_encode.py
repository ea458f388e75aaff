"""What both methods promise, and the input that they refuse."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal

from pvqcv import encode

pytestmark = pytest.mark.parametrize("method", ["exact", "fast"])

MAX_K = 2**31 - 1


def test_a_case_worked_by_hand(method):
    codes = encode([3, 0, -4], 7, method=method)
    assert codes.pulses.tolist() == [3, 0, -4]
    assert codes.gain == 5
    assert codes.k == 7


@given(
    x=arrays(np.float64, st.integers(1, 40), elements=st.floats(-1e300, 1e300)),
    k=st.integers(1, 100) | st.integers(1, 70_000) | st.integers(1, MAX_K),
)
def test_any_vector_lands_on_the_pyramid(method, x, k):
    codes = encode(x, k, method=method)
    assert np.abs(codes.pulses).sum(dtype=np.int64) == (k if x.any() else 0)
    assert ((np.sign(codes.pulses) == np.sign(x)) | (codes.pulses == 0)).all()
    assert_allclose(codes.gain, math.hypot(*x), rtol=1e-14, atol=5e-324)


@pytest.mark.parametrize("k", [1, 7, 1000, 60_000, 10**6])
def test_a_point_of_the_pyramid_encodes_to_itself(method, k):
    rng = np.random.default_rng(k)
    points = rng.multinomial(k, np.full(12, 1 / 12), size=50) * rng.choice([-1, 1], (50, 12))
    assert_array_equal(encode(points * 0.37, k, method=method).pulses, points)


def test_the_first_of_equal_components_wins(method):
    assert encode([1, -1, 1, 1], 2, method=method).pulses.tolist() == [1, -1, 0, 0]
    assert encode([1, -1, 1, 1], 7, method=method).pulses.tolist() == [2, -2, 2, 1]


def test_a_null_vector_has_no_pulses_and_leaves_its_neighbours_alone(method):
    codes = encode([[0, 2], [0, -0.0], [-2, 0]], 3, method=method)
    assert codes.pulses.tolist() == [[0, 3], [0, 0], [-3, 0]]
    assert codes.gain.tolist() == [2, 0, 2]


@pytest.mark.parametrize("exponent", [-1074, -1030, -540, -410, 390, 510, 1019])
def test_magnitude_changes_only_the_gain(method, exponent):
    x = np.array([2.0, -10, 11, 0, 0])
    codes = encode(np.ldexp(x, exponent), 9, method=method)
    assert_array_equal(codes.pulses, encode(x, 9, method=method).pulses)
    assert codes.gain == math.ldexp(15, exponent)


def test_a_float32_vector_may_be_longer_than_float32_allows(method):
    largest = np.finfo(np.float32).max
    assert encode(np.full(4, largest), 4, method=method).gain == 2 * float(largest)


@pytest.mark.parametrize(
    ("n", "k"), [(1, MAX_K), (30_000, 3), (30_000, 35_536), (30_000, MAX_K), (2, 65_535)]
)
def test_large_pyramids(method, n, k):
    noise = np.random.default_rng(0).normal(size=n)
    x = np.stack([noise, np.ones(n), 1 + 1e-9 * noise, np.arange(1, n + 1)])
    assert (np.abs(encode(x, k, method=method).pulses).sum(axis=1, dtype=np.int64) == k).all()


@pytest.mark.parametrize("shape", [(5,), (1, 5), (2, 3, 5), (0, 5), (2, 0, 5)])
def test_leading_axes_are_kept(method, shape):
    codes = encode(np.ones(shape), 4, method=method)
    assert (codes.pulses.shape, codes.pulses.dtype) == (shape, np.int32)
    assert (codes.gain.shape, codes.gain.dtype) == (shape[:-1], np.float64)


@pytest.mark.parametrize("dtype", ["?", "i1", "u1", "i2", "i4", "i8", "u8", "f2", "f4", ">f4", ">f8", "g"])
def test_every_real_dtype_gives_the_codes_of_its_values(method, dtype):
    x = np.random.default_rng(1).integers(-128, 128, (20, 9)).astype(dtype)
    x[0, 0] = np.int8(-128).astype(dtype)  # its absolute value does not fit int8
    codes, expected = encode(x, 6, method=method), encode(x.astype(np.float64), 6, method=method)
    assert_array_equal(codes.pulses, expected.pulses)
    assert_array_equal(codes.gain, expected.gain)


def test_views_and_read_only_arrays(method):
    x = np.random.default_rng(2).normal(size=(12, 10))
    unaligned = np.frombuffer(b"\0" + x.tobytes(), np.float64, offset=1).reshape(x.shape)
    x.flags.writeable = False
    for view in (x, x.T, x[::-2, 1::3], np.broadcast_to(x[0], (3, 10)), unaligned):
        assert_array_equal(
            encode(view, 5, method=method).pulses, encode(view.tolist(), 5, method=method).pulses
        )


def test_threads_may_encode_at_once(method):
    batches = np.random.default_rng(3).normal(size=(4, 500, 20))
    with ThreadPoolExecutor(4) as pool:
        pulses = list(pool.map(lambda x: encode(x, 9, method=method).pulses, batches))
    assert_array_equal(pulses, encode(batches, 9, method=method).pulses)


@pytest.mark.parametrize("k", [0, -1, 2.0, 2.5, True, "3", None, MAX_K + 1, 10**30])
def test_a_bad_k_is_refused(method, k):
    with pytest.raises(ValueError, match="k must be a whole number from 1"):
        encode([1, 2], k, method=method)


def test_k_may_be_a_small_numpy_integer(method):
    assert encode(np.ones(255), np.uint8(255), method=method).pulses.tolist() == [1] * 255


@pytest.mark.parametrize(
    ("x", "message"),
    [
        ([[1, 2], [3, np.nan]], r"x must be finite, but x\[1, 1\] is nan"),
        ([-np.inf, 1], r"x\[0\] is -inf"),
        (np.float32([0, np.inf]), r"x\[1\] is inf"),
        ([[1, 1], [1.7e308, 1.7e308]], r"the length of x\[1\] overflows float64"),
        (3.0, r"shape \(\.\.\., N\)"),
        (np.ones((3, 0)), "N at least 1"),
        ([[1, 2], [3]], "not a rectangular array"),
        ([1j, 2], "real numbers"),
        (["1", "2"], "real numbers"),
        (None, "real numbers"),
        (np.ma.masked_equal([1, 2], 2), "masked"),
    ],
)
def test_bad_vectors_are_refused(method, x, message):
    with pytest.raises(ValueError, match=message):
        encode(x, 3, method=method)


def test_an_unknown_method_is_refused(method):
    with pytest.raises(ValueError, match="method must be 'exact' or 'fast'"):
        encode([1, 2], 3, method=method.upper())
