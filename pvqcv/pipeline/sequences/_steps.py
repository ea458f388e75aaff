"""What a run gives: a step for each frame, and the end of each source."""

from collections.abc import Generator
from typing import Any, NamedTuple

from pvqcv.media._internal import Pixels, Source
from pvqcv.tracking import _internal as tracking

from .._pipeline import Pipeline
from .._result import Result
from ._sequences import FrameSequence


class FrameStep(NamedTuple):
    sequence: FrameSequence
    source: Source
    result: Result
    pipeline: Pipeline | None = None  # a cluster's stays on its worker


class Totals(NamedTuple):
    """Of a sequence that was counted."""

    summary: dict[str, Any]
    timeline: dict[str, Any]
    pictures: dict[str, Pixels]
    last_events: "list[tracking.Event]"  # the exits of those who were still in a zone
    remark: str | None


class SourceEnd(NamedTuple):
    """Follows a source's last result."""

    sequence: FrameSequence
    source: Source
    error: Exception | None = None
    totals: Totals | None = None  # of a counted sequence that ends here
    is_cut_short: bool = False  # by a stop, so it is neither finished nor at fault

    @property
    def ends_sequence(self) -> bool:
        return self.is_cut_short or self.source is self.sequence.sources[-1]


Steps = Generator[FrameStep | SourceEnd, None, None]


def close_for_totals(pipeline: Pipeline, sequence: FrameSequence) -> Totals | None:
    """None if nothing is counted, or no frame came."""
    if not (counter := pipeline._counter):
        return None
    name, frames = sequence.name, pipeline._index + 1 if sequence.is_whole else pipeline._frames
    summary, remark = {"source": name, "frames": frames, **counter.summary()}, None
    if len(sequence.parts) > 1:
        summary["files"] = sequence.names
    if not summary["people"] and 2 * pipeline._frames_with_boxes > pipeline._frames:
        remark = (
            f"{name}: boxes were found, but none could be followed from frame to frame; "
            "`detect` suits photos that are no sequence"
        )
    pictures = {each: image for each in pipeline._pictures if (image := pipeline.picture(each)) is not None}
    return Totals(summary, counter.timeline(), pictures, pipeline.close(), remark)
