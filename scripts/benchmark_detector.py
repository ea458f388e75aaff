"""Time the models beside their peers, and stage by stage. docs/explanation/performance.md has the method.

python scripts/benchmark_detector.py VIDEO [--crowd FOLDER] [--yolo FILE] [--opencv] [--json FILE]
"""

import json
import math
import os
import statistics
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, TextIO

import click
import cv2
import numpy as np
from peers import OpenCvHog, yolo_peers

import pvqcv
from pvqcv.core._cpu import ISA_VARIABLE, isa_name, supported_isas
from pvqcv.detection import bundled_models
from pvqcv.detection.model._model_file import load_model
from pvqcv.detection.search._fast_frame import FastFrame
from pvqcv.detection.search._frame_plan import plan_frame
from pvqcv.detection.search._frame_search import search_frame

SIZES = ((640, 480), (1920, 1080))
ROUNDS, FRAMES = 5, 40

Detectors = Mapping[str, Callable[[np.ndarray], object]]


def mean_times(detectors: Detectors, frames: Sequence[np.ndarray]) -> dict[str, float]:
    """Milliseconds a frame. The detectors take turns on each frame, so that they meet the same machine."""
    totals = dict.fromkeys(detectors, 0.0)
    for detect in detectors.values():
        detect(frames[-1])
    for frame in frames:
        for name, detect in detectors.items():
            start = time.perf_counter()
            detect(frame)
            totals[name] += time.perf_counter() - start
    return {name: 1e3 * total / len(frames) for name, total in totals.items()}


def median_times(detectors: Detectors, frames: Sequence[np.ndarray]) -> dict[str, float]:
    rounds = [mean_times(detectors, frames) for _ in range(ROUNDS)]
    return {name: statistics.median(times[name] for times in rounds) for name in detectors}


def second_thread_gain(name: str, frames: Sequence[np.ndarray]) -> float:
    """Each side takes the frames back to back, as it would a video's."""
    one, two = ({name: pvqcv.Detector(name, threads=count).detect} for count in (1, 2))
    gains = (mean_times(one, frames)[name] / mean_times(two, frames)[name] for _ in range(ROUNDS))
    return statistics.median(gains)


def isa_times(name: str, frames: Sequence[np.ndarray]) -> dict[str, float]:
    detector = pvqcv.Detector(name, threads=1)

    def detect(isa: str, frame: np.ndarray) -> None:
        os.environ[ISA_VARIABLE] = isa
        detector.detect(frame)

    times = median_times({isa: partial(detect, isa) for isa in supported_isas()}, frames)
    del os.environ[ISA_VARIABLE]
    return times


class TimedFrame(FastFrame):
    """Adds the seconds of each stage to `stages`."""

    def __init__(self, image: np.ndarray, octave_count: int, stages: dict[str, float]) -> None:
        self.stages = stages
        with self._timed("grey and octaves"):
            super().__init__(image, octave_count)

    @contextmanager
    def _timed(self, stage: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.stages[stage] += time.perf_counter() - start

    def scan(self, *arguments: Any, **options: Any) -> Any:
        with self._timed("sliding window, with its features"):
            return super().scan(*arguments, **options)

    def run_crop_network(self, *arguments: Any, **options: Any) -> Any:
        with self._timed("crop network"):
            return super().run_crop_network(*arguments, **options)

    def fill_maps(self, *arguments: Any, **options: Any) -> None:
        with self._timed("dense network, with its features"):
            super().fill_maps(*arguments, **options)


def stage_times(name: str, frames: Sequence[np.ndarray]) -> dict[str, float]:
    """Mean milliseconds of each stage."""
    model, (height, width) = load_model(name), frames[0].shape[:2]
    plan = plan_frame(model, height, width, None, math.inf, None)
    stages: dict[str, float] = defaultdict(float)
    start = time.perf_counter()
    for image in frames:
        search_frame(model, TimedFrame(image, plan.octave_count, stages), plan, 0.0)
    stages["the rest"] = time.perf_counter() - start - sum(stages.values())
    return {stage: 1e3 * seconds / len(frames) for stage, seconds in stages.items()}


@click.command()
@click.argument("video", type=click.Path(exists=True, dir_okay=False))
@click.option("--model", "models", multiple=True, default=bundled_models(), help="Repeat for several.")
@click.option("--yolo", type=click.Path(exists=True, dir_okay=False), help="yolo26n.xml, in 8 bits.")
@click.option("--crowd", type=click.Path(exists=True, path_type=Path), help="A folder of 1080p frames.")
@click.option("--opencv", is_flag=True, help="Time OpenCV's HOG too, and `pedestrian` from its 96 pixels.")
@click.option("--every", default=10, show_default=True, help="Take every so many frames of the video.")
@click.option("--json", "json_file", type=click.File("w"), help="Write the figures, for plot_tradeoff.py.")
def main(
    video: str,
    models: tuple[str, ...],
    yolo: str | None,
    crowd: Path | None,
    opencv: bool,
    every: int,
    json_file: TextIO | None,
) -> None:
    cv2.setNumThreads(1)
    sources = [frame.image for frame in islice(pvqcv.media.read_video(video), 0, FRAMES * every, every)]
    print(f"{len(sources)} frames, {isa_name()}, OpenCV {cv2.__version__}")
    detectors: dict[str, Any] = {name: pvqcv.Detector(name, threads=1).detect for name in models}
    peers = {peer.name: peer.detect for peer in yolo_peers(yolo)}
    clips = {f"{w}x{h}": [cv2.resize(image, (w, h)) for image in sources] for w, h in SIZES}
    if crowd:
        clips["crowd"] = [pvqcv.read_image(path) for path in sorted(crowd.glob("*.jpg"))[::every][:FRAMES]]
    results = {}
    for title, frames in clips.items():
        times = results[title] = median_times(detectors | peers, frames)
        print(f"\n{title}")
        for name, milliseconds in times.items():
            ratio = "".join(f", {times[peer] / milliseconds:.2f}x {peer}" for peer in peers)
            print(f"  {name}: {milliseconds:.2f} ms{ratio}")
            if name in models:
                for stage, part in stage_times(name, frames).items():
                    print(f"    {stage:36}{part:7.2f} ms")
                print(f"    two threads give {second_thread_gain(name, frames):.2f}x")
        if opencv:
            pair = {"ours": pvqcv.Detector("pedestrian", 96, threads=1).detect, "peer": OpenCvHog().run}
            ours, peer = mean_times(pair, frames).values()
            times[OpenCvHog.name] = peer
            print(
                f"  {OpenCvHog.name}: {peer:.0f} ms; pedestrian from 96 px: {ours:.2f} ms, {peer / ours:.0f}x"
            )
    if ISA_VARIABLE not in os.environ:
        print("\ndefault at 640x480")
        for isa, milliseconds in isa_times("default", clips["640x480"]).items():
            print(f"  {isa}: {milliseconds:.2f} ms")
    if json_file:
        json.dump(results, json_file)


if __name__ == "__main__":
    main()
