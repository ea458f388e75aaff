"""A stand-in for OpenCV 4's `cv2.HOGDescriptor`, as used to find people. See docs/how-to/move-from-opencv.md.

Every other name is passed on to cv2, so `from pvqcv import compat as cv2` is a script's only change.
"""

import hashlib
import math
import warnings
from collections.abc import Sequence
from functools import cache
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pvqcv.detection._internal import (
    Boxes,
    Detector,
    FastFrame,
    Model,
    checked_image,
    load_model,
    regions_around,
    score_windows,
)

import cv2 as _cv2  # isort: skip (after detection, which says what to do if it cannot load)

__all__ = ["HOGDescriptor", "HOGDescriptor_getDefaultPeopleDetector"]

_Size = Sequence[int]
_Found = tuple[NDArray[np.int32], NDArray[np.float64]] | tuple[tuple[()], tuple[()]]

_WINDOW = (64, 128)
_PERSON_HEIGHT = 96
_DESCRIPTOR_SIZE = 3780
# The SHA-256 of OpenCV 4's own people detector as little-endian float32. It asks for the same as ours.
_OPENCV_PEOPLE = "cb2198952eaa5bc7e43d950b9f2aa1966528063c7295c7262133e7fa0d3d564c"


def __getattr__(name: str) -> Any:
    if name.startswith("__") and name != "__version__":
        raise AttributeError(name)
    return getattr(_cv2, name)


@cache
def _model() -> Model:
    return load_model("pedestrian")


def HOGDescriptor_getDefaultPeopleDetector() -> NDArray[np.float32]:
    """The argument for `HOGDescriptor.setSVMDetector`.

    Returns
    -------
    ndarray of float32, shape (3781,)
        The `pedestrian` model's SVM weights, and its bias.
    """
    model = _model()
    assert model.rescoring is not None
    weights = np.append(model.weights.ravel(), -model.rescoring.min_svm_score)
    return (weights * model.rescoring.svm_weight).astype(np.float32)


def _unsupported(what: str, instead: str) -> Any:
    def refuse(*_arguments: Any, **_keywords: Any) -> NoReturn:
        raise NotImplementedError(f"pvqcv's HOGDescriptor only finds people, and has no {what}; {instead}")

    return refuse


HOGDescriptor_getDaimlerPeopleDetector = _unsupported("Daimler detector", "use getDefaultPeopleDetector")


