"""Finding the stored pictures that show the same scene as a given one."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from pvqcv.core._internal import thread_count, whole_number

from . import _archive
from ._features import DEFAULT_KEYPOINTS, FeatureKind, Features, Keypoints, check_settings, find_features
from ._images import match_features
from ._index import DescriptorIndex
from ._matches import DEFAULT_RATIO

_CONTENT = "image index"
_MIN_NEIGHBOURS, _MAX_NEIGHBOURS = 16, 1024
_MIN_VOTE = 1e-3  # where every neighbour is a copy of one picture, none stands out, yet all are right
_EXTRA_CANDIDATES = 20


@dataclass(frozen=True, eq=False)
class ImageHit:
    """A stored image that shows the query's scene, as `ImageIndex.search` returns it.

    Attributes
    ----------
    name : str
        As it was given to `ImageIndex.add`.
    inliers : int
        The number of matches that agree with the homography.
    homography : ndarray of float64, shape (3, 3)
        From the query's pixels to the stored image's.
    """

    name: str
    inliers: int
    homography: NDArray[np.float64]


class ImageIndex:
    """Image retrieval: finds the stored images that show the same scene as a query.

    A keypoint takes `code_bytes`, and 8 bytes for its position. No pixels are kept. `len` is the number
    of images.

    Parameters
    ----------
    kind : {"sift", "orb"}
        The keypoints and descriptors, which OpenCV finds at up to 1,600 pixels a side.
    code_bytes : int
        The size of a stored descriptor, from 4 to 256.
    threads : int, optional
        The most threads for the codes; by default, all cores. OpenCV has its own setting.
    keypoints : int
        About the most to take from an image, from 1 to 1,000,000.

    Raises
    ------
    ValueError
        If a setting is out of range.

    Examples
    --------
    >>> import cv2
    >>> import numpy as np
    >>> from pvqcv.matching import ImageIndex
    >>> noise = np.random.default_rng(0).integers(0, 256, (2, 40, 40), np.uint8)
    >>> first, second = (cv2.resize(image, (200, 200)) for image in noise)
    >>> index = ImageIndex()
    >>> counts = index.add("first", first), index.add("second", second)
    >>> [hit.name for hit in index.search(second[20:140, 50:170])]
    ['second']
    """

    def __init__(
        self,
        kind: FeatureKind = "sift",
        code_bytes: int = 16,
        threads: int | None = None,
        *,
        keypoints: int = DEFAULT_KEYPOINTS,
    ) -> None:
        check_settings(kind, keypoints)
        self._kind, self._keypoints = kind, int(keypoints)
        self._codes = DescriptorIndex(kind, code_bytes, threads, fast_scan=False)  # queries come in batches
        self._names: list[str] = []
        self._pictures: list[Keypoints] = []

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the stored images, in the order in which they were added."""
        return tuple(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def add(self, name: str | os.PathLike[str], image: NDArray[np.uint8]) -> int:
        """Store an image's keypoints.

        Parameters
        ----------
        name : str or os.PathLike
            What a search reports, such as its path. It need not be unique.
        image : ndarray of uint8, shape (height, width) or (height, width, channels)
            Grey, BGR or BGRA.

        Returns
        -------
        int
            The number of its keypoints. No search finds an image that has none.

        Raises
        ------
        ValueError
            If the image is empty or of another type.
        """
        name = os.fsdecode(name)
        features = find_features(image, self._kind, self._keypoints)
        self._codes.add(features.descriptors)
        self._names.append(name)
        self._pictures.append(features.keypoints)
        return len(features.keypoints.points)

    def search(self, image: NDArray[np.uint8], top: int = 10) -> list[ImageHit]:
        """Find the stored images that a homography links to this one, as in `match_images`.

        Parameters
        ----------
        image : ndarray of uint8, shape (height, width) or (height, width, channels)
            Grey, BGR or BGRA.
        top : int
            The most hits to return, from 1 up.

        Returns
        -------
        list of ImageHit
            With the most inliers first. It may be empty.

        Raises
        ------
        ValueError
            If the image is empty or of another type, or `top` is below 1.
        """
        top = whole_number(top, "top", 1, 2**31 - 1)
        query = find_features(image, self._kind, self._keypoints)
        starts = np.cumsum([0, *(len(picture.points) for picture in self._pictures)])
        hits = []
        for picture in self._candidates(query, starts, top):
            codes = self._codes._subset(range(starts[picture], starts[picture + 1]))
            match = match_features(query, codes, self._pictures[picture], DEFAULT_RATIO)
            if match.homography is not None:
                hits.append(ImageHit(self._names[picture], int(match.inliers.sum()), match.homography))
        return sorted(hits, key=lambda hit: -hit.inliers)[:top]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the index to one file, whole or not at all.

        Parameters
        ----------
        path : str or os.PathLike
            The file, which is replaced if it exists. No suffix is added.

        Raises
        ------
        OSError
            If it cannot be written. An earlier file is then left as it was.
        """
        header, arrays = self._codes._stored()
        pictures: _archive.Pieces = {
            "counts": [np.array([len(picture.points) for picture in self._pictures], np.int64)],
            "pixels": [np.array([picture.pixel_size for picture in self._pictures], np.float64)],
            "sizes": [np.array([picture.size for picture in self._pictures], np.float64).reshape(-1, 2)],
            "points": [np.empty((0, 2), np.float32), *(picture.points for picture in self._pictures)],
        }
        header |= {"keypoints": self._keypoints, "names": self._names}
        _archive.write_archive(path, _CONTENT, header, {**arrays, **pictures})

    @classmethod
    def load(cls, path: str | os.PathLike[str], threads: int | None = None) -> Self:
        """Read what `save` wrote.

        Parameters
        ----------
        path : str or os.PathLike
            Arrays of 8 MiB or more are memory-mapped, so do not edit the file in place. `add` still works.
        threads : int, optional
            The most threads to use. By default, all cores. Results do not depend on it.

        Returns
        -------
        ImageIndex

        Raises
        ------
        ValueError
            If the file is damaged, of another sort, or from a later format version.
        OSError
            If it cannot be read.
        """
        threads = thread_count(threads)
        with _archive.read_archive(path, _CONTENT) as (header, arrays):
            index = cls(header["kind"], header["code_bytes"], threads, keypoints=header["keypoints"])
            index._codes = DescriptorIndex._from_stored(header, arrays, threads, fast_scan=False)
            index._names = [os.fspath(name) for name in header["names"]]
            counts = _archive.stored_array(arrays, "counts", np.int64, len(index))
            pixels = _archive.stored_array(arrays, "pixels", np.float64, len(index))
            points = _archive.stored_array(arrays, "points", np.float32, len(index._codes), 2)
            if (counts < 0).any() or sum(counts.tolist()) != len(points) or (pixels < 1).any():
                raise ValueError("its pictures do not fit its keypoints")
            by_picture = np.split(points, np.cumsum(counts))[:-1]
            if "sizes" in arrays:
                sizes = _archive.stored_array(arrays, "sizes", np.float64, len(index), 2)
            else:  # an early file, whose pictures are taken to end with their keypoints
                sizes = np.array([1.0 + each.max(axis=0, initial=0) for each in by_picture], np.float64)
            if (sizes < 1).any():
                raise ValueError("a picture has no size")
            index._pictures = list(map(Keypoints, by_picture, sizes, pixels.tolist()))
            return index

    def _candidates(self, query: Features, starts: NDArray[np.int64], top: int) -> list[int]:
        """The pictures worth a closer look.

        A ratio test across the whole index would fail just when several pictures show the scene. So each
        keypoint votes for the pictures of its neighbours, by how far each stands out from the last of them.
        """
        neighbours = min(max(_MIN_NEIGHBOURS, top + 1), _MAX_NEIGHBOURS, len(self._codes))
        if neighbours == 0:
            return []
        similarity, ids = self._codes.search(query.descriptors, neighbours)
        pictures = np.searchsorted(starts, ids, side="right") - 1
        weights = (similarity - similarity[:, -1:]) ** 2 + _MIN_VOTE**2
        # A keypoint votes once for a picture, or a brick wall would win every search.
        _, firsts = np.unique(pictures + len(self) * np.arange(len(ids))[:, None], return_index=True)
        votes = np.bincount(pictures.ravel()[firsts], weights.ravel()[firsts], len(self))
        best = np.argsort(-votes, kind="stable")[: top + _EXTRA_CANDIDATES]
        return best[votes[best] > 0].tolist()


def check_replaceable(path: Path) -> None:
    """Raise ValueError, before the long work of indexing, if `path` has no folder or holds something else."""
    if not path.parent.is_dir():
        raise ValueError(f"{path}: the folder {path.parent} does not exist")
    if path.is_file() and path.stat().st_size:
        try:
            with _archive.read_archive(path, _CONTENT):
                pass
        except ValueError as error:
            raise ValueError(
                f"{error}; it will not be overwritten, so remove it or choose another"
            ) from error
