import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pvqcv import Codes, encode
from pvqcv.core._reference import dot_by_additions


def test_the_example_of_section_iv():
    codes = Codes([[0, 0, -3, 0, 1, -1, 0], [2, 1, 0, 1, 0, 0, 1]], np.sqrt([11, 7]))
    assert_allclose(codes.dot(10 ** np.arange(7)), [-300 + 10_000 - 100_000, 2 + 10 + 1000 + 1_000_000])


@pytest.mark.parametrize("dtype", [np.int16, np.float64])
@pytest.mark.parametrize(("n", "k"), [(1, 1), (5, 64), (5, 256), (63, 10), (400, 300)])
@pytest.mark.parametrize("columns", [1, 7, 8, 32, 75])
def test_kernel_equals_the_reference(isa, dtype, n, k, columns):
    rng = np.random.default_rng(n + columns)
    x = rng.standard_cauchy((6, n))
    x[2] = 0
    codes, w = encode(x, k), (rng.normal(size=(n, columns)) * 1000).astype(dtype)
    expected = [dot_by_additions(code.pulses, code.gain, w.astype(float)) for code in codes]
    assert_array_equal(codes.dot(w), expected)


@pytest.mark.parametrize("k", [3, 257, 2**31 - 1])
@pytest.mark.parametrize("batch", [(), (4,), (2, 3), (0,)])
@pytest.mark.parametrize("columns", [(), (1,), (9,), (0,)])
def test_dot_is_the_product_with_the_decoded_vectors(k, batch, columns):
    rng = np.random.default_rng(0)
    codes, w = encode(rng.normal(size=(*batch, 6)), k), rng.normal(size=(6, *columns))
    assert codes.dot(w).shape == batch + columns
    assert_allclose(codes.dot(w), codes.decode() @ w, atol=1e-13)


def test_views_of_codes_and_weights():
    rng = np.random.default_rng(1)
    codes, w = encode(rng.normal(size=(8, 6)), 5)[::-2], rng.normal(size=(10, 6)).astype(">f4")
    w.flags.writeable = False
    for view in (w.T, w.T[::-1, ::3], w[:6, 0], w[0] > 0):
        assert_allclose(codes.dot(view), codes.decode() @ view, atol=1e-13)


@pytest.mark.parametrize("k", [1, 2, 200, 2**31 - 1])
@pytest.mark.parametrize("dtype", ["i1", "u1", "i2", "i4", "u4", "i8", "u8"])
def test_extreme_integer_weights_do_not_wrap(k, dtype):
    limits = np.iinfo(dtype)
    for weight in (limits.min, limits.max, limits.max // 2, limits.max // 2 + 1):
        products = Codes([[k], [-k]], [1, 1]).dot(np.array([weight], dtype))
        assert_allclose(products, [float(weight), -float(weight)], rtol=1e-14)


@pytest.mark.parametrize("k", [100, 10**9])
def test_products_that_fit_survive_sums_that_do_not(k):
    assert_allclose(Codes([k, 0], 0.5).dot([[1e308, 1e-300], [0, 0]]), [5e307, 5e-301], rtol=1e-14)
    codes = encode([3e300, 4e300], k)
    assert_allclose(codes.dot([5e-324, 0]), codes.decode()[0] * 5e-324, rtol=1e-14)


@pytest.mark.parametrize("k", [2, 1000])
@pytest.mark.parametrize(("gain", "w"), [(1e308, [5, 5]), (2, [1e308, 1e308]), (1e200, [1e200, 0])])
def test_a_product_beyond_float64_is_an_error(k, gain, w):
    with pytest.raises(ValueError, match="overflows float64"):
        Codes([k // 2, k // 2], gain).dot(w)


@pytest.mark.parametrize(
    ("w", "message"),
    [
        (np.ones(4), r"shape \(3,\) or \(3, M\); got shape \(4,\)"),
        (np.ones((2, 3)), "shape"),
        (np.ones((3, 3, 3)), "shape"),
        (1.0, "shape"),
        ([1, np.nan, 1], r"w\[1\] is nan"),
        ([[1], [1], [np.inf]], r"w\[2, 0\] is inf"),
        ([1j, 0, 0], "real numbers"),
    ],
)
def test_bad_weights_are_refused(w, message):
    with pytest.raises(ValueError, match=message):
        encode([1, 0, 0], 2).dot(w)
