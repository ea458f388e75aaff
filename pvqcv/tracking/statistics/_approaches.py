"""The parts of a path that a track does not show: before its id, and beyond the edge of the picture."""

import math
from collections import deque
from dataclasses import dataclass

from .._shapes import Point
from ._tracks import Box, Sighting

_MEMORY = 4.0  # seconds
_MAX_FRAMES, _MAX_BOXES = 128, 200
_MAX_GAP = 0.35  # seconds without a box, besides one frame
_MAX_STEP, _MAX_SPEED = 0.3, 1.5  # box heights, and box heights a second
_MAX_GROWTH = 1.5
_EDGE = 0.04  # box heights; a box this near the edge is cut by it
_MIN_TRAVEL = 0.1  # box heights, towards an edge or away from it
_TRAVEL_SECONDS = 0.5


class UnclaimedBoxes:
    """Recent boxes without an id. A tracker needs some frames to be sure, and a line may lie within those."""

    def __init__(self) -> None:
        self._frames: deque[tuple[float, list[Sighting]]] = deque(maxlen=_MAX_FRAMES)

    def add(self, boxes: list[Sighting], time: float) -> None:
        while self._frames and self._frames[0][0] < time - _MEMORY:
            self._frames.popleft()
        self._frames.append((time, boxes[:_MAX_BOXES]))

    def claim(self, latest: Sighting, time: float) -> list[tuple[float, Sighting]]:
        """Take out the chain of boxes that leads up to this one, with their times. The oldest comes first."""
        if latest.key is not None:
            return [(when, each) for when, boxes in self._frames for each in boxes if each.key == latest.key]
        chain, misses = [], 0
        for earlier, boxes in reversed(self._frames):
            if misses and time - earlier > _MAX_GAP:
                break
            steps = [(_step(latest.box, other.box), number) for number, other in enumerate(boxes)]
            step, number = min(steps, default=(math.inf, 0))
            if misses := step > _MAX_STEP + _MAX_SPEED * min(time - earlier, _MAX_GAP):
                continue
            latest, time = boxes.pop(number), earlier
            chain.append((time, latest))
        return chain[::-1]


def _step(box: Box, other: Box) -> float:
    """Between the centres, in heights."""
    low, high = sorted((box[3] - box[1], other[3] - other[1]))
    if high >= _MAX_GROWTH * low:
        return math.inf
    return math.hypot(box[0] + box[2] - other[0] - other[2], box[1] + box[3] - other[1] - other[3]) / 2 / high


@dataclass
class Passage:
    """One person's way in and out of the picture.

    The edge cuts a box, so its centre stops short of a line that lies near the edge, and its feet stop
    on the edge. The box's other side still shows which way they go.
    """

    first: Box | None  # until it is known whether they came in over the edge
    earlier: Box  # from half a second to a second ago
    previous: Box
    last: Box
    previous_time: float

    def move(self, box: Box, time: float) -> None:
        if time - self.previous_time >= _TRAVEL_SECONDS:
            self.earlier, self.previous, self.previous_time = self.previous, box, time
        self.last = box


def edge_reached(box: Box, other: Box, point: Point, size: tuple[float, float]) -> Point | None:
    """If `box` is cut by an edge, and lies farther out than `other`: `point`, moved just beyond that edge."""
    height = max(box[3] - box[1], other[3] - other[1])
    for side in range(4):
        axis, outwards = side % 2, -1 if side < 2 else 1
        edge, inner = 0 if side < 2 else size[axis], (side + 2) % 4
        is_cut = outwards * (edge - box[side]) <= max(_EDGE * height, 2)
        if is_cut and outwards * (box[inner] - other[inner]) >= _MIN_TRAVEL * height:
            return (point[0], edge + outwards) if axis else (edge + outwards, point[1])
    return None
