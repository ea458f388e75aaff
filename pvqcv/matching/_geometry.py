"""From matched points to the homography that explains them, if a believable one does."""

import cv2
import numpy as np
from numpy.typing import NDArray

MIN_INLIERS = 12
_REPROJECTION_THRESHOLD = 3.0  # pixels of the picture in which the keypoints were found
_MAX_ANISOTROPY = 8.0


def fit_homography(
    source: NDArray[np.float32], target: NDArray[np.float32], pixel_size: float
) -> tuple[NDArray[np.float64] | None, NDArray[np.bool_]]:
    """The homography from `source` to `target` and its inliers, or None and no inliers."""
    if len(source) >= MIN_INLIERS:
        matrix, mask = cv2.findHomography(
            source, target, cv2.USAC_DEFAULT, _REPROJECTION_THRESHOLD * pixel_size
        )
        if matrix is not None:
            homography, inliers = np.asarray(matrix, np.float64), mask.ravel() > 0
            # SIFT puts several keypoints on one spot, and ORB one for each scale. They count once.
            locations = len(np.unique(target[inliers] // (_REPROJECTION_THRESHOLD * pixel_size), axis=0))
            if locations >= MIN_INLIERS and _is_plausible(homography, source[inliers]):
                return homography, inliers
    return None, np.zeros(len(source), bool)


def _is_plausible(homography: NDArray[np.float64], points: NDArray[np.float32]) -> bool:
    """Chance matches fit homographies that mirror the picture, or squash it to a line. Cameras do neither."""
    mapped = np.column_stack([points, np.ones(len(points))]) @ homography.T
    if not (np.linalg.det(homography) * mapped[:, 2] > 0).all():
        return False
    jacobians = homography[:2, :2] - (mapped[:, :2] / mapped[:, 2:])[:, :, None] * homography[2, :2]
    longest, shortest = np.linalg.svd(jacobians, compute_uv=False).T
    return bool(np.median(longest / shortest) < _MAX_ANISOTROPY)
