"""What a run gives: a result for each frame, and the end of each source."""

from typing import NamedTuple

from pvqcv.media._internal import Frame, Source

from ._records import Record
from ._sequences import FrameSequence


class FrameResult(NamedTuple):
    sequence: FrameSequence
    source: Source
    record: Record
    frame: Frame | None = None  # stays on the worker, in a run on a cluster
    detect_seconds: float = 0.0


class SourceEnd(NamedTuple):
    """Follows a source's last result."""

    sequence: FrameSequence
    source: Source
    error: Exception | None = None

    @property
    def ends_sequence(self) -> bool:
        return self.source is self.sequence.sources[-1]
