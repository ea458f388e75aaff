"""The detector as users see it."""

import copy
import dataclasses
import math
import os
from collections.abc import Sequence

from pvqcv.core._internal import YuvImage, isa_name, real_number, thread_count

from ._boxes import Rectangle, centred_in
from ._detections import Detections
from ._input import checked_image, checked_region
from ._relighting import lighting_for
from .features._pyramid import Image
from .model._model import Model
from .model._model_file import load_model
from .search._fast_frame import FastFrame, worker_pool
from .search._frame_plan import FramePlan, plan_frame, svm_min_height
from .search._frame_search import no_detections, search_frame
from .search._reference_frame import ReferenceFrame
from .svm._window_plan import WindowPlan, plan_windows


class Detector:
    """Finds people, or whatever its model was trained on.

    A detector keeps nothing from frame to frame. Several threads may call it at once, and it pickles.

    Parameters
    ----------
    model : str or path, default "default"
        A bundled name (`pvqcv.detection.bundled_models()`), or a model file.
    min_height, max_height : float, optional
        The heights to search, in the image's pixels. Without `min_height`, a dense network finds all that it
        can, and the sliding window starts at a tenth of the frame's height, kept within 48 to 96.
    threads : int, optional
        How many share the work of one frame; all cores if not given. The result never depends on it.
    reference : bool, default False
        Use the plain OpenCV and NumPy definition. It gives the same result, far more slowly.

    Raises
    ------
    FileNotFoundError
        If there is no such model.
    ValueError
        If the model file is damaged or too new, or a number is out of range.

    Examples
    --------
    >>> import numpy as np
    >>> found = Detector("fast").detect(np.zeros((480, 640, 3), np.uint8))
    >>> found.xyxy.shape, found.scores.shape
    ((0, 4), (0,))
    """

    def __init__(
        self,
        model: str | os.PathLike[str] = "default",
        min_height: float | None = None,
        max_height: float | None = None,
        threads: int | None = None,
        *,
        reference: bool = False,
    ) -> None:
        if min_height is not None:
            real_number(min_height, "min_height", 1, 1e9)
        if max_height is not None:
            real_number(max_height, "max_height", min_height or 1, math.inf)
        thread_count(threads)
        isa_name()
        self._model = model if isinstance(model, Model) else load_model(model)
        self._min_height = None if min_height is None else float(min_height)
        self._max_height = math.inf if max_height is None else float(max_height)
        self._threads = threads
        self._reference = reference

    def detect(
        self, image: Image, threshold: float = 0.0, *, region: Sequence[float] | None = None
    ) -> Detections:
        """Search one image.

        `fast`, `default` and `accurate` brighten a dark one, and also try a dark grey one inverted, in case
        it is thermal.

        Parameters
        ----------
        image : ndarray of uint8, shape (height, width) or (height, width, 3 or 4)
            Grey, BGR or BGRA, with any strides.
        threshold : float, default 0
            The lowest score to return. 0 gives at most one false alarm in four images, and -1 several
            an image.
        region : (x1, y1, x2, y2), optional
            Search only for boxes whose centre lies in this rectangle, in pixels. The scales stay those of the
            whole image. Scores can differ a little from a whole search's, as less context is seen.

        Returns
        -------
        Detections
            Boxes in the image's pixels, best first. An image too small to search gives none.

        Raises
        ------
        TypeError
            If the image is not an array.
        ValueError
            If it has another shape or type, or passes 160 megapixels, as it is or enlarged for `min_height`.
        """
        image, threshold, area = checked_search(image, threshold, region)
        plan = self._frame_plan(image.shape[0], image.shape[1], area)
        if not plan.octave_count:
            return no_detections(self._model)
        lighting = lighting_for(image, self._model.relighting)
        lowest = lighting.search_threshold(threshold)
        results = [self._search(version, plan, lowest, area) for version in lighting.versions(image)]
        return lighting.chosen(image, results, threshold)

    @property
    def class_name(self) -> str:
        """What the model finds: "person", or the class that it was trained on."""
        return self._model.class_name

    def _search(self, image: Image, plan: FramePlan, threshold: float, area: Rectangle | None) -> Detections:
        if self._reference:
            found = search_frame(self._model, ReferenceFrame(image, plan.octave_count), plan, threshold)
        else:
            with worker_pool(plan.work, self._threads) as workers:
                frame = FastFrame(image, plan.octave_count, workers)
                found = search_frame(self._model, frame, plan, threshold)
        return found[centred_in(found.xyxy, [area])] if area else found

    def _frame_plan(self, height: int, width: int, region: Rectangle | None) -> FramePlan:
        return plan_frame(self._model, height, width, self._min_height, self._max_height, region)


def without_relighting(detector: Detector) -> Detector:
    """A copy that searches each picture exactly as it is given."""
    plain = copy.copy(detector)
    if relights(detector):
        plain._model = dataclasses.replace(detector._model, relighting=None)
    return plain


def model_of(detector: Detector) -> Model:
    return detector._model


def relights(detector: Detector) -> bool:
    """Whether its model brightens and inverts dark pictures."""
    return detector._model.relighting is not None


def svm_windows(detector: Detector, height: int, width: int) -> WindowPlan:
    """Those that the SVM would search with no dense network beside it."""
    min_height = svm_min_height(height, detector._min_height, detector._max_height)
    return plan_windows(detector._model.settings, height, width, min_height, detector._max_height)


def planned_windows(detector: Detector, height: int, width: int) -> WindowPlan:
    return detector._frame_plan(height, width, None).windows


def check_frame_size(detector: Detector, height: int, width: int) -> None:
    """Raise the ValueError that `detect` would for so large an image, before it is decoded."""
    detector._frame_plan(height, width, None)


def checked_search(
    image: object, threshold: float, region: Sequence[float] | None
) -> tuple[Image, float, Rectangle | None]:
    checked = image if isinstance(image, YuvImage) else checked_image(image)
    real_number(threshold, "threshold", -math.inf, math.inf)
    return checked, float(threshold), None if region is None else checked_region(region)
