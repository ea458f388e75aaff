"""The loop around `Pipeline`. Frames are decoded, and where possible searched, a little ahead of it."""

import math
from collections.abc import Generator, Sequence
from contextlib import closing, suppress
from typing import NamedTuple

from pvqcv.core._internal import thread_count
from pvqcv.media._internal import (
    Frame,
    Origin,
    Reading,
    Recording,
    Source,
    doubts,
    interleave,
    map_in_order,
    retimed,
)

from .._options import PipelineOptions
from .._pipeline import Footage, Pipeline
from ..search._frame_search import Found, size_of
from ._sequences import FrameSequence
from ._steps import FrameStep, SourceEnd, Steps, close_for_totals

_MAX_FRAME_WORKERS = 4  # one decoder feeds no more, and each holds a frame and its pyramid
_BATCH_FRAMES, _BATCH_PIXELS = 8, 1 << 24


class _Work(NamedTuple):
    """A frame, or else its source's end."""

    sequence: FrameSequence
    source: Source
    pipeline: Pipeline | None
    frame: Frame | None = None
    error: Exception | None = None
    found: Found | None = None
    origin: Origin | None = None


def share_threads(threads: int | None, sequences: list[FrameSequence], in_order: bool) -> tuple[int, int]:
    """The workers that each search a frame of a file, and the threads that share one frame.

    Whole frames go to different cores, which scales better, unless they must be searched `in_order`.
    """
    total = thread_count(threads)
    if live := sum(sequence.is_live for sequence in sequences):
        return 0, max(1, total // live)
    if thread_count(None) == 1 or (len(sequences) == 1 and sequences[0].is_still):
        return 0, total
    if in_order:
        return 1, max(1, total - 1) if threads is None else total
    workers = max(range(1, _MAX_FRAME_WORKERS + 1), key=lambda count: (count * (total // count), count))
    return workers, total // workers


def run_pipelines(
    sequences: Sequence[FrameSequence], options: PipelineOptions, reading: Reading, workers: int = 0
) -> Steps:
    """Give each source's results and then its end. A source that fails stops no other.

    Files come in order, and `workers` threads search their frames. Each live source runs beside them.
    """
    files = _processed([each for each in sequences if not each.is_live], options, reading, workers)
    # A live frame gets no workers, as it would grow stale in their queue.
    live = [_processed([each], options, reading, 0) for each in sequences if each.is_live]
    return interleave([files, *live], reading.stop) if live else files


def _processed(
    sequences: Sequence[FrameSequence], options: PipelineOptions, reading: Reading, workers: int
) -> Steps:
    refused: dict[Source, Exception] = {}  # by the pipeline, which tells the decoder to move on
    decoded = _decoded(sequences, options, reading, refused)
    with closing(map_in_order(_searched, decoded if workers else _in_batches(decoded), workers)) as work:
        for sequence, source, pipeline, frame, error, found, origin in work:
            if frame is None:
                is_over = source is sequence.sources[-1]
                totals = close_for_totals(pipeline, sequence) if pipeline and is_over else None
                yield SourceEnd(sequence, source, refused.get(source, error), totals)
            elif pipeline and source not in refused:
                try:
                    pipeline._origin = origin or pipeline._origin
                    result = pipeline._process(frame, found)
                except ValueError as fault:
                    refused[source] = ValueError(f"{source.name}: {fault}")
                except MemoryError:
                    refused[source] = OSError(f"{source.name}: not enough memory")
                else:
                    result.source = source.name
                    yield FrameStep(sequence, source, result, pipeline)
            if reading.stop.is_set():
                return


def _decoded(
    sequences: Sequence[FrameSequence],
    options: PipelineOptions,
    reading: Reading,
    refused: dict[Source, Exception],
) -> Generator[_Work, None, None]:
    said: set[str] = set()  # a doubt mostly holds for all files of a recorder
    for sequence in sequences:
        pipeline, recording = None, Recording(sequence.parts) if sequence.parts else None
        for position, source in enumerate(sequence.sources):
            try:
                with closing(sequence.frames(position, reading, recording)) as frames:
                    for frame in frames:
                        if source in refused:
                            break
                        if pipeline is None:
                            pipeline = _pipeline_for(sequence, options, reading)
                            for doubt in sorted(set(doubts(source, frame, reading.options)) - said):
                                said.add(doubt)
                                reading.notify(f"{source.name}: {doubt}")
                        rounded = retimed(frame, frame.index, round(frame.time, 6))
                        origin = recording.origin if recording else None
                        yield _Work(sequence, source, pipeline, rounded, origin=origin)
            except (ValueError, OSError) as error:
                yield _Work(sequence, source, pipeline, error=error)
            else:
                if reading.stop.is_set():  # it may have ended early, and must not count as finished
                    return
                yield _Work(sequence, source, pipeline)


def _in_batches(decoded: Generator[_Work, None, None]) -> Generator[_Work, None, None]:
    """A lone core decodes a few frames of a file at a time, since the decoder empties its caches."""
    batch: list[_Work] = []
    with closing(decoded):
        for work in decoded:
            batch.append(work)
            may_wait = work.frame and work.source.is_regular_file and not work.source.is_still
            pixels = math.prod(size_of(work.frame)) if work.frame else 0
            if not may_wait or len(batch) >= min(_BATCH_FRAMES, _BATCH_PIXELS // pixels):
                while batch:
                    yield batch.pop(0)


def _pipeline_for(sequence: FrameSequence, options: PipelineOptions, reading: Reading) -> Pipeline:
    """A video's rate is known once its first frame is read."""
    poll = reading.options.poll
    rate = (1 / poll if poll else None) if sequence.is_live else float(sequence.frame_rate)
    footage = Footage(sequence.name, sequence.is_live, sequence.is_still, rate, reading.notify)
    return Pipeline(**vars(options), _footage=footage)


def _searched(work: _Work) -> _Work:
    with suppress(ValueError, MemoryError):  # the pipeline will meet it again, in its turn
        if work.pipeline and work.frame:
            return work._replace(found=work.pipeline._search_ahead(work.frame))
    return work
