"""What a counter reports as it happens."""

import datetime as dates
from dataclasses import dataclass
from typing import Any, Literal

Kind = Literal["in", "out", "enter", "exit"]


@dataclass(frozen=True, kw_only=True)
class Event:
    """Somebody crossed a line, or entered or left a zone. The fields are those of `pvqcv count --events`.

    Attributes
    ----------
    source : str or None
        The camera's or the recording's name. A `Counter` on its own knows none.
    frame : int or None
        The number of the frame in which it became certain, likewise.
    time : float
        That frame's time, in seconds.
    id : int
        The person's.
    event : {"in", "out", "enter", "exit"}
        The first two happen at a line, and the others at a zone.
    line, zone : str or int or None
        The shape's name or, if it has none, its number from 1. The other is None.
    count : int
        The line's crossings in this direction so far, or the number of people now in the zone.
    dwell : float or None
        For "exit", the seconds from entering until the person was last seen in the zone.
    datetime : datetime.datetime or None
        The time of day with its offset: for a live source, a dated recording, or with `start_time`.
    """

    source: str | None = None
    frame: int | None = None
    time: float
    id: int
    event: Kind
    line: str | int | None = None
    zone: str | int | None = None
    count: int
    dwell: float | None = None
    datetime: dates.datetime | None = None

    @property
    def kind(self) -> Kind:
        """The same as `event`."""
        return self.event

    @property
    def shape(self) -> str | int:
        """The name or number of its line or zone."""
        return self.line or self.zone or 0

    def to_json(self) -> dict[str, Any]:
        """Return the fields that apply, as a dictionary that `json.dump` takes."""
        row = {name: value for name, value in vars(self).items() if value is not None}
        return row | ({"datetime": self.datetime.isoformat(timespec="milliseconds")} if self.datetime else {})

    def __repr__(self) -> str:
        return f"Event({', '.join(f'{name}={value!r}' for name, value in self.to_json().items())})"
