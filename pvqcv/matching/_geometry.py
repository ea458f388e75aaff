"""From matched points to the homography that explains them, if a believable one does."""

import cv2
import numpy as np
from numpy.typing import NDArray

from ._features import Keypoints
from ._overlays import is_overlay

MIN_INLIERS = 12
_MAX_OVERLAYS = 4
_REPROJECTION_THRESHOLD = 3.0  # pixels of the picture in which the keypoints were found
_MAX_ANISOTROPY = 8.0


def fit_homography(
    source: NDArray[np.float32], target: NDArray[np.float32], a: Keypoints, b: Keypoints
) -> tuple[NDArray[np.float64] | None, NDArray[np.bool_]]:
    """The homography from `source` in `a` to `target` in `b` and its inliers, or None and no inliers.

    An overlay can have more inliers than the scene under it, so its matches are set aside for another fit.
    """
    threshold = _REPROJECTION_THRESHOLD * b.pixel_size
    remaining = np.ones(len(source), bool)
    for _ in range(1 + _MAX_OVERLAYS):
        if remaining.sum() < MIN_INLIERS:
            break
        matrix, mask = cv2.findHomography(source[remaining], target[remaining], cv2.USAC_DEFAULT, threshold)
        if matrix is None:
            break
        homography, inliers = np.asarray(matrix, np.float64), remaining.copy()
        inliers[remaining] = mask.ravel() > 0
        # SIFT puts several keypoints on one location, and ORB one for each scale. They count once.
        if len(np.unique(target[inliers] // threshold, axis=0)) < MIN_INLIERS:
            break
        if not is_overlay(source[inliers], target[inliers], a, b, threshold):
            if _is_plausible(homography, source[inliers]):
                return homography, inliers
            break
        remaining &= ~inliers
    return None, np.zeros(len(source), bool)


def _is_plausible(homography: NDArray[np.float64], points: NDArray[np.float32]) -> bool:
    """Chance matches fit homographies that mirror the picture, or squash it to a line. Cameras do neither."""
    mapped = np.column_stack([points, np.ones(len(points))]) @ homography.T
    if not (np.linalg.det(homography) * mapped[:, 2] > 0).all():
        return False
    jacobians = homography[:2, :2] - (mapped[:, :2] / mapped[:, 2:])[:, :, None] * homography[2, :2]
    longest, shortest = np.linalg.svd(jacobians, compute_uv=False).T
    return bool(np.median(longest / shortest) < _MAX_ANISOTROPY)
