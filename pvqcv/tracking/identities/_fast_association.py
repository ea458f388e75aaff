"""`Association` on the kernel in pyx/tracking.pyx, which takes its constants from the reference."""

import math
from types import ModuleType
from typing import Any

import numpy as np

from pvqcv._native import tracking
from pvqcv.core._internal import YuvImage

from .._arguments import Floats, Ids
from ..motion._flow import Flow
from . import _association, _carrying, _kalman
from ._appearance import BIN_TABLES, GREY_WEIGHTS
from ._association import Association, Boxes, Image
from ._tracks import TRACK


def _constants(module: ModuleType) -> dict[str, Any]:
    return {name.strip("_").lower(): value for name, value in vars(module).items() if name.isupper()}


_RULES = tracking.Rules(_constants(_kalman), _constants(_carrying), _constants(_association))
_NO_BOXES = Boxes(np.empty((0, 4)), np.empty(0), np.empty(0))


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

    def _step(self, boxes: Boxes | None, descriptors: Floats | None, flow: Flow | None, time: float) -> Ids:
        xyxy, scores, logits = boxes or _NO_BOXES
        height, width = self._size or (math.inf, math.inf)
        count, ids = len(self.tracks), np.empty(len(xyxy), np.int64)
        memory = np.empty((count + len(xyxy)) * TRACK.itemsize, np.uint8)
        memory[: self.tracks.nbytes] = self.tracks.view(np.uint8)
        count, self.state = tracking.associate(
            _RULES,
            memory,
            count,
            self.state,
            flow,
            np.ascontiguousarray(xyxy),
            scores,
            logits,
            descriptors,
            ids,
            is_searched=boxes is not None,
            now=time,
            max_age=self._max_age,
            height=height,
            width=width,
        )
        self.tracks = np.frombuffer(memory.data, TRACK, count)
        return ids
