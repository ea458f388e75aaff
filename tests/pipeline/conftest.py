import cv2
import numpy as np
import pytest

CLOTH = np.random.default_rng(0).integers(150, 256, (10, 4, 1), np.uint8).repeat(4, 0).repeat(4, 1)


@pytest.fixture
def scene():
    """scene(x, ...) is a picture of 160x120, with a bright person of 16x40 at each x, on y = 60."""

    def draw(*places):
        image = np.full((120, 160, 3), 40, np.uint8)
        for x in places:
            image[40:80, x - 8 : x + 8] = CLOTH
        return image

    return draw


@pytest.fixture
def find_bright():
    """A detector as users write one."""

    def find(image):
        patches = cv2.connectedComponentsWithStats((image[..., 1] > 128).astype(np.uint8))[2][1:, :4]
        return np.hstack([patches[:, :2], patches[:, :2] + patches[:, 2:]]), np.full(len(patches), 0.95)

    return find
