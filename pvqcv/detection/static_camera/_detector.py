"""Detection on a fixed camera, which searches again only where the picture has changed."""

import dataclasses
import math
from collections.abc import Sequence

from pvqcv.core._internal import whole_number

from .._boxes import Rectangle
from .._detections import Detections
from .._detector import Detector, checked_search
from .._relighting import Lighting, lighting_for
from ..features._pyramid import Image
from ..search._fast_frame import FastFrame, worker_pool
from ..search._frame_plan import FramePlan
from ..search._frame_search import no_detections
from ._changes import ChangeDetector, thumbnail_octave
from ._kept_search import KeptSearch


class StaticCameraDetector:
    """A detector for the frames of one fixed camera, in order. It keeps its results where nothing changes.

    Somebody who stands still stays found. A cut, a shaken camera or a light switched on changes most of the
    picture, which is then searched whole, in that same frame. Near a change, scores can differ a little from
    `Detector`'s, and a change too faint to notice is missed, until the next whole search.

    Use one for each camera, from one thread at a time.

    Parameters
    ----------
    detector : Detector, optional
        Gives the model, the heights and the threads; `Detector()` if not given. With `reference=True`,
        every frame is searched whole.
    refresh : int, default 50
        At least one frame in so many is searched whole, and gives exactly `detector`'s result.

    Raises
    ------
    ValueError
        If `refresh` is not a whole number from 1 up.

    Examples
    --------
    >>> import numpy as np
    >>> camera = StaticCameraDetector(Detector("fast"))
    >>> [len(camera.detect(frame)) for frame in np.zeros((3, 240, 320, 3), np.uint8)]
    [0, 0, 0]
    """

    def __init__(self, detector: Detector | None = None, *, refresh: int = 50) -> None:
        self._detector = Detector() if detector is None else detector
        self._refresh = whole_number(refresh, "refresh", 1, math.inf)
        self._scene: _Scene | None = None

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_scene": None}

    def detect(
        self, image: Image, threshold: float = 0.0, *, region: Sequence[float] | None = None
    ) -> Detections:
        """Search the camera's next frame.

        Parameters
        ----------
        image : ndarray of uint8, shape (height, width) or (height, width, 3 or 4)
            Grey, BGR or BGRA.
        threshold : float, default 0
            The lowest score to return.
        region : (x1, y1, x2, y2), optional
            Search only for boxes whose centre lies in this rectangle, in pixels. A new size, threshold or
            region starts afresh.

        Returns
        -------
        Detections
            Boxes in the image's pixels, best first.

        Raises
        ------
        TypeError, ValueError
            As `Detector.detect`.
        """
        detector = self._detector
        if detector._reference:
            return detector.detect(image, threshold, region=region)
        image, threshold, area = checked_search(image, threshold, region)
        scene, self._scene = self._scene, None  # an error must not leave it half updated
        if scene is None or scene.request != (image.shape, threshold, area):
            scene = _Scene(detector, image.shape, threshold, area)
        if scene.plan.octave_count:
            scene.update(image, self._refresh)
        self._scene = scene
        return dataclasses.replace(
            scene.found, xyxy=scene.found.xyxy.copy(), scores=scene.found.scores.copy()
        )


class _Scene:
    """What is known of one camera. Its lighting stays as the last whole search chose it."""

    def __init__(
        self, detector: Detector, shape: tuple[int, ...], threshold: float, region: Rectangle | None
    ) -> None:
        self.request = shape, threshold, region
        self.plan: FramePlan = detector._frame_plan(shape[0], shape[1], region)
        self.found = no_detections(detector._model)
        self._model, self._threads = detector._model, detector._threads
        self._threshold, self._region = threshold, region
        self._lighting = Lighting()
        self._searches: list[KeptSearch] = []  # one for each version of the picture
        self._octave = thumbnail_octave(shape[0], shape[1])
        self._changes: ChangeDetector | None = None
        self._age = 0

    def update(self, image: Image, refresh: int) -> None:
        octave_count = max(self.plan.octave_count, self._octave + 1)
        frame = FastFrame(image, octave_count)
        thumbnail = frame.octaves[self._octave]
        self._age += 1
        changed = self._changes.changes(thumbnail) if self._changes and self._age < refresh else None
        if changed is None:
            self._changes, self._age = self._changes or ChangeDetector(thumbnail, self._octave), 0
            self._changes.all_searched(thumbnail)
            self._search_all(frame)
        elif changed:
            self._search_within(frame, changed)
        else:
            return
        self.found = self._lighting.chosen(image, [each.found for each in self._searches], self._threshold)

    def _search_all(self, frame: FastFrame) -> None:
        self._lighting = lighting_for(frame.image, self._model.relighting)
        versions = self._versions(frame)
        if len(versions) != len(self._searches):
            lowest = self._lighting.search_threshold(self._threshold)
            self._searches = [KeptSearch(self._model, self.plan, lowest, self._region) for _ in versions]
        for search, version in zip(self._searches, versions, strict=True):
            with worker_pool(self.plan.work, self._threads) as version.workers:
                search.search_all(version)

    def _search_within(self, frame: FastFrame, changed: list[Rectangle]) -> None:
        for search, version in zip(self._searches, self._versions(frame), strict=True):
            search.search_within(version, changed)

    def _versions(self, frame: FastFrame) -> list[FastFrame]:
        return [
            frame if image is frame.image else FastFrame(image, self.plan.octave_count)
            for image in self._lighting.versions(frame.image)
        ]
