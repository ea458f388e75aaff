import cv2
import numpy as np
import pytest
import skimage.data


@pytest.fixture(scope="session")
def scene():
    return cv2.resize(skimage.data.astronaut()[..., ::-1], (320, 320), interpolation=cv2.INTER_AREA)


@pytest.fixture(scope="session")
def homography():
    return np.array([[0.8, -0.3, 90], [0.25, 0.85, 5], [2e-4, -1e-4, 1]])


@pytest.fixture(scope="session")
def view(scene, homography):
    return cv2.warpPerspective(scene, homography, (400, 380))


@pytest.fixture(scope="session")
def described(scene, view):
    """described[kind] is OpenCV's (keypoints, descriptors) of the scene, then of the view."""
    finders = {"sift": cv2.SIFT.create(), "orb": cv2.ORB.create()}
    return {kind: [f.detectAndCompute(image, None) for image in (scene, view)] for kind, f in finders.items()}
