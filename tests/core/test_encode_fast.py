"""The fast method equals its reference, and loses little."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from pvqcv import encode
from pvqcv.core._reference import rounded_point


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(("n", "k"), [(1, 5), (3, 2), (8, 4), (9, 300), (63, 10), (128, 32), (36, 65_500)])
def test_kernel_equals_the_reference(isa, dtype, n, k):
    rng = np.random.default_rng(n + k)
    smooth, tied = rng.laplace(size=(25, n)), rng.choice([-2, -1, 1, 3], (12, n))
    x = np.concatenate([smooth, tied]).astype(dtype)
    codes = encode(x, k, method="fast")
    expected = [rounded_point(row, gain, k) for row, gain in zip(x.astype(float), codes.gain, strict=True)]
    assert_array_equal(codes.pulses, expected)
    assert_array_equal(codes.gain, encode(x, k).gain)


@pytest.mark.parametrize(("n", "k"), [(8, 4), (16, 64), (63, 10), (64, 32), (1000, 5), (32, 5000)])
def test_the_loss_is_small_and_never_negative(n, k):
    x = np.random.default_rng(k).laplace(size=(500, n))
    exact, fast = (((x - encode(x, k, method=m).decode()) ** 2).sum(axis=1) for m in ("exact", "fast"))
    assert (fast >= exact * (1 - 1e-9)).all()
    assert 10 * np.log10(fast.sum() / exact.sum()) < 0.2


def test_beyond_float32_the_exact_method_takes_over():
    x = np.random.default_rng(0).normal(size=(100, 8))
    assert_array_equal(encode(x, 65_529, method="fast").pulses, encode(x, 65_529).pulses)
