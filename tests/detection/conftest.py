from pathlib import Path

import cv2
import numpy as np
import pytest

from pvqcv.detection._network import Embedding, Layer, Network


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
        return Network(cropping, Embedding(*(table.astype(np.int16) for table in tables)), tuple(layers))

    return make
