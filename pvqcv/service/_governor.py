"""Lowering every camera's rate alike, when the processor cannot keep up."""

import logging

MAX_RATE, MIN_RATE = 10.0, 1.0  # frames a second
_BUSY, _CALM = 0.9, 0.7  # shares of the processor
_MIN_KEPT, _ENOUGH_FRAMES = 0.88, 10  # the share of the frames that were due, once there are so many
_LOG = logging.getLogger("pvqcv")


class Governor:
    def __init__(self) -> None:
        self.rate = MAX_RATE
        self._due: list[float] = []  # for each frame that was searched, how many should have been

    @property
    def is_overloaded(self) -> bool:
        return self.rate < MAX_RATE

    @property
    def pause(self) -> float:
        """The fewest seconds from one of a camera's frames to its next."""
        return 1 / self.rate if self.is_overloaded else 0.0

    def saw_frame(self, frames: int, seconds: float) -> None:
        """A live source's frame came so many after the last that was searched, and so much later."""
        self._due.append(min(frames, seconds * self.rate))

    def update(self, load: float) -> None:
        """`load` is the share of the processor that was used since the last call.

        Dropped frames tell of what that does not show: other programs, and threads that wait for each other.
        """
        was_overloaded, due, self._due = self.is_overloaded, self._due, []
        if load > _BUSY or _ENOUGH_FRAMES <= len(due) < _MIN_KEPT * sum(due):
            self.rate = max(0.8 * self.rate, MIN_RATE)
        elif load < _CALM:
            self.rate = min(1.05 * self.rate, MAX_RATE)
        if self.is_overloaded and not was_overloaded:
            _LOG.warning("the processor is overloaded, so every camera is searched less often")
        elif was_overloaded and not self.is_overloaded:
            _LOG.warning("every camera is searched at the full rate again")
