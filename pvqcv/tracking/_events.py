"""What a counter reports as it happens."""

import datetime as dates
from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Event:
    """Somebody crossed a line, or entered or left a zone.

    Attributes
    ----------
    time : float
        That of the frame in which it became certain, in seconds.
    id : int
        The person's.
    kind : {"in", "out", "enter", "exit"}
        The first two happen at a line, and the others at a zone.
    index : int
        Which of the counter's lines or zones, from 0.
    count : int
        The line's crossings in this direction so far, or the number of people now in the zone.
    dwell : float or None
        For "exit", the seconds from entering until the person was last seen in the zone.
    datetime : datetime.datetime or None
        From `pvqcv.track`, the time of day with its offset: for a live source, or with `start_time`.
    """

    time: float
    id: int
    kind: Literal["in", "out", "enter", "exit"]
    index: int
    count: int
    dwell: float | None = None
    datetime: dates.datetime | None = field(default=None, repr=False)
