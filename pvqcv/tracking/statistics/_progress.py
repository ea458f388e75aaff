"""Telling a person's own way over a border from a jump of their box.

A box jumps when a desk hides the legs, when it passes to the next in a queue, and when the camera shakes.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from .._shapes import Point
from ._tracks import Place

_OWN_SHARE, _GAIT = 0.3, 0.5  # the pixels must have made that share of the way, and these margins of bobbing
# Flow cannot see somebody creep, so a box is believed that far: margins a second, saved for up to a second.
_CREEPING = 0.2


@dataclass
class Progress:
    """Since somebody was last clearly on one side."""

    start: Point
    time: float

    def __post_init__(self) -> None:
        self.point, self._carried, self._allowance = self.start, (0.0, 0.0), 1.0

    def move(self, place: Place) -> None:
        """Where flow cannot tell how they moved, the box is believed."""
        step = place.point[0] - self.point[0], place.point[1] - self.point[1]
        x, y = place.moved or step
        self._allowance = min(self._allowance + place.time - self.time, 1)
        if jump := math.dist(step, (x, y)) / (_CREEPING * (place.margin or 1)):
            believed = min(self._allowance / jump, 1)
            x, y = x + believed * (step[0] - x), y + believed * (step[1] - y)
            self._allowance -= believed * jump
        self.point, self.time, self._carried = (
            place.point,
            place.time,
            (self._carried[0] + x, self._carried[1] + y),
        )

    def is_own(self, depth: Callable[[Point], float], margin: float) -> bool:
        """`depth` is how far a point lies on the other side."""
        here = depth(self.point)
        by_pixels = here - depth((self.point[0] - self._carried[0], self.point[1] - self._carried[1]))
        return by_pixels >= _OWN_SHARE * (here - depth(self.start)) + _GAIT * margin