class HOGDescriptor:
    """Runs pvqcv's `pedestrian` model behind OpenCV's interface.

    Parameters
    ----------
    _winSize, _blockSize, _blockStride, _cellSize, _nbins, _signedGradient
        As in OpenCV. Only the defaults, which are its people detector's, are accepted.
    _derivAperture, _winSigma, _histogramNormType, _L2HysThreshold, _gammaCorrection
        Accepted, and without effect.
    _nlevels : int, default 64
        With `detectMultiScale`'s `scale`, it bounds the tallest person that is searched for.

    Raises
    ------
    ValueError
        For another geometry.
    NotImplementedError
        For a file name, and from the methods that compute descriptors, load or save.

    Examples
    --------
    >>> from pvqcv import compat as cv2
    >>> import numpy as np
    >>> hog = cv2.HOGDescriptor()
    >>> hog.setSVMDetector(cv2.HOGDescriptor_getDefaultPeopleDetector())
    >>> hog.detectMultiScale(np.zeros((240, 320, 3), np.uint8))
    ((), ())
    """

    __slots__ = ("_svm", "nlevels")  # as in OpenCV, the geometry cannot be assigned

    winSize, blockSize, blockStride, cellSize, nbins = _WINDOW, (16, 16), (8, 8), (8, 8), 9
    derivAperture, winSigma, histogramNormType, L2HysThreshold = 1, -1.0, 0, 0.2
    gammaCorrection, signedGradient = True, False

    def __init__(
        self,
        _winSize: _Size = _WINDOW,
        _blockSize: _Size = (16, 16),
        _blockStride: _Size = (8, 8),
        _cellSize: _Size = (8, 8),
        _nbins: int = 9,
        _derivAperture: int = 1,
        _winSigma: float = -1.0,
        _histogramNormType: int = 0,
        _L2HysThreshold: float = 0.2,
        _gammaCorrection: bool = False,
        _nlevels: int = 64,
        _signedGradient: bool = False,
    ) -> None:
        if isinstance(_winSize, str) or hasattr(_winSize, "__fspath__"):
            self.load(_winSize)
        geometry = {
            "winSize": _winSize,
            "blockSize": _blockSize,
            "blockStride": _blockStride,
            "cellSize": _cellSize,
        }
        for name, value in (geometry | {"nbins": _nbins, "signedGradient": _signedGradient}).items():
            if not np.array_equal(value, getattr(self, name)):
                raise ValueError(
                    f"{name} must be {getattr(self, name)}, not {value}; for another geometry, "
                    "make a model with `pvqcv train --window` and run it with pvqcv.Detector"
                )
        self.nlevels = _nlevels
        self._svm: NDArray[np.float32] | None = None

    getDefaultPeopleDetector = staticmethod(HOGDescriptor_getDefaultPeopleDetector)
    getDaimlerPeopleDetector = staticmethod(HOGDescriptor_getDaimlerPeopleDetector)
    compute = _unsupported("compute", "skimage.feature.hog gives HOG descriptors")
    computeGradient = _unsupported("computeGradient", "use cv2.Sobel")
    load = save = _unsupported("model files", "use `pvqcv train` and pvqcv.Detector")

    @property
    def svmDetector(self) -> NDArray[np.float32] | tuple[()]:
        """A copy of what `setSVMDetector` was given, or an empty tuple."""
        return () if self._svm is None else self._svm.copy()

    def setSVMDetector(self, svmdetector: ArrayLike) -> None:
        """Switch people detection on.

        Parameters
        ----------
        svmdetector : array_like, shape (3781,)
            The result of `getDefaultPeopleDetector`, ours or OpenCV's.

        Raises
        ------
        ValueError
            For any other weights.
        """
        weights = np.array(svmdetector, np.float32).ravel()
        is_opencvs = hashlib.sha256(weights.astype("<f4").tobytes()).hexdigest() == _OPENCV_PEOPLE
        if not (is_opencvs or np.array_equal(weights, self.getDefaultPeopleDetector())):
            raise ValueError(
                "only getDefaultPeopleDetector() can be set: other SVM weights were trained on OpenCV's "
                "features, not on PVQ ones. Make a model with `pvqcv train` and run it with pvqcv.Detector"
            )
        self._svm = weights

    def getDescriptorSize(self) -> int:
        """The length of a window's features: 3,780."""
        return _DESCRIPTOR_SIZE

    def getWinSigma(self) -> float:
        """OpenCV's value for this geometry, in pixels. pvqcv applies no Gaussian window."""
        return 4.0

    def checkDetectorSize(self) -> bool:
        """Always true, as `setSVMDetector` accepts nothing that does not fit."""
        return True

    def detectMultiScale(
        self,
        img: Any,
        hitThreshold: float | None = 0.0,
        winStride: _Size | None = None,
        padding: _Size | None = None,
        scale: float | None = 1.05,
        groupThreshold: float | None = 2.0,
        useMeanshiftGrouping: bool = False,
        *,
        finalThreshold: float | None = None,
    ) -> _Found:
        """Find people from 96 pixels tall.

        Parameters
        ----------
        img : ndarray of uint8
            Grey, BGR or BGRA.
        hitThreshold : float, default 0
            The lowest score to return.
        scale : float, default 1.05
            The search ends at `scale ** (nlevels - 1)` times the window.
        winStride, padding, groupThreshold, useMeanshiftGrouping, finalThreshold
            Accepted, and without effect.

        Returns
        -------
        windows : ndarray of int32, shape (n, 4)
            Left, top, width and height in pixels, with OpenCV's margin around each person.
        scores : ndarray of float64, shape (n,)
            As in OpenCV, both are empty tuples if nobody is found.

        Raises
        ------
        TypeError, ValueError
            If the image is not such an array, or a size is not two whole numbers.
        """
        image = self._image(img, winStride, padding)
        if image is None:
            return (), ()
        octaves = max(math.log2(1.05 if scale is None else max(scale, 1)) * (self.nlevels - 1), 0)
        windows, scores = _windows(image, hitThreshold, min(octaves, 32))
        height, width = image.shape[:2]
        corners = np.rint(windows).clip(0, (width, height, width, height))
        corners[:, 2:] -= corners[:, :2]
        return _found(corners, scores)

    def detect(
        self,
        img: Any,
        hitThreshold: float | None = 0.0,
        winStride: _Size | None = None,
        padding: _Size | None = None,
        searchLocations: ArrayLike | None = None,
    ) -> _Found:
        """Find people who fill a 64x128 window, at that one scale.

        Parameters
        ----------
        img : ndarray of uint8
            Grey, BGR or BGRA.
        hitThreshold : float, default 0
            The lowest score to return.
        winStride : (int, int), optional
            Accepted, and without effect.
        padding : (int, int), optional
            How many pixels a window may reach past the image, across and down.
        searchLocations : array_like, shape (m, 2), optional
            The top left corners of the only windows to score.

        Returns
        -------
        corners : ndarray of int32, shape (n, 2)
            Left and top of each window.
        scores : ndarray of float64, shape (n,)
            As in OpenCV, both are empty tuples if nobody is found.

        Raises
        ------
        TypeError, ValueError
            If the image is not such an array, or a size is not two whole numbers.
        """
        image = self._image(img, winStride, padding)
        if image is None:
            return (), ()
        first = -_size("padding", padding)
        last = np.array(image.shape[1::-1]) - _WINDOW - first
        if searchLocations is None or not np.size(searchLocations):
            windows, scores = _windows(image, hitThreshold, 0)
            corners = np.rint((windows[:, :2] + windows[:, 2:] - _WINDOW) / 2).clip(first, last)
            return _found(corners, scores) if (first <= last).all() else ((), ())
        corners = np.array(searchLocations, np.int32).reshape(-1, 2)
        corners = corners[((first <= corners) & (corners <= last)).all(axis=1)]
        weights = score_windows(_model(), FastFrame(image, 1), corners)
        hits = weights >= (hitThreshold or 0)
        return _found(corners[hits], weights[hits])

    def _image(self, img: Any, stride: _Size | None, padding: _Size | None) -> NDArray[np.uint8] | None:
        image = checked_image(img.get() if isinstance(img, _cv2.UMat) else img)
        _size("winStride", stride)
        _size("padding", padding)
        if self._svm is None:
            warnings.warn("nothing can be found before setSVMDetector is called", stacklevel=3)
            return None
        return image


def _size(name: str, value: _Size | None) -> NDArray[np.int64]:
    size = np.array((0, 0) if value is None else value)
    if size.shape != (2,) or size.dtype.kind not in "iu":
        raise ValueError(f"{name} must be two whole numbers, such as (8, 8); got {value!r}")
    return size.astype(np.int64).clip(0)


def _windows(
    image: NDArray[np.uint8], threshold: float | None, octaves: float
) -> tuple[Boxes, NDArray[np.float32]]:
    """People from the size that fills OpenCV's window to so many octaves above, each in such a window."""
    model = _model()
    min_height = _PERSON_HEIGHT / 2 ** (model.settings.scale_offset / model.settings.scales_per_octave)
    detector = Detector(model, min_height, _PERSON_HEIGHT * 2**octaves, max(_cv2.getNumThreads(), 1))  # type: ignore[arg-type]
    found = detector.detect(image, threshold or 0.0)
    width, height = (side / _PERSON_HEIGHT for side in _WINDOW)
    return regions_around(found.xyxy.astype(np.float64), width, height), found.scores


def _found(places: np.ndarray, scores: np.ndarray) -> _Found:
    return (places.astype(np.int32), scores.astype(np.float64)) if len(scores) else ((), ())
