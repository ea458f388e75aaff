"""Print the table of identities in docs/explanation/performance.md.

It needs the extras `track` and `benchmarks`.

Every tracker sees the same detections, frame by frame, so their times are interleaved.
"""

import argparse
import itertools
import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import cv2
import numpy as np
from scipy.optimize import linear_sum_assignment
from supervision import box_iou_batch
from trackeval.metrics import HOTA, Identity

from pvqcv import Detections, Detector, read_image
from pvqcv.media import read_video
from pvqcv.tracking import Counter, Line, Tracker

STREET_RATE = 30
LINES = {"vtest": (300, 384, 500), "street": (640, 960, 1280)}  # the x of each
SIZES = {"vtest": (768, 576), "street": (1920, 1080)}
TRUE_MARGIN = 10  # pixels on each side of a line
MIN_IOU = 0.5
DEFAULT = "`pvq`"


@dataclass
class Run:
    name: str
    tracker: Tracker
    counter: Counter
    every: int = 1
    sees_images: bool = True
    seconds: float = 0.0
    frames: dict[int, tuple[np.ndarray, np.ndarray]] = field(default_factory=dict)  # boxes and ids

    def update(self, index: int, frame_time: float, found: Detections, image: np.ndarray) -> None:
        if index % self.every:
            return
        start = time.thread_time()
        ids = self.tracker.update(found, frame_time, image if self.sees_images else None)
        self.seconds += time.thread_time() - start
        self.counter.update(found, ids, frame_time)
        reported = (found.scores >= 0) & (ids >= 0)
        self.frames[index] = found.xyxy[reported], ids[reported]


def make_runs(clip: str) -> list[Run]:
    def counter() -> Counter:
        return Counter([Line([x, -10_000, x, 10_000]) for x in LINES[clip]], size=SIZES[clip])

    return [
        Run(DEFAULT, Tracker(), counter()),
        Run("...every 2nd frame", Tracker(), counter(), every=2),
        Run("...every 3rd frame", Tracker(), counter(), every=3),
        Run("...without images", Tracker(), counter(), sees_images=False),
        Run("`bytetrack`", Tracker(method="bytetrack"), counter()),
        Run("...from a score of 0.2", Tracker(0.2, method="bytetrack"), counter()),
        Run("`ocsort`", Tracker(method="ocsort"), counter()),
    ]


def accuracy(run: Run, truth: np.ndarray) -> tuple[float, float]:
    """IDF1 and HOTA in percent, without the boxes that match an ignored row."""
    true_ids, given_ids, overlaps = [], [], []
    for index, (boxes, ids) in run.frames.items():
        rows = truth[truth[:, 0] == index + 1]
        corners = rows[:, 2:4] - 1
        iou = box_iou_batch(np.hstack([corners, corners + rows[:, 4:6]]), boxes).astype(float)
        counts = rows[:, 6] != 0
        row, column = linear_sum_assignment(iou * (iou >= MIN_IOU), maximize=True)
        kept = np.ones(len(ids), bool)
        kept[column[(iou[row, column] >= MIN_IOU) & ~counts[row]]] = False
        true_ids.append(rows[counts, 1].astype(int))
        given_ids.append(ids[kept])
        overlaps.append(iou[counts][:, kept])
    data: dict[str, object] = {"similarity_scores": overlaps}
    for side, frames in (("gt", true_ids), ("tracker", given_ids)):
        distinct = np.unique(np.concatenate(frames))
        data[f"{side}_ids"] = [np.searchsorted(distinct, ids) for ids in frames]
        data[f"num_{side}_ids"], data[f"num_{side}_dets"] = len(distinct), sum(map(len, frames))
    idf1 = Identity({"THRESHOLD": MIN_IOU, "PRINT_CONFIG": False}).eval_sequence(data)["IDF1"]
    return 100 * idf1, 100 * HOTA().eval_sequence(data)["HOTA"].mean()


def true_crossings(truth: np.ndarray, x: int) -> list[tuple[int, str]]:
    """Each one's frame, from 0, and "in" if it is to the right. A person counts while hidden too."""
    crossings = []
    for person in np.unique(truth[truth[:, 6] != 0, 1]):
        rows = truth[truth[:, 1] == person]
        rows = rows[rows[:, 0].argsort()]
        offsets = rows[:, 2] - 1 + rows[:, 4] / 2 - x
        is_clear = np.abs(offsets) >= TRUE_MARGIN
        steps = zip(rows[is_clear, 0][1:], np.diff(np.sign(offsets[is_clear])), strict=True)
        crossings += [(int(frame) - 1, "in" if step > 0 else "out") for frame, step in steps if step]
    return crossings


def track(clip: str, frames: Iterable[tuple[float, np.ndarray]], detector: Detector) -> list[Run]:
    runs = make_runs(clip)
    for index, (frame_time, image) in enumerate(frames):
        found = detector.detect(image, runs[0].tracker.min_score)
        first = index % len(runs)  # whoever goes first finds the caches cold
        for run in runs[first:] + runs[:first]:
            run.update(index, frame_time, found, image)
    return runs


def print_table(header: list[str], rows: Iterable[list[str]]) -> None:
    for row in itertools.chain([header, ["---"] * len(header)], rows):
        print("| " + " | ".join(row) + " |", flush=True)
    print()


def print_identities(runs: dict[str, list[Run]], truths: dict[str, np.ndarray]) -> None:
    header, rows = ["method"], [[run.name] for run in runs["vtest"]]
    for clip, truth in truths.items():
        header += [f"{clip}: IDF1", "HOTA", f"ids (truly {len(np.unique(truth[truth[:, 6] != 0, 1]))})", "ms"]
        for row, run in zip(rows, runs[clip], strict=True):
            row += [f"{figure:.1f}" for figure in accuracy(run, truth)]
            row += [str(run.counter.summary()["people"]), f"{1000 * run.seconds / len(run.frames):.2f}"]
    print_table(header, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("vtest", type=Path, help="OpenCV's vtest.avi")
    parser.add_argument("street", type=Path, help="the folder of ADL-Rundle-6's frames")
    parser.add_argument("labels", type=Path, help="the folder of vtest-tracks.txt and street-tracks.txt")
    parser.add_argument("--model", default="default")
    options = parser.parse_args()
    if not (stills := sorted(options.street.glob("*.jpg"))):
        parser.error(f"{options.street} holds no .jpg files")

    cv2.setNumThreads(1)
    truths = {clip: np.loadtxt(options.labels / f"{clip}-tracks.txt", delimiter=",") for clip in LINES}
    clips = {
        "vtest": ((frame.time, frame.image) for frame in read_video(options.vtest)),
        "street": ((index / STREET_RATE, read_image(path)) for index, path in enumerate(stills)),
    }
    detector = Detector(options.model, threads=1)
    runs = {clip: track(clip, frames, detector) for clip, frames in clips.items()}
    print_identities(runs, truths)


if __name__ == "__main__":
    main()
