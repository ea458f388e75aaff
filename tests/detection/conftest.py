from pathlib import Path

import cv2
import numpy as np
import pytest

from pvqcv.core._internal import YuvImage
from pvqcv.detection.dense._network import DenseLayer, DenseNetwork, Head
from pvqcv.detection.features._embedding import Embedding
from pvqcv.detection.svm._crop_network import CropNetwork, Layer


@pytest.fixture(scope="session")
def street():
    """The first frame of the sample clip."""
    capture = cv2.VideoCapture(str(Path(__file__).parents[2] / "data" / "street.mp4"))
    frame = capture.read()[1]
    capture.release()
    frame.flags.writeable = False
    return frame


@pytest.fixture(scope="session")
def harsh_image():
    """harsh_image(height, width, seed): patches of flat, faint, noisy and full-contrast texture, in BGR."""

    def make(height, width, seed=0):
        random = np.random.default_rng(seed)
        y, x = np.indices((height, width))
        textures = [
            np.full((height, width), 90),
            random.integers(100, 102, (height, width)),
            random.integers(0, 256, (height, width)),
            255 * ((x // 2 + y // 2) % 2),  # the largest gradients that there are, both ways at once
            255 * (x // 2 % 2),
            255 * (y // 2 % 2),
            255 * ((x + y) // 2 % 2),
            255 * ((x + y) % 2),
        ]
        patches = random.integers(0, len(textures), (height // 24 + 1, width // 24 + 1))[y // 24, x // 24]
        image = np.repeat(np.choose(patches, textures)[..., None], 3, axis=2).astype(np.uint8)
        image[patches == 2] = random.integers(0, 256, ((patches == 2).sum(), 3))
        return image

    return make


@pytest.fixture(scope="session")
def random_network():
    """Weights that reach every clamp. `shapes` has channels, kernel side, stride and padding per layer."""

    def make(cropping, channels, shapes):
        random = np.random.default_rng(channels)
        tables = (
            random.integers(-250, 250, (36, channels)),
            random.integers(-3000, 6000, (96, channels)),
            random.integers(-1500, 1500, (12, channels)),
        )
        rows, columns = cropping.block_shape
        layers = []
        for outputs, side, stride, padding in [*shapes, (5, None, 1, 0)]:
            height, width = (side, side) if side else (rows, columns)
            weights = random.integers(-60, 61, (outputs, height, width, channels)).astype(np.int16)
            layers.append(
                Layer(weights, random.integers(-99999, 99999, outputs).astype(np.int32), stride, padding, 9)
            )
            rows, columns = (
                (rows + 2 * padding - height) // stride + 1,
                (columns + 2 * padding - width) // stride + 1,
            )
            channels = outputs
        return CropNetwork(cropping, Embedding(*(table.astype(np.int16) for table in tables)), tuple(layers))

    return make


@pytest.fixture(scope="session")
def random_dense_network():
    """Every kind of layer, with weights at the limit of the 16-bit sums, and activations at both clamps."""
    random = np.random.default_rng(0)
    tables = (
        random.integers(-250, 250, (36, 32)),
        random.integers(-3000, 6000, (96, 32)),
        random.integers(-1500, 1500, (12, 32)),
    )
    channels = [32]

    def arrays(source, outputs, size):
        weights = random.integers(-16, 17, (outputs, size, size, channels[source]))
        weights[:2] = 0
        weights[0, ..., :2], weights[0, ..., 4::32] = 127, 4  # sums of exactly the limit
        weights[1, ..., 2:4], weights[1, ..., 6::32] = -128, -2
        biases = random.integers(-3000, 3000, outputs)
        biases[:2] = -15_000 * size**2, 15_000 * size**2
        return (
            weights.astype(np.int8),
            biases.astype(np.int32),
            random.integers(500, 2000, outputs).astype(np.uint16),
        )

    layers = []
    for source, outputs, size, stride, skip in [
        (0, 32, 3, 1, 0),
        (1, 64, 3, 2, None),
        (2, 32, 1, 2, None),
        (2, 32, 1, 1, 3),
        (1, 32, 1, 1, 3),
    ]:
        skip_weights = random.integers(-99, 200, outputs).astype(np.int16)
        layers.append(
            DenseLayer(*arrays(source, outputs, size), skip_weights, source, stride, size // 2, skip)
        )
        channels.append(outputs)
    heads = [
        Head(*arrays(source, 5 * split**2, 1), source, 22, split, anchor)
        for source, split, anchor in [(4, 2, 24.0), (3, 1, 90.0), (5, 1, 16.0)]
    ]
    embedding = Embedding(*(table.astype(np.int16) for table in tables))
    return DenseNetwork(32, 9, embedding, tuple(layers), tuple(heads))


@pytest.fixture(scope="session")
def as_yuv():
    """as_yuv(bgr, shifts, full_range): planes with padded rows, as a decoder's."""

    def convert(image, shifts=(1, 1), full_range=False):
        y, v, u = cv2.split(cv2.cvtColor(image, cv2.COLOR_BGR2YCrCb).astype(float))
        if not full_range:
            y, u, v = 16 + y * 219 / 255, 128 + (u - 128) * 224 / 255, 128 + (v - 128) * 224 / 255
        planes = y, *(plane[:: 1 << shifts[0], :: 1 << shifts[1]] for plane in (u, v))
        padded = (np.pad(np.rint(plane).astype(np.uint8), ((0, 0), (0, 7)))[:, :-7] for plane in planes)
        return YuvImage(*padded, full_range)

    return convert
