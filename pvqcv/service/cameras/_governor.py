"""Lowering every camera's rate alike, when the processor cannot keep up."""

import logging

MAX_RATE, MIN_RATE = 12.5, 4.0  # frames a second; any fewer, and people would be lost at the lines
_BUSY, _CALM = 0.9, 0.7  # shares of the time
_LOG = logging.getLogger("pvqcv")


class Governor:
    def __init__(self) -> None:
        self.rate, self._last_load = MAX_RATE, 0.0

    @property
    def is_overloaded(self) -> bool:
        return self.rate < MAX_RATE

    @property
    def pause(self) -> float:
        """The fewest seconds from one of a camera's frames to its next."""
        return 1 / self.rate if self.is_overloaded else 0.0

    def update(self, load: float, busy: list[float]) -> None:
        """Take the share of the processor that was used, and of the time that each camera was at work.

        The second tells of other programs, and of threads that wait for each other. Frames that come late or
        in bursts raise neither.
        """
        was_overloaded = self.is_overloaded
        load = max(load, sorted(busy)[(len(busy) - 1) // 2] if busy else 0)  # as most cameras are
        last_load, self._last_load = self._last_load, load
        if min(load, last_load) > _BUSY:  # a single peak, as at the start, passes by itself
            self.rate = max(0.8 * self.rate, MIN_RATE)
        elif load < _CALM:
            self.rate = min(1.05 * self.rate, MAX_RATE)
        if self.is_overloaded and not was_overloaded:
            _LOG.warning("the processor is overloaded, so every camera is searched less often")
        elif was_overloaded and not self.is_overloaded:
            _LOG.warning("every camera is searched at the full rate again")
