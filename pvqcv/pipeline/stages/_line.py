"""One line of stages: decode, detect, then track and count. The first two run a few frames ahead."""

import time
from collections.abc import Generator, Sequence
from contextlib import closing

from pvqcv.detection._internal import Detections
from pvqcv.media._internal import Reading, Source

from ._concurrency import interleave, map_in_order
from ._results import FrameResult, Marks, SourceEnd
from ._search import Search, SequenceSearch
from ._sequences import FrameSequence

Steps = Generator[FrameResult | SourceEnd, None, None]

_NOT_SEARCHED: Detections = None  # type: ignore[assignment]


def run_stages(
    sequences: Sequence[FrameSequence], search: Search, reading: Reading, workers: int = 0
) -> Steps:
    """Give each source's results and then its end. A source that fails stops no other.

    Files come in order, and `workers` threads search their frames. Each live source runs beside them.
    Tracking and counting happen on the caller's thread, so no frame is counted that the caller does not get.
    """
    files = [sequence for sequence in sequences if not sequence.is_live]
    # A live frame gets no workers, as it would grow stale in their queue.
    live = [_searched([sequence], search, reading, 0) for sequence in sequences if sequence.is_live]
    of_files = _searched(files, search, reading, workers)
    searched = interleave([of_files, *live], reading.stop) if live else of_files
    return _followed(searched, search, reading) if search.tracker else searched


def _searched(sequences: Sequence[FrameSequence], search: Search, reading: Reading, workers: int) -> Steps:
    refused: set[Source] = set()  # by the detector, which tells the decoder to move on
    with closing(map_in_order(_detect, _decode(sequences, search, reading, refused), workers)) as steps:
        for step in steps:
            source = step.source if isinstance(step, SourceEnd) else step.input
            if source in refused:
                continue
            if isinstance(step, SourceEnd) and step.error is not None:
                refused.add(source)
            yield step


def _decode(
    sequences: Sequence[FrameSequence], search: Search, reading: Reading, refused: set[Source]
) -> Generator[tuple[FrameResult, SequenceSearch] | SourceEnd, None, None]:
    for sequence in sequences:
        sequence_search = SequenceSearch(search)
        for position, source in enumerate(sequence.sources):
            try:
                with closing(sequence.frames(position, reading)) as frames:
                    for frame in frames:
                        if source in refused:
                            break
                        sequence_search.note_size(frame)
                        place = source.name, frame.index, round(frame.time, 6)
                        result = FrameResult(
                            *place, _NOT_SEARCHED, _frame=frame, sequence=sequence, input=source
                        )
                        yield result, sequence_search
            except (ValueError, OSError) as error:
                yield SourceEnd(sequence, source, error)
            else:
                if reading.stop.is_set():  # it may have ended early, and must not count as finished
                    return
                yield SourceEnd(sequence, source)


def _detect(step: tuple[FrameResult, SequenceSearch] | SourceEnd) -> FrameResult | SourceEnd:
    if isinstance(step, SourceEnd):
        return step
    (result, searcher), start = step, time.perf_counter()
    assert result.frame is not None
    try:
        result.detections = found = searcher.detect(result.frame)
    except ValueError as error:
        return SourceEnd(result.sequence, result.input, ValueError(f"{result.source}: {error}"))
    except MemoryError:
        return SourceEnd(result.sequence, result.input, OSError(f"{result.source}: not enough memory"))
    search, result.detect_seconds = searcher.search, time.perf_counter() - start
    result._marks = Marks(search.detector.class_name, hidden=found.xyxy)
    if search.blurs and not search.tracker:
        result.detections = found[found.scores >= search.threshold]
    return result


def _followed(searched: Steps, search: Search, reading: Reading) -> Steps:
    from ._tally import Tally

    tallies: dict[FrameSequence, Tally] = {}
    with closing(searched):
        for step in searched:
            if isinstance(step, FrameResult):
                if step.sequence not in tallies:
                    tallies[step.sequence] = Tally(search, step.sequence, reading.notify)
                tallies[step.sequence].add(step)
            elif step.ends_sequence and step.sequence in tallies:
                step = step._replace(totals=tallies.pop(step.sequence).finish())
            yield step
