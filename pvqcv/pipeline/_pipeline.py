"""From sequences to results: decoding, detection and tracking, a few frames ahead of the caller's writing."""

import time
from collections.abc import Generator, Sequence
from contextlib import closing
from typing import NamedTuple

from pvqcv.detection._internal import Detections
from pvqcv.media._internal import Frame, Reading, Source

from ._concurrency import interleave, map_in_order
from ._records import Record, shortest_decimals
from ._results import FrameResult, SourceEnd
from ._search import Search, SequenceSearch
from ._sequences import FrameSequence

Events = Generator[FrameResult | SourceEnd, None, None]


class _Task(NamedTuple):
    sequence: FrameSequence
    source: Source
    frame: Frame
    search: SequenceSearch


class _Searched(NamedTuple):
    task: _Task
    found: Detections
    seconds: float


def detect_in_sequences(
    sequences: Sequence[FrameSequence], search: Search, reading: Reading, workers: int = 0
) -> Events:
    """Give each source's results and then its end. A source that fails stops no other.

    Files come in order, and `workers` threads search their frames. Each live source runs beside them.
    """
    files = [sequence for sequence in sequences if not sequence.is_live]
    # A live frame gets no workers, as it would grow stale in their queue.
    live = [_in_order([sequence], search, reading, 0) for sequence in sequences if sequence.is_live]
    of_files = _in_order(files, search, reading, workers)
    return interleave([of_files, *live], reading.stop) if live else of_files


def _in_order(sequences: Sequence[FrameSequence], search: Search, reading: Reading, workers: int) -> Events:
    refused: set[Source] = set()  # by the detector, which tells the decoder to move on
    with closing(map_in_order(_detect, _decode(sequences, search, reading, refused), workers)) as items:
        for item in items:
            source = item.source if isinstance(item, SourceEnd) else item.task.source
            if source in refused:
                continue
            if isinstance(item, _Searched):
                yield _result(*item)
                continue
            if item.error is not None:
                refused.add(source)
            yield item


def _decode(
    sequences: Sequence[FrameSequence], search: Search, reading: Reading, refused: set[Source]
) -> Generator[_Task | SourceEnd, None, None]:
    for sequence in sequences:
        sequence_search = SequenceSearch(search, sequence.is_still)
        for position, source in enumerate(sequence.sources):
            try:
                with closing(sequence.frames(position, reading)) as frames:
                    for frame in frames:
                        if source in refused:
                            break
                        yield _Task(sequence, source, frame, sequence_search)
            except (ValueError, OSError) as error:
                yield SourceEnd(sequence, source, error)
            else:
                if reading.stop.is_set():  # it may have ended early, and must not count as finished
                    return
                yield SourceEnd(sequence, source)


def _detect(task: _Task | SourceEnd) -> _Searched | SourceEnd:
    if isinstance(task, SourceEnd):
        return task
    start = time.perf_counter()
    try:
        found = task.search.detect(task.frame)
    except ValueError as error:
        return SourceEnd(task.sequence, task.source, ValueError(f"{task.source.name}: {error}"))
    except MemoryError:
        return SourceEnd(task.sequence, task.source, OSError(f"{task.source.name}: not enough memory"))
    return _Searched(task, found, time.perf_counter() - start)


def _result(task: _Task, found: Detections, seconds: float) -> FrameResult:
    sequence, source, frame, search = task
    found, ids = search.track(found, frame)
    boxes, scores = shortest_decimals(found.xyxy), shortest_decimals(found.scores)
    confidence = found.confidence.astype(float).round(4).tolist()
    record = Record(source.name, frame.index, round(frame.time, 6), boxes, scores, ids, confidence)
    return FrameResult(sequence, source, record, frame, seconds)
