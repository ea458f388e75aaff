"""Decoding and detection, each in its own thread, a few frames ahead of the caller's writing."""

import time
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import cv2
import numpy as np

from pvqcv.media._internal import Frame, Pixels, Reading, Source, draw_boxes, prefetch

from ._records import Record, shortest_decimals

_QUEUE_DEPTH = 2  # enough to keep every stage busy; a 1080p frame is 6 MB


class ScoredBoxes(Protocol):
    @property
    def xyxy(self) -> np.ndarray: ...
    @property
    def scores(self) -> np.ndarray: ...


Detect = Callable[[Pixels], ScoredBoxes]


class _Found(NamedTuple):
    xyxy: np.ndarray
    scores: np.ndarray


@dataclass(frozen=True, eq=False)
class FrameResult:
    source: Source
    frame: Frame
    found: ScoredBoxes
    detect_seconds: float

    @cached_property
    def annotated(self) -> Pixels:
        return draw_boxes(self.frame.image, self.found.xyxy, self.found.scores)

    @cached_property
    def record(self) -> Record:
        boxes = [shortest_decimals(box) for box in self.found.xyxy]
        scores = shortest_decimals(self.found.scores)
        return Record(self.source.name, self.frame.index, round(self.frame.time, 6), boxes, scores)


@dataclass(frozen=True)
class SourceEnd:
    """Follows a source's last result."""

    source: Source
    error: Exception | None = None


_Decoded = Generator[tuple[Source, Frame] | SourceEnd, None, None]
Events = Generator[FrameResult | SourceEnd, None, None]


def detect_in_sources(sources: Sequence[Source], detect: Detect, reading: Reading) -> Events:
    """Give, in order, each source's results and then its end. A source that fails stops no other."""
    refused: set[Source] = set()  # by the detector, which tells the decoder to move on
    decoded = _decode(sources, reading, refused)
    if not any(source.is_live for source in sources):  # a live frame would grow stale in a queue
        decoded = prefetch(decoded, _QUEUE_DEPTH)
    with closing(prefetch(_detect(decoded, detect, refused), _QUEUE_DEPTH)) as events:
        try:
            for event in events:  # noqa: UP028, since `yield from` would close them before the stop
                yield event
        except GeneratorExit:
            reading.stop.set()  # or closing would wait for a stalled camera
            raise


def _decode(sources: Sequence[Source], reading: Reading, refused: set[Source]) -> _Decoded:
    for source in sources:
        try:
            with closing(source.read(reading)) as frames:
                for frame in frames:
                    if source in refused:
                        break
                    yield source, frame
        except (ValueError, OSError) as error:
            yield SourceEnd(source, error)
        else:
            yield SourceEnd(source)


def _detect(decoded: _Decoded, detect: Detect, refused: set[Source]) -> Events:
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
                found = _detect_in_frame(frame, detect)
            except ValueError as error:
                refused.add(source)
                yield SourceEnd(source, ValueError(f"{source.name}: {error}"))
            else:
                yield FrameResult(source, frame, found, time.perf_counter() - start)


def _detect_in_frame(frame: Frame, detect: Detect) -> ScoredBoxes:
    """Search anamorphic video as it is shown, and give the boxes in its stored pixels."""
    if frame.pixel_aspect == 1:
        return detect(frame.image)
    height, width = frame.image.shape[:2]
    shown_width = max(1, round(width * frame.pixel_aspect))
    found = detect(np.asarray(cv2.resize(frame.image, (shown_width, height))))
    xyxy = found.xyxy.astype(np.float64) * [width, 1, width, 1] / [shown_width, 1, shown_width, 1]
    return _Found(xyxy.astype(np.float32), found.scores)
