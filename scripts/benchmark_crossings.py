"""Score counted crossings one for one, beside YOLO26n with ByteTrack, for docs/explanation/performance.md.

It needs ffmpeg and, for the peer, the extras `track` and `benchmarks`. data/README.md describes the clips.
"""

import argparse
import itertools
import json
import math
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import cv2
import numpy as np
from benchmark_command import ENCODING, cached
from benchmark_tracking import LINES, STREET_RATE, print_table, true_crossings
from peers import Yolo26n
from scipy.optimize import linear_sum_assignment

import pvqcv
from pvqcv.media import read_video
from pvqcv.tracking import Counter

Crossings = list[tuple[float, str]]  # each one's time, and "in", "out" or "either"

TOLERANCE = 2.5  # seconds
SLOWING = 1.5
PASS_SECONDS = 100  # longer than any clip, so that no track goes on into the next pass
FILTERS = {
    "mirrored": "hflip",
    "half size": "scale=trunc(iw/4)*2:-2",
    "reversed": "reverse",
    "slowed": f"setpts={SLOWING}*PTS",
    "dusk": "colorlevels=romax=.25:gomax=.25:bomax=.25",
    "inverted": "format=gray,negate",
}
COPY = "-pix_fmt yuv420p -preset veryfast -crf 18 -fps_mode passthrough"
PEER_SETS = ("doors", "turned", "dusk", "inverted", "vtest", "Rundle")
WEAKEST = 0.1  # the confidence from which ByteTrack uses a box


class Clip(NamedTuple):
    path: Path
    lines: list[list[float]]
    truths: list[Crossings]  # of each line
    scored: tuple[float, float] = (0, math.inf)
    rotate: int = 0
    tolerance: float = TOLERANCE
    earlier_passes: int = 0  # what a camera learns shows only after minutes, and the clips last seconds


class Setting(NamedTuple):
    """Of the peer. Ultralytics' defaults are a threshold of 0.25 and an overlap of 0.2."""

    every: int  # frames
    threshold: float
    overlap: float
    is_eager: bool  # the counter also takes the boxes from before an id, and the way over the picture's edge


GRID = [Setting(*each) for each in itertools.product((1, 2), (0.15, 0.25, 0.35), (0.2, 0.35), (False, True))]


class Tally(NamedTuple):
    true: int = 0
    found: int = 0
    false: int = 0

    @property
    def f1(self) -> float:
        return 200 * self.found / sum(self)


def tally(clips: list[Clip], counted: list[list[Crossings]]) -> Tally:
    """A counted crossing is right if a true one of its direction is near in time, and not yet taken."""
    rows = []
    for clip, of_clip in zip(clips, counted, strict=True):
        for truth, events in zip(clip.truths, of_clip, strict=True):
            events = [each for each in events if clip.scored[0] <= each[0] <= clip.scored[1]]
            worth = np.zeros((len(truth), len(events)))
            for row, column in np.ndindex(worth.shape):
                (then, kind), (now, way) = truth[row], events[column]
                if abs(then - now) <= clip.tolerance and kind in (way, "either"):
                    worth[row, column] = 1 if kind == "either" else 100
            matched = worth[linear_sum_assignment(worth, maximize=True)]
            true = sum(kind != "either" for _, kind in truth)
            rows.append((true, int(np.sum(matched > 1)), len(events) - int(np.count_nonzero(matched))))
    return Tally(*np.sum(rows, axis=0).tolist())


def door_clips(folder: Path, cache: Path) -> Iterator[tuple[str, Clip]]:
    for name, labels in json.loads((folder / "crossings.json").read_text()).items():
        truth = [(moment, kind) for kind in ("in", "out", "either") for moment in labels[kind]]
        y, until = labels["line"], labels["until"] or math.inf
        clip = Clip(folder / name, [[0, y, 1, y]], [truth], (0, until))
        yield "doors", clip
        yield "fourth pass", clip._replace(earlier_passes=3)
        if labels["ceiling"]:
            yield "turned", clip._replace(lines=[[1, 1 - y, 0, 1 - y]], rotate=180)
            yield "turned", clip._replace(lines=[[y, 1, y, 0]], rotate=270)
        for variant, filters in FILTERS.items():
            copy = clip._replace(path=cached(cache, clip.path, "", f"-vf {filters} {COPY}"))
            if variant == "slowed":
                slowed = [(SLOWING * moment, kind) for moment, kind in truth]
                copy = copy._replace(
                    truths=[slowed], scored=(0, SLOWING * until), tolerance=SLOWING * TOLERANCE
                )
            elif variant == "reversed":
                end = max(frame.time for frame in read_video(copy.path))
                backwards = [(end - moment, kind) for moment, kind in truth]
                copy = Clip(copy.path, [[1, y, 0, y]], [backwards], (end - until, math.inf))
            yield variant, copy


