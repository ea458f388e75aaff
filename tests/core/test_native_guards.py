"""The extension checks its arguments itself, whatever the Python layer has done."""

import numpy as np
import pytest

from pvqcv._native import pvq
from pvqcv.core._dot import INVERSE_NORMS


@pytest.mark.parametrize(
    ("n", "k", "pulses_shape", "gains"),
    [(3, 4, (2, 2), 2), (3, 4, (1, 3), 2), (3, 4, (2, 3), 1), (3, 0, (2, 3), 2), (0, 4, (2, 0), 2)],
)
def test_encoders_refuse_arrays_that_do_not_match(n, k, pulses_shape, gains):
    arguments = np.ones((2, n)), k, np.empty(pulses_shape, np.int32), np.empty(gains)
    with pytest.raises(ValueError, match="must"):
        pvq.encode_exact(*arguments)
    with pytest.raises(ValueError, match="must"):
        pvq.encode_fast(0, *arguments)


@pytest.mark.parametrize(("level", "k", "message"), [(99, 4, "cannot run"), (0, 2**31 - 1, r"N \+ K")])
def test_the_fast_encoder_refuses_what_it_cannot_run(level, k, message):
    with pytest.raises(ValueError, match=message):
        pvq.encode_fast(level, np.ones((1, 3)), k, np.empty((1, 3), np.int32), np.empty(1))


@pytest.mark.parametrize(
    ("pulses", "addends", "message"),
    [
        ([1, 0], np.ones((4, 1)), "sum to K"),
        ([1, -(2**31)], np.ones((4, 1)), "sum to K"),
        ([1, 1], np.ones((2, 1)), "shape"),
        ([1, 1], np.ones((4, 2)), "shape"),
        ([1, 1], np.full((4, 1), 2**30, np.int32), "overflow"),
    ],
)
def test_dot_refuses_bad_arrays(pulses, addends, message):
    with pytest.raises(ValueError, match=message):
        pvq.dot(0, np.int32([pulses]), np.ones(1), 2, addends, INVERSE_NORMS, np.empty((1, 1)))
