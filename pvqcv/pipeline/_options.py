"""The choices of a run. Each is the command-line option of the same name."""

import math
import os
import threading
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from datetime import datetime
from typing import Any

from pvqcv.core._internal import real_number, whole_number
from pvqcv.media._internal import ReadOptions

_PATHS = (
    "json",
    "csv",
    "mot",
    "coco",
    "coco_annotations",
    "events",
    "plot",
    "output",
    "crops",
    "preview",
    "model",
)


@dataclass(frozen=True, kw_only=True)
class Options:
    """Shapes are `Line` or `Zone` objects, or their points."""

    # What is looked for.
    model: str = "default"
    threshold: float = 0.0
    min_height: float | None = None
    max_height: float | None = None
    zones: Sequence[Any] = ()  # only these are searched, if there are any
    ignore: Sequence[Any] = ()
    every: int = 1
    rate: float | None = None
    static_camera: bool = False
    # Tracking and counting.
    track: bool = False
    tracker: str | None = None
    count: bool = False
    lines: Sequence[Any] = ()
    count_zones: Sequence[Any] = ()
    anchor: str = "centre"
    start_time: datetime | None = None
    # Result files. `json` holds the records, or the summary of `pvqcv count`.
    summarise: bool = False
    json: str | None = None
    csv: str | None = None
    mot: str | None = None
    coco: str | None = None
    coco_annotations: str | None = None
    coco_category: str | None = None
    events: str | None = None
    plot: str | None = None
    # Pictures.
    output: str | None = None
    crops: str | None = None
    preview: str | None = None
    show: bool = False
    blur: bool = False
    only_people: bool = False
    # How the work is done.
    threads: int | None = None
    reference: bool = False
    resume: bool = False
    scheduler: str | None = None
    read_options: ReadOptions = field(default_factory=ReadOptions)
    stop: threading.Event = field(default_factory=threading.Event)

    @classmethod
    def of(cls, **given: Any) -> "Options":
        """From keywords, among them the fields of `ReadOptions`. None leaves a default."""
        given = {name: value for name, value in given.items() if value is not None}
        reading = {each.name: given.pop(each.name) for each in fields(ReadOptions) if each.name in given}
        given |= {name: os.fspath(given[name]) for name in _PATHS if name in given}
        if isinstance(start := given.get("start_time"), str):
            try:
                given["start_time"] = datetime.fromisoformat(start)
            except ValueError:
                raise ValueError(f"the start time must be like 2026-05-01T08:30:00; got {start!r}") from None
        if "coco_category" in given:
            given["coco_category"] = str(given["coco_category"])
        given.setdefault("read_options", ReadOptions(**reading))
        return cls(**given)

    def __post_init__(self) -> None:
        real_number(self.threshold, "threshold", -1e30, 1e30)
        whole_number(self.every, "every", 1, math.inf)
        if self.rate is not None:
            real_number(self.rate, "rate", 1e-3, 1e4)
            if self.every > 1:
                raise ValueError("give either --every or --rate, not both")
        if not isinstance(self.start_time, datetime | None):
            raise TypeError(f"start_time must be a datetime or ISO 8601 text; got {self.start_time!r}")
        if self.start_time and not 1900 <= self.start_time.year < 9000:
            raise ValueError(f"the start time's year must be from 1900 to 8999; got {self.start_time.year}")

    @property
    def has_pictures(self) -> bool:
        """Whether any output needs the pixels of each frame."""
        return self.show or self.output is not None or self.crops is not None