def street_clips(vtest: Path, frames: Path, labels: Path, cache: Path) -> Iterator[tuple[str, Clip]]:
    rundle = cached(cache, frames, f"-framerate {STREET_RATE}", ENCODING)
    for title, name, path, rate in ("vtest", "vtest", vtest, 10), ("Rundle", "street", rundle, STREET_RATE):
        tracks = np.loadtxt(labels / f"{name}-tracks.txt", delimiter=",")
        truths = [[(frame / rate, kind) for frame, kind in true_crossings(tracks, x)] for x in LINES[name]]
        yield title, Clip(path, [[x, -10_000, x, 10_000] for x in LINES[name]], truths)


def by_line(clip: Clip, events: list[Any]) -> list[Crossings]:
    return [[(e.time, e.kind) for e in events if e.line == line + 1] for line in range(len(clip.lines))]


def count(clip: Clip, options: dict[str, Any]) -> list[Crossings]:
    passes = range(-clip.earlier_passes, 1)
    repeated = ((f.time + PASS_SECONDS * n, f.image) for n in passes for f in read_video(clip.path))
    source = repeated if clip.earlier_passes else clip.path
    results = pvqcv.track(source, lines=clip.lines, rotate=clip.rotate, threads=1, **options)
    return by_line(clip, [event for result in results for event in result.events])


def search(clip: Clip, peer: Yolo26n) -> tuple[list[tuple[float, pvqcv.Detections]], Any, float]:
    """Every frame's time and boxes, whose scores are confidences; the size; and the detector's CPU time."""
    frames, seconds = [], 0.0
    for frame in read_video(clip.path):
        image, started = np.ascontiguousarray(np.rot90(frame.image, -clip.rotate // 90)), time.process_time()
        frames.append((frame.time, peer.confidences(image, WEAKEST)))
        seconds += time.process_time() - started
    return frames, image.shape[1::-1], seconds


def count_with_bytetrack(clip: Clip, frames: list[Any], size: Any, setting: Setting) -> list[Crossings]:
    """The peer gets our counter, so that only finding and following people differ."""
    import supervision
    import trackers

    frames, threshold = frames[:: setting.every], setting.threshold
    tracker = trackers.ByteTrackTracker(
        30, (len(frames) - 1) / frames[-1][0], threshold, 2, setting.overlap, threshold
    )
    lines = Counter(clip.lines, size=size).lines
    counter, events = Counter(lines, size=size if setting.is_eager else None), []
    for moment, found in frames:
        tracked = tracker.update(supervision.Detections(found.xyxy, confidence=found.scores))
        ids = np.asarray(tracked.tracker_id if len(tracked) else [], int)
        boxes, kept = (
            pvqcv.Detections(tracked.xyxy, np.zeros(len(ids), np.float32)),
            (ids >= 0) | setting.is_eager,
        )
        events += counter.update(boxes[kept], ids[kept], moment)
    return by_line(clip, events)


def peer_column(clips: list[Clip], peer: Yolo26n) -> tuple[Tally, float]:
    """With the best setting for these very clips, and its detector's time alone. Both flatter it."""
    searches = [search(clip, peer) for clip in clips]
    tallies = {
        each: tally(
            clips, [count_with_bytetrack(c, *s[:2], each) for c, s in zip(clips, searches, strict=True)]
        )
        for each in GRID
    }
    best = max(GRID, key=lambda each: (tallies[each].f1, each.every))
    return tallies[best], sum(each[2] for each in searches) / best.every


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("doors", type=Path, help="the folder of the door clips and crossings.json")
    parser.add_argument("vtest", type=Path, help="OpenCV's vtest.avi")
    parser.add_argument("street", type=Path, help="the folder of ADL-Rundle-6's frames")
    parser.add_argument("labels", type=Path, help="the folder of vtest-tracks.txt and street-tracks.txt")
    parser.add_argument("--yolo", help="yolo26n.xml, with yolo26n.bin beside it")
    parser.add_argument("--options", type=json.loads, default={}, help="of pvqcv.count, as JSON")
    parser.add_argument("--cache", type=Path, default=Path("out/benchmark"), help="for the videos")
    given = parser.parse_args()
    cv2.setNumThreads(1)
    sets: dict[str, list[Clip]] = {}
    streets = street_clips(given.vtest, given.street, given.labels, given.cache)
    for name, clip in (*door_clips(given.doors, given.cache), *streets):
        sets.setdefault(name, []).append(clip)
    peers = [Yolo26n(given.yolo, 640)] if given.yolo else []

    def rows() -> Iterator[list[str]]:
        for name, clips in sets.items():
            started = time.process_time()
            counted = [count(clip, given.options) for clip in clips]
            columns = [(tally(clips, counted), time.process_time() - started)]
            columns += [peer_column(clips, peer) for peer in peers if name in PEER_SETS]
            cells = [f"{t.f1:.1f} ({t.found}, {t.false}) in {seconds:.0f} s" for t, seconds in columns]
            yield [name, str(columns[0][0].true), *cells, *[""] * (1 + len(peers) - len(cells))]

    print_table(["clips", "true", "pvqcv", *(f"{peer.name} + ByteTrack" for peer in peers)], rows())


if __name__ == "__main__":
    main()
