"""Every option of a camera and of a run. The commands, the functions and the service take them from here."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal, Self

from pvqcv.core._internal import FROM_1, OptionGroup, option
from pvqcv.media._internal import ReadOptions
from pvqcv.tracking import _internal as tracking

USUAL_CONFIDENCE = 0.4  # the threshold for a detector that is not ours
_POLYGON = "X1,Y1,X2,Y2,X3,Y3..."


def _decisive(default: Any, help: str, metavar: str | None = None, **details: Any) -> Any:
    return option(default, help, metavar, changes_results=True, **details)


def _shapes(kind: str, help: str, metavar: str, spelling: str) -> Any:
    def convert(given: Any) -> tuple[Any, ...]:
        return tracking.as_shapes(getattr(tracking, kind), given)

    return option((), help, metavar, convert=convert, spelling=spelling)


def _moment(value: Any) -> datetime:
    try:
        moment = value if isinstance(value, datetime) else datetime.fromisoformat(value)
    except (TypeError, ValueError) as error:
        raise type(error)(f"the start time must be like 2026-05-01T08:30:00; got {value!r}") from None
    if not 1900 <= moment.year < 9000:
        raise ValueError(f"the start time's year must be from 1900 to 8999; got {moment.year}")
    return moment


@dataclass(frozen=True, kw_only=True)
class PipelineOptions(OptionGroup):
    lines: tuple[Any, ...] = _shapes("Line", "Count crossings of this line.", "[NAME=]X1,Y1,X2,Y2", "line")
    zones: tuple[Any, ...] = _shapes(
        "Zone", "Count the people in this polygon.", f"[NAME=]{_POLYGON}", "zone"
    )
    within: tuple[Any, ...] = _shapes("Zone", "Keep only those who are in such a polygon.", _POLYGON, "zone")
    ignore: tuple[Any, ...] = _shapes("Zone", "Leave out whoever is in this polygon.", _POLYGON, "ignore")
    anchor: str = _decisive("centre", "The point of a box that is counted.", choices=("centre", "feet"))
    start_time: datetime | None = option(
        None, "When the recording began: 2026-05-01T08:30.", "DATETIME", convert=_moment, changes_results=True
    )
    model: str = option("default", "A bundled model or a model file.", "NAME|FILE")
    threshold: float = _decisive(
        0.0, "The lowest score to keep. -1 finds more people, and more false alarms."
    )
    min_height: float | None = _decisive(
        None, "Search everywhere for people down to this height. Lower is slower.", "PIXELS", limits=FROM_1
    )
    max_height: float | None = _decisive(None, "The tallest person to look for.", "PIXELS", limits=FROM_1)
    static_camera: bool = _decisive(
        False, "Search only where the picture has changed, as a count does by itself."
    )
    tracker: str = _decisive(
        "pvq",
        "How people are followed. The others need pvqcv[track].",
        choices=("pvq", "bytetrack", "ocsort"),
    )
    blur: bool = _decisive(False, "Blur those who are found, in every picture.")
    threads: int | None = option(None, "Threads for detection; all cores if not given.", "N", limits=FROM_1)
    reference: bool = option(False, "Search whole frames with the slow NumPy reference.")
    # Only Python can give these.
    detector: Callable[..., Any] | Any = None
    class_name: str | None = None
    task: Literal["detect", "track", "count"] = "count"
    pictures: tuple[str, ...] = ()

    @classmethod
    def of(cls, **given: Any) -> Self:
        if callable(given.get("detector")) and given.get("threshold") is None:
            given["threshold"] = USUAL_CONFIDENCE
        return cls(**given)

    @property
    def counts_by_flow(self) -> bool:
        return self.task == "count" and self.tracker == "pvq"


@dataclass(frozen=True, kw_only=True)
class RunOptions(OptionGroup):
    preview: str | None = option(
        None, "Write the first frame, with a grid and the shapes. With no other output, stop there.", "FILE"
    )
    output: str | None = option(None, "Write annotated copies: to a file, or into a folder.", "PATH")
    show: bool = option(False, "Show the results in a window; q or Escape quits.")
    crops: str | None = option(None, "Write an image of each box.", "FOLDER")
    only_people: bool = _decisive(False, "Keep only the frames and files that hold somebody.")
    every: int = _decisive(1, "Use one frame in N, which can save decoding.", "N", limits=FROM_1)
    rate: float | None = _decisive(None, "Use about N frames a second.", "N", limits=(1e-3, 1e4))
    resume: bool = option(False, "Skip the inputs that an earlier run finished.")
    scheduler: str | None = option(None, "Spread the files over this Dask cluster.", "ADDRESS")
    pipeline: PipelineOptions
    reading: ReadOptions
    stop: threading.Event = field(default_factory=threading.Event)

    @classmethod
    def of(cls, **given: Any) -> Self:
        """From the keywords of all three groups. None leaves a default."""
        given = {name: value for name, value in given.items() if value is not None}
        pipeline, reading, own = PipelineOptions.take(given), ReadOptions.take(given), cls.take(given)
        if given:
            raise TypeError(f"unexpected keyword argument {min(given)!r}")
        if own.get("rate") and own.get("every", 1) != 1:
            raise ValueError("give either --every or --rate, not both")
        pipeline["pictures"] = tuple(name for name in tracking.PICTURES if name in own)
        return cls(pipeline=PipelineOptions.of(**pipeline), reading=ReadOptions(**reading), **own)

    @property
    def picture_files(self) -> dict[str, str]:
        """Of the statistics that are pictures."""
        return {name: getattr(self, name) for name in self.pipeline.pictures}


@dataclass(frozen=True, kw_only=True)
class DetectOptions(RunOptions):
    json: str | None = option(None, "Write one JSON record for each frame.", "FILE|-")
    csv: str | None = option(None, "Write one CSV row for each box.", "FILE|-")
    mot: str | None = option(None, "Write MOTChallenge text, for one sequence.", "FILE|-")
    coco: str | None = option(None, "Write COCO results, for images.", "FILE|-")
    coco_annotations: str | None = option(None, "Take the COCO image and category ids from here.", "FILE")
    coco_category: str | None = option(None, "The COCO category, if not the model's.", "NAME|ID", convert=str)


@dataclass(frozen=True, kw_only=True)
class CountOptions(RunOptions):
    json: str | None = option(None, "Write the summary as JSON.", "FILE|-")
    events: str | None = option(None, "Write events as they happen: JSON Lines, or FILE.csv.", "FILE|-")
    plot: str | None = option(
        None, "Plot the counts of up to 8 sources over time, as .png, .svg or .pdf.", "FILE"
    )
    heatmap: str | None = option(None, "Draw where people spent their time, over the scene.", "FILE")
    audit: str | None = option(None, "Draw everybody who crossed a line, with a mark if counted.", "FILE")
