import itertools
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from pvqcv.media._frames import Frame, Reading, Source
from pvqcv.pipeline._pipeline import SourceEnd, detect_in_sources


class Blank(Source):
    """Frames of one height; without a length, they never end."""

    def __init__(self, name, height, length=None):
        super().__init__(name, Path(name))
        self.height, self.length, self.made = height, length, 0

    def frames(self, reading):
        for index in itertools.islice(itertools.count(), self.length):
            self.made += 1
            yield Frame(np.zeros((self.height, 8, 3), np.uint8), index, index / 10)


def detect_in_small_frames(image):
    if len(image) > 8:
        raise ValueError("too large")
    return SimpleNamespace(xyxy=np.empty((0, 4)), scores=np.empty(0))


def test_a_source_that_the_detector_refuses_stops_no_other():
    events = detect_in_sources(
        [Blank("large", 9), Blank("small", 8, length=2)], detect_in_small_frames, Reading()
    )
    seen = [(e.source.name, str(e.error) if isinstance(e, SourceEnd) else e.frame.index) for e in events]
    assert seen == [("large", "large: too large"), ("small", 0), ("small", 1), ("small", "None")]


def test_decoding_waits_for_a_slow_reader():
    source = Blank("long", 8, length=200)
    events = detect_in_sources([source], detect_in_small_frames, Reading())
    leads = [source.made - read for read, _ in enumerate(events, start=1)]
    assert len(leads) == 201
    assert max(leads) <= 4
