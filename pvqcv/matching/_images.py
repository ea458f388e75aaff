"""Matching one picture to another."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ._drawing import draw_match
from ._features import DEFAULT_KEYPOINTS, FeatureKind, Features, check_settings, find_features
from ._geometry import fit_homography
from ._index import DescriptorIndex
from ._matches import DEFAULT_RATIO, check_ratio


@dataclass(frozen=True, eq=False)
class ImageMatch:
    """The matched keypoints of pictures A and B, in each one's own pixels."""

    points_a: NDArray[np.float32]
    """(n, 2), as x and y."""
    points_b: NDArray[np.float32]
    inliers: NDArray[np.bool_]
    """(n,): the matches that agree with the homography."""
    homography: NDArray[np.float64] | None
    """(3, 3), from A to B. None if the pictures do not show the same thing."""

    def draw(self, a: NDArray[np.uint8], b: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """The two pictures side by side in BGR, with the inliers joined and A outlined in B."""
        return draw_match(a, b, self.points_a, self.points_b, self.inliers, self.homography)


def match_images(
    a: NDArray[np.uint8],
    b: NDArray[np.uint8],
    kind: FeatureKind = "sift",
    *,
    code_bytes: int = 16,
    keypoints: int = DEFAULT_KEYPOINTS,
    ratio: float | None = DEFAULT_RATIO,
    threads: int | None = None,
) -> ImageMatch:
    """Find picture `a` in picture `b`, whose descriptors are held as PVQ codes.

    The pictures are grey, BGR or BGRA uint8. About `keypoints` are taken from each, at most. Matches pass
    the ratio test and the cross-check. `threads` applies to the search; OpenCV has its own setting.
    """
    check_settings(kind, keypoints)
    check_ratio(ratio)
    index = DescriptorIndex(kind, code_bytes, threads)
    stored = find_features(b, kind, keypoints)
    index.add(stored.descriptors)
    return match_features(find_features(a, kind, keypoints), index, stored.points, stored.pixel, ratio)


def match_features(
    query: Features, index: DescriptorIndex, points: NDArray[np.float32], pixel: float, ratio: float | None
) -> ImageMatch:
    """`index`, `points` and `pixel` describe one stored picture."""
    matches = index.match(query.descriptors, ratio=ratio, cross_check=True)
    source, target = query.points[matches.queries], points[matches.ids]
    homography, inliers = fit_homography(source, target, pixel)
    return ImageMatch(source, target, inliers, homography)
