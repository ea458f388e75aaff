"""Lowering every camera's rate alike, when the processor cannot keep up."""

import logging

MAX_RATE, MIN_RATE = 10.0, 1.0  # frames a second
_BUSY, _CALM = 0.9, 0.7  # shares of the processor
_LOG = logging.getLogger("pvqcv")


class Governor:
    def __init__(self) -> None:
        self.rate = MAX_RATE

    @property
    def is_overloaded(self) -> bool:
        return self.rate < MAX_RATE

    @property
    def pause(self) -> float:
        """The seconds that a camera waits after each frame."""
        return 1 / self.rate if self.is_overloaded else 0.0

    def update(self, load: float) -> None:
        """`load` is the share of the processor that was used since the last call."""
        was_overloaded = self.is_overloaded
        if load > _BUSY:
            self.rate = max(0.8 * self.rate, MIN_RATE)
        elif load < _CALM:
            self.rate = min(1.05 * self.rate, MAX_RATE)
        if self.is_overloaded and not was_overloaded:
            _LOG.warning("the processor is overloaded, so every camera is searched less often")
        elif was_overloaded and not self.is_overloaded:
            _LOG.warning("every camera is searched at the full rate again")
