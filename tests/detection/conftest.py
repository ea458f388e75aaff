from pathlib import Path

import cv2
import numpy as np
import pytest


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
