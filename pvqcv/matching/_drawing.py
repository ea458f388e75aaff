"""Two pictures side by side, with their matches."""

import cv2
import numpy as np
from numpy.typing import NDArray

from pvqcv.media._internal import draw_boxes

from ._features import downscaled

_INLIER, _OUTLIER, _OUTLINE = (60, 230, 60), (60, 60, 240), (0, 220, 255)
_MAX_LINES = 100  # more would hide the pictures
_OUTLINE_STEPS = 64


def draw_match(
    a: NDArray[np.uint8],
    b: NDArray[np.uint8],
    points_a: NDArray[np.float32],
    points_b: NDArray[np.float32],
    inliers: NDArray[np.bool_],
    homography: NDArray[np.float64] | None,
) -> NDArray[np.uint8]:
    (left, pixel_a), (right, pixel_b) = (downscaled(draw_boxes(image, [])) for image in (a, b))
    stroke = max(1, round((left.shape[1] + right.shape[1]) / 1600))
    if homography is not None:
        for edge in _outline(a.shape[1], a.shape[0], homography, points_a[inliers][0]):
            ends = np.rint(edge / pixel_b).clip(-(1 << 20), 1 << 20).astype(np.int32)
            cv2.polylines(
                right, [ends], isClosed=False, color=_OUTLINE, thickness=3 * stroke, lineType=cv2.LINE_AA
            )

    canvas = np.zeros((max(len(left), len(right)), left.shape[1] + right.shape[1], 3), np.uint8)
    canvas[: len(left), : left.shape[1]] = left
    canvas[: len(right), left.shape[1] :] = right
    pairs = np.rint(np.stack([points_a / pixel_a, points_b / pixel_b + (left.shape[1], 0)], 1)).astype(int)
    for chosen, colour in ((~inliers, _OUTLIER), (inliers, _INLIER)):
        for point in pairs[chosen].reshape(-1, 2).tolist():
            cv2.circle(canvas, point, 3 * stroke, colour, stroke, cv2.LINE_AA)
    for start, end in pairs[inliers][:: 1 + int(inliers.sum()) // (_MAX_LINES + 1)].tolist():
        cv2.line(canvas, start, end, _INLIER, stroke, cv2.LINE_AA)
    return canvas


def _outline(width: int, height: int, homography: NDArray[np.float64], seen: np.ndarray) -> list[np.ndarray]:
    """The mapped edges of A, less any part that lies across the horizon from the point `seen`."""
    corners = np.array([(0, 0, 1), (width, 0, 1), (width, height, 1), (0, height, 1)]) @ homography.T
    corners *= np.sign(homography[2] @ (*seen, 1))
    edges = np.linspace(corners, np.roll(corners, -1, axis=0), _OUTLINE_STEPS, axis=1)
    visible = (edge[edge[:, 2] > 0] for edge in edges)
    return [edge[[0, -1], :2] / edge[[0, -1], 2:] for edge in visible if len(edge)]
