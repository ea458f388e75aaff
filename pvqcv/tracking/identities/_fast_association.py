"""`Association` on the kernel in pyx/tracking.pyx, which takes its constants from the reference."""

import math
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pvqcv._native import tracking
from pvqcv.core._internal import YuvImage

from .._arguments import Floats, Ids
from . import _association, _motion
from ._appearance import BIN_TABLES, GREY_WEIGHTS
from ._association import TRACK, Association, Image


def _constants(module: ModuleType) -> dict[str, Any]:
    return {name.strip("_").lower(): value for name, value in vars(module).items() if name.isupper()}


_RULES = tracking.Rules(_constants(_motion), _constants(_association))


def describe(image: Image, boxes: Floats) -> Floats:
    """As `_appearance.describe`."""
    if isinstance(image, YuvImage):
        bins = BIN_TABLES[image.full_range][:, 0]
        return tracking.describe(
            image.y[..., None], image.v, image.u, *image.chroma_shifts, boxes, bins, GREY_WEIGHTS
        )
    return tracking.describe(
        np.atleast_3d(image), None, None, 0, 0, boxes, BIN_TABLES[True][:, 0], GREY_WEIGHTS
    )


class FastAssociation(Association):
    _descriptors = staticmethod(describe)

    def update(
        self, boxes: Floats, logits: Floats, strong: NDArray[np.bool_], time: float, image: Image | None
    ) -> Ids:
        descriptors, boxes = None, np.ascontiguousarray(boxes)
        if image is not None:
            self._follow_size(image.shape[:2])
            descriptors = self._describe(image, boxes) if len(boxes) else None
        height, width = self._size or (math.inf, math.inf)
        count, ids = len(self._tracks), np.empty(len(boxes), np.int64)
        memory = np.empty((count + len(boxes)) * TRACK.itemsize, np.uint8)
        memory[: self._tracks.nbytes] = self._tracks.view(np.uint8)
        count, self._last_id = tracking.associate(
            _RULES,
            memory,
            count,
            self._last_id,
            boxes,
            logits,
            strong.view(np.uint8),
            descriptors,
            ids,
            before=self._time,
            now=time,
            max_age=self._max_age,
            height=height,
            width=width,
            has_image=image is not None,
        )
        self._tracks, self._time = np.frombuffer(memory.data, TRACK, count), time
        return ids
