import numpy as np
import pytest
from scipy import signal
from skimage import data


@pytest.fixture(scope="session")
def camera():
    return data.camera()


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def assert_correlates():
    """Check `responses` against SciPy's correlation of the decoded signal. `padding` is a list of pairs."""

    def check(responses, decoded, kernels, stride, padding=None, shift=None, bias=0):
        axes = len(stride)
        channels = np.moveaxis(decoded.reshape(*decoded.shape[:axes], -1), -1, 0).astype(float)
        padded = np.pad(channels, [(0, 0), *(padding or [(0, 0)] * axes)])
        kernels = kernels.reshape(len(kernels), len(channels), *kernels.shape[-axes:])
        positions = tuple(
            slice(first, None, step) for first, step in zip(shift or [0] * axes, stride, strict=True)
        )
        expected = np.array([signal.correlate(padded, kernel, "valid")[0][positions] for kernel in kernels])
        expected += np.reshape(bias, (-1, *[1] * axes))
        assert (responses.shape, responses.dtype) == (expected.shape, np.float32)
        assert responses.flags.c_contiguous
        scale = np.abs(decoded).max() * np.linalg.norm(kernels[0]) + np.abs(bias).max()
        np.testing.assert_allclose(responses, expected, rtol=0, atol=1e-5 * scale)

    return check
