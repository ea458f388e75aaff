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
_MIN_SHARE, _MAX_RATIO = 0.6, 1.5
_FRAMES = 4  # at each end, since slow cameras repeat a picture


def motion_goes_on(earlier: VideoFile, later: VideoFile) -> bool:
    """Whether the step from one to the other changes what the steps before and after it change."""
    if (after := _step(first := _thumbnails(later, at_end=False))) is None:  # spares decoding the other's end
        return False
    if (before := _step(last := _thumbnails(earlier, at_end=True)[::-1])) is None:
        return False
    seam = _changed(last[0], first[0])
    near = np.logical_and(*(cv2.dilate(each.view(np.uint8), _REACH) for each in (before, after)))
    is_like_a_step = seam.sum() <= _MAX_RATIO * (before.sum() + after.sum())
    return bool(is_like_a_step and near[seam].sum() >= _MIN_SHARE * seam.sum())


def _step(pictures: list[Any]) -> Any:
    """What moves from the first picture to the next that is no repeat of it, or None."""
    steps = (_changed(pictures[0], each) for each in pictures[1:])
    return next((each for each in steps if each.sum() >= _MIN_CHANGED), None)


def _changed(before: Any, after: Any) -> Any:
    return cv2.absdiff(before, after) > _CHANGE


def _thumbnails(video: VideoFile, at_end: bool) -> list[Any]:
    """Of the first frames, or the last."""
    with suppress(*UNREADABLE), open_input(str(video.path)) as container:
        frames = container.decode(main_stream(container, video.name))
        if at_end and not container.duration:
            return []
        if at_end:
            container.seek((container.start_time or 0) + max((container.duration or 0) - av.time_base, 0))
        chosen = deque(frames, maxlen=_FRAMES) if at_end else itertools.islice(frames, _FRAMES)
        return [
            cv2.resize(each.to_ndarray(format="gray"), _SIZE, interpolation=cv2.INTER_AREA) for each in chosen
        ]
    return []
