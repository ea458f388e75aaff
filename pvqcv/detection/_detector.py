"""The detector as users see it."""

import math
import os

import numpy as np

from pvqcv.core._internal import level_name, real_number, thread_count

from ._detections import Detections
from ._fast_frame import threaded_frame
from ._fast_search import fast_search
from ._input import checked_image
from ._model import Model
from ._model_file import load_model
from ._plan import Plan, plan_frame
from ._pyramid import Pixels
from ._reference_frame import ReferenceFrame
from ._search import search

_AUTOMATIC_HEIGHTS = (48, 96)


class Detector:
    """Finds people, or whatever its model was trained on.

    A detector keeps nothing from frame to frame. Several threads may call it at once, and it pickles.

    Parameters
    ----------
    model : str or path, default "default"
        A bundled name (`pvqcv.detection.bundled_models()`), or a model file.
    min_height, max_height : float, optional
        The heights to search, in the image's pixels. Without `min_height` the sliding window starts at a
        tenth of the frame's height, kept within 48 to 96. Halving that takes it four times as long.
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
        level_name()
        self._model = model if isinstance(model, Model) else load_model(model)
        self._min_height = min_height
        self._max_height = math.inf if max_height is None else float(max_height)
        self._threads = threads
        self._reference = reference

    def detect(self, image: Pixels, threshold: float = 0.0) -> Detections:
        """Search one image.

        Parameters
        ----------
        image : ndarray of uint8, shape (height, width) or (height, width, 3 or 4)
            Grey, BGR or BGRA, with any strides.
        threshold : float, default 0
            The lowest score to return. 0 gives about one false alarm in ten images, and -1 more than one
            an image.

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
        image = checked_image(image)
        real_number(threshold, "threshold", -math.inf, math.inf)
        height, width = image.shape[:2]
        plan = self._plan(height, width)
        if not plan.levels:
            return Detections(np.empty((0, 4), np.float32), np.empty(0, np.float32))
        if self._reference:
            return search(self._model, ReferenceFrame(image, plan.octave_count), plan, float(threshold))
        with threaded_frame(image, plan, thread_count(self._threads)) as frame:
            return fast_search(self._model, frame, plan, float(threshold))

    def _plan(self, height: int, width: int) -> Plan:
        min_height = self._min_height
        if min_height is None:
            minimum, maximum = _AUTOMATIC_HEIGHTS
            min_height = min(max(height / 10, minimum), maximum, self._max_height)
        return plan_frame(self._model.settings, height, width, float(min_height), self._max_height)
