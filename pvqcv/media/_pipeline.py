"""Decoding and detection, each in its own thread, a few frames ahead of the caller's writing."""

import time
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from ._drawing import draw_boxes
from ._frames import Frame, Pixels, Source
from ._threads import prefetch

_QUEUE_DEPTH = 2  # enough to keep every stage busy; a 1080p frame is 6 MB


class ScoredBoxes(Protocol):
    @property
    def xyxy(self) -> np.ndarray: ...
    @property
    def scores(self) -> np.ndarray: ...


@dataclass(frozen=True, eq=False)
class FrameResult:
    source: Source
    frame: Frame
    found: ScoredBoxes
    detect_seconds: float

    @cached_property
    def annotated(self) -> Pixels:
        return draw_boxes(self.frame.image, self.found.xyxy, self.found.scores)


@dataclass(frozen=True)
class SourceEnd:
    """Follows a source's last result."""

    source: Source
    error: Exception | None = None


_Decoded = Generator[tuple[Source, Frame] | SourceEnd, None, None]
Events = Generator[FrameResult | SourceEnd, None, None]


def detect_in_sources(sources: Sequence[Source], detect: Callable[[Pixels], ScoredBoxes]) -> Events:
    """Give, in order, each source's results and then its end. A source that fails stops no other."""
    refused: set[Source] = set()  # by the detector, which tells the decoder to move on
    decoded = _decode(sources, refused)
    if not any(source.is_live for source in sources):  # a live frame would grow stale in a queue
        decoded = prefetch(decoded, _QUEUE_DEPTH)
    return prefetch(_detect(decoded, detect, refused), _QUEUE_DEPTH)


def _decode(sources: Sequence[Source], refused: set[Source]) -> _Decoded:
    for source in sources:
        try:
            with closing(source.frames()) as frames:
                for frame in frames:
                    if source in refused:
                        break
                    yield source, frame
        except (ValueError, OSError) as error:
            yield SourceEnd(source, error)
        else:
            yield SourceEnd(source)


def _detect(decoded: _Decoded, detect: Callable[[Pixels], ScoredBoxes], refused: set[Source]) -> Events:
    with closing(decoded):
        for item in decoded:
            if isinstance(item, SourceEnd):
                if item.source not in refused:
                    yield item
                continue
            source, frame = item
            if source in refused:
                continue
            start = time.perf_counter()
            try:
                found = detect(frame.image)
            except ValueError as error:
                refused.add(source)
                yield SourceEnd(source, ValueError(f"{source.name}: {error}"))
            else:
                yield FrameResult(source, frame, found, time.perf_counter() - start)
