"""Matching one picture to another."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ._drawing import draw_match
from ._features import DEFAULT_KEYPOINTS, FeatureKind, Features, Keypoints, check_settings, find_features
from ._geometry import fit_homography
from ._index import DescriptorIndex
from ._matches import DEFAULT_RATIO, check_ratio


@dataclass(frozen=True, eq=False)
class ImageMatch:
    """The matched keypoints of images A and B, as `match_images` returns them.

    Attributes
    ----------
    points_a, points_b : ndarray of float32, shape (n, 2)
        The x and y of each match, in each image's own pixels.
    inliers : ndarray of bool, shape (n,)
        The matches that agree with the homography.
    homography : ndarray of float64, shape (3, 3), or None
        From A to B. None, with no inliers, if the images do not show the same thing.
    """

    points_a: NDArray[np.float32]
    points_b: NDArray[np.float32]
    inliers: NDArray[np.bool_]
    homography: NDArray[np.float64] | None

    def draw(self, a: NDArray[np.uint8], b: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """Draw the two images side by side, with the inliers joined and A outlined in B.

        Parameters
        ----------
        a, b : ndarray of uint8
            The images that were matched. They are not changed.

        Returns
        -------
        ndarray of uint8, shape (height, width, 3)
            BGR, with each image at up to 1,600 pixels a side. Inliers are green, and other matches red.
        """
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
    """Find image `a` in image `b`, whose descriptors are held as PVQ codes.

    Matches that pass the ratio test and the cross-check are verified by RANSAC on a homography. So this
    finds flat things, distant scenes and views from about one place. A caption, logo or watermark that is
    all that the images share does not count.

    Parameters
    ----------
    a, b : ndarray of uint8, shape (height, width) or (height, width, channels)
        Grey, BGR or BGRA.
    kind : {"sift", "orb"}
        The keypoints and descriptors, which OpenCV finds at up to 1,600 pixels a side.
    code_bytes : int
        The size of a stored descriptor, from 4 to 256.
    keypoints : int
        About the most to take from an image, from 1 to 1,000,000.
    ratio : float or None
        Of the ratio test, as for `DescriptorIndex.match`.
    threads : int, optional
        The most threads for the codes; by default, all cores. OpenCV has its own setting.

    Returns
    -------
    ImageMatch
        Its homography is None if `a` was not found.

    Raises
    ------
    ValueError
        If an image is empty or of another type, or a setting is out of range.

    Examples
    --------
    >>> import cv2
    >>> import numpy as np
    >>> from pvqcv.matching import match_images
    >>> scene = cv2.resize(np.random.default_rng(0).integers(0, 256, (40, 40), np.uint8), (200, 200))
    >>> found = match_images(scene[20:140, 50:170], scene)
    >>> found.homography[:2, 2].round().tolist()  # where the crop's corner lies
    [50.0, 20.0]
    """
    check_settings(kind, keypoints)
    check_ratio(ratio)
    index = DescriptorIndex(kind, code_bytes, threads)
    stored = find_features(b, kind, keypoints)
    index.add(stored.descriptors)
    return match_features(find_features(a, kind, keypoints), index, stored.keypoints, ratio)


def match_features(
    query: Features, index: DescriptorIndex, stored: Keypoints, ratio: float | None
) -> ImageMatch:
    """`index` and `stored` describe one picture."""
    matches = index.match(query.descriptors, ratio=ratio, cross_check=True)
    source, target = query.keypoints.points[matches.queries], stored.points[matches.ids]
    homography, inliers = fit_homography(source, target, query.keypoints, stored)
    return ImageMatch(source, target, inliers, homography)
