import itertools
import threading
import weakref
from pathlib import Path

import numpy as np
import pytest

from pvqcv.media._concurrency import interleave, map_in_order
from pvqcv.media._frames import Frame, Reading, Source
from pvqcv.pipeline._options import PipelineOptions
from pvqcv.pipeline.sequences import _loop
from pvqcv.pipeline.sequences._loop import run_pipelines, share_threads
from pvqcv.pipeline.sequences._sequences import group_sources
from pvqcv.pipeline.sequences._steps import SourceEnd


class Blank(Source):
    """Frames of one height; without a length, they never end."""

    def __init__(self, name, height=8, length=None, **kind):
        super().__init__(name, Path(name))
        self.height, self.length, self.made = height, length, 0
        self.alive = weakref.WeakSet()
        vars(self).update(kind)

    def frames(self, reading):
        for index in itertools.islice(itertools.count(), self.length):
            self.made += 1
            self.alive.add(frame := Frame(np.zeros((self.height, 8, 3), np.uint8), index, index / 10))
            yield frame


def detect_in_small_frames(image):
    if len(image) > 8:
        raise ValueError("too large")
    return [], []


def run(sources, workers):
    options = PipelineOptions.of(detector=detect_in_small_frames, task="detect")
    return run_pipelines(group_sources(sources, join_images=False), options, Reading(), workers)


@pytest.mark.parametrize("workers", [0, 1, 3])
def test_a_source_that_the_detector_refuses_stops_no_other(workers):
    events = run([Blank("large", 9), Blank("small", length=2)], workers)
    seen = [
        (e.source.name, str(e.error)) if isinstance(e, SourceEnd) else (e.result.source, e.result.index)
        for e in events
    ]
    assert seen == [("large", "large: too large"), ("small", 0), ("small", 1), ("small", "None")]


@pytest.mark.parametrize(("workers", "is_live"), [(0, False), (2, False), (0, True)])
def test_decoding_waits_for_a_slow_reader_and_frames_are_let_go(workers, is_live):
    source = Blank("long", length=200, is_live=is_live)
    seen = [(source.made - read, len(source.alive)) for read, _ in enumerate(run([source], workers), start=1)]
    lead, alive = np.max(seen, axis=0)
    assert len(seen) == 201 and lead <= 4 and alive <= 10


def test_items_are_worked_on_at_once_and_come_in_order():
    second_is_done = threading.Event()

    def work(number):
        if number == 0:
            assert second_is_done.wait(60)
        second_is_done.set()
        return number

    assert list(map_in_order(work, (number for number in range(20)), workers=2)) == list(range(20))


def test_an_error_in_one_thread_reaches_the_caller_and_stops_the_others():
    stop = threading.Event()
    with pytest.raises(ZeroDivisionError):
        list(interleave([(n for n in itertools.count()), (1 / n for n in [1, 0])], stop))
    assert stop.is_set()


@pytest.mark.parametrize(
    ("cores", "threads", "kinds", "static_camera", "expected"),
    [
        (1, None, [{}], False, (0, 1)),
        (2, None, [{}], False, (2, 1)),
        (2, 1, [{}], False, (1, 1)),
        (6, None, [{}], False, (3, 2)),
        (64, None, [{}], False, (4, 16)),
        (4, None, [{}], True, (1, 3)),
        (4, None, [{"is_still": True}], False, (0, 4)),
        (4, None, [{"is_still": True}] * 2, False, (4, 1)),
        (4, None, [{"is_live": True}] * 2, False, (0, 2)),
    ],
)
def test_how_threads_are_shared(monkeypatch, cores, threads, kinds, static_camera, expected):
    monkeypatch.setattr(_loop, "thread_count", lambda threads: threads or cores)
    sequences = group_sources([Blank("name", **kind) for kind in kinds], join_images=False)
    assert share_threads(threads, sequences, static_camera) == expected


@pytest.mark.parametrize(("path", "ahead"), [(Path(__file__), 8), (None, 1)])
def test_a_lone_core_reads_ahead_in_a_file_but_not_in_a_pipe(path, ahead):
    steps = run([source := Blank("clip", length=19, path=path)], workers=0)
    first = next(steps)
    assert source.made == ahead
    *frames, end = first, *steps
    assert [step.result.index for step in frames] == list(range(19)) and isinstance(end, SourceEnd)
