"""Seeing that one file's picture goes on in another, for files that do not say when they began."""

import itertools
from collections import deque
from contextlib import suppress
from typing import Any

import av
import cv2
import numpy as np

from ..video._pyav import open_input
from ..video._reader import VideoFile, main_stream
from ._header import UNREADABLE

_SIZE = 160, 120
_CHANGE = 24  # grey levels: more than a key frame makes
_MIN_CHANGED = 8  # pixels
_REACH = np.ones((9, 9), np.uint8)  # how far somebody gets in a frame
_MIN_SHARE, _MAX_RATIO = 0.8, 2


def motion_goes_on(earlier: VideoFile, later: VideoFile) -> bool:
    """Whether the step from one to the other changes what the steps before and after it change."""
    first = _thumbnails(later, at_end=False)
    if len(first) < 2 or _changed(*first).sum() < _MIN_CHANGED:  # which spares decoding the other's end
        return False
    if len(last := _thumbnails(earlier, at_end=True)) < 2:
        return False
    before, seam, after = itertools.starmap(_changed, itertools.pairwise(last + first))
    near = np.logical_and(*(cv2.dilate(each.view(np.uint8), _REACH) for each in (before, after)))
    is_like_a_step = _MIN_CHANGED <= seam.sum() <= _MAX_RATIO * min(before.sum(), after.sum())
    return bool(is_like_a_step and near[seam].mean() >= _MIN_SHARE)


def _changed(before: Any, after: Any) -> Any:
    return cv2.absdiff(before, after) > _CHANGE


def _thumbnails(video: VideoFile, at_end: bool) -> list[Any]:
    """Of the first two frames, or the last two."""
    with suppress(*UNREADABLE), open_input(str(video.path)) as container:
        frames = container.decode(main_stream(container, video.name))
        if at_end and not container.duration:
            return []
        if at_end:
            container.seek((container.start_time or 0) + max((container.duration or 0) - av.time_base, 0))
        chosen = deque(frames, maxlen=2) if at_end else itertools.islice(frames, 2)
        return [
            cv2.resize(each.to_ndarray(format="gray"), _SIZE, interpolation=cv2.INTER_AREA) for each in chosen
        ]
    return []
