"""The plainer pictures that the dense network is polished on."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pvqcv.detection._internal import Boxes, Pixels

from ..augmentation._photometric import in_grey
from ..datasets._dataset import Source
from ._architecture import SIDE
from ._false_alarms import FalseAlarm
from ._mosaics import LAST_STRENGTH, Mosaics, drawn

_UNTOUCHED, _TOUCHED_STRENGTH = 0.6, 0.6  # the share of pictures with their own colours, and the others'
_GREY_SHARE = 0.2
_LEGS_SHARE = 0.2
_FALSE_ALARM_SHARE = 0.15  # if there are enough
_AMPLE_FALSE_ALARMS = 200


class PolishingPictures(Mosaics):
    """A picture is one tile, most look as they were taken, and every object is as likely.

    An object that has lost its upper half to the top of the picture is background.
    Some pictures show the `false_alarms`, the surer ones more often.
    """

    _count_power = 1
    _top_cut_unsure, _top_cut_background = 0.35, 0.5

    def __init__(
        self,
        sources: Sequence[Source],
        read: Callable[[Path], Pixels],
        false_alarms: Sequence[FalseAlarm] = (),
    ) -> None:
        super().__init__(sources, read)
        self._false_alarms = false_alarms
        # As many of them are grey as of the other pictures, or grey would be a sign of background.
        shares = 1 - _GREY_SHARE, _GREY_SHARE
        confidences = np.array([alarm.confidence * shares[alarm.is_grey] for alarm in false_alarms])
        self._alarm_cumulative = np.cumsum(confidences / confidences.sum())
        self._alarm_share = _FALSE_ALARM_SHARE * min(len(false_alarms) / _AMPLE_FALSE_ALARMS, 1)

    def ordinary(self) -> Mosaics:
        """Ranges that were measured on these pictures would clip."""
        return Mosaics(self._sources, self._read)

    def _strength(self, is_last_part: bool) -> float:
        return LAST_STRENGTH

    def _layout(self, random: np.random.Generator) -> NDArray[np.int_]:
        return np.array([[0, 0, SIDE + 2, SIDE + 2]])

    def _photographed(self, canvas: Pixels, random: np.random.Generator, strength: float) -> Pixels:
        if random.random() < _UNTOUCHED:
            return canvas
        return super()._photographed(canvas, random, _TOUCHED_STRENGTH)

    def _is_on_legs(self, random: np.random.Generator) -> bool:
        return random.random() < _LEGS_SHARE

    def _subject(self, random: np.random.Generator) -> tuple[Source, Pixels, Boxes | None]:
        if self._false_alarms and random.random() < self._alarm_share:
            alarm = self._false_alarms[drawn(self._alarm_cumulative, random)]
            image = self._read(alarm.source.image.path)
            return alarm.source, in_grey(image) if alarm.is_grey else image, alarm.box
        source, image, target = super()._subject(random)
        return source, in_grey(image) if random.random() < _GREY_SHARE else image, target
