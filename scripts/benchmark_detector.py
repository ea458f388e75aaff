"""Time the detector against OpenCV 4's HOG, and stage by stage. docs/performance.md has the method.

python scripts/benchmark_detector.py VIDEO [--model M]... [--json FILE]
"""

import json
import math
import statistics
import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import islice
from typing import Any

import click
import cv2
import numpy as np

import pvqcv
from pvqcv.core._cpu import level_name
from pvqcv.detection import bundled_models
from pvqcv.detection._fast_frame import FastFrame
from pvqcv.detection._fast_search import fast_search
from pvqcv.detection._model_file import load_model
from pvqcv.detection._plan import plan_frame

SIZES = ((640, 480), (1920, 1080))
MIN_HEIGHT = 96
PEER = "OpenCV"


def opencv_detector() -> Callable[[np.ndarray], object]:
    if not hasattr(cv2, "HOGDescriptor"):
        raise click.ClickException("the peer is OpenCV 4's detector: pip install 'opencv-python<5'")
    hog = cv2.HOGDescriptor()
    hog.setSVMDetector(np.asarray(hog.getDefaultPeopleDetector()))
    return partial(hog.detectMultiScale, winStride=(8, 8), padding=(0, 0), scale=2 ** (1 / 8))


def mean_times(
    detectors: Mapping[str, Callable[[np.ndarray], object]], frames: Sequence[np.ndarray]
) -> dict[str, float]:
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


def second_thread_gain(name: str, frames: Sequence[np.ndarray]) -> float:
    """The median of five rounds. Each side takes the frames back to back, as it would a video's."""
    one, two = ({name: pvqcv.Detector(name, MIN_HEIGHT, threads=count).detect} for count in (1, 2))
    return statistics.median(mean_times(one, frames)[name] / mean_times(two, frames)[name] for _ in range(5))


class TimedFrame(FastFrame):
    """Adds the time of each stage to `stages`."""

    def __init__(self, image: np.ndarray, octave_count: int) -> None:
        start = time.perf_counter()
        super().__init__(image, octave_count)
        self.stages = {"grey and octaves": time.perf_counter() - start}
        self.crops = 0

    def scan(self, plan: Any, weights: Any, seconds: Any = None) -> Any:
        seconds = np.zeros(4)
        scores = super().scan(plan, weights, seconds)
        self.stages |= zip(
            ("resize", "gradients and cells", "PVQ encoding", "SVM scores"), seconds, strict=True
        )
        self.stages["network"] = 0.0
        return scores

    def run_network(self, network: Any, views: Any) -> Any:
        start = time.perf_counter()
        outputs = super().run_network(network, views)
        self.stages["network"] += time.perf_counter() - start
        self.crops += len(views)
        return outputs


def stage_times(name: str, frames: Sequence[np.ndarray]) -> dict[str, float]:
    """Mean milliseconds of each stage, with the amount of work behind them."""
    model = load_model(name)
    plan = plan_frame(model.settings, *frames[0].shape[:2], MIN_HEIGHT, math.inf)
    runs, crops = [], []
    for image in frames:
        start = time.perf_counter()
        frame = TimedFrame(image, plan.octave_count)
        fast_search(model, frame, plan, 0.0)
        runs.append(frame.stages | {"the rest": time.perf_counter() - start - sum(frame.stages.values())})
        crops.append(frame.crops)
    rows, columns = model.settings.window_blocks
    cells = sum((level.rows + rows) * (level.columns + columns) for level in plan.levels)
    times = {stage: 1e3 * statistics.fmean(run[stage] for run in runs) for stage in runs[0]}
    return times | {"pyramid pixels": 64 * cells, "crops": statistics.fmean(crops)}


@click.command()
@click.argument("video", type=click.Path(exists=True, dir_okay=False))
@click.option("--model", "models", multiple=True, default=bundled_models(), help="Repeat for several.")
@click.option("--every", default=20, show_default=True, help="Take every so many frames of the video.")
@click.option("--ghz", type=float, help="The clock rate, to print cycles per pyramid pixel too.")
@click.option("--json", "json_file", type=click.File("w"), help="Write the figures, for plot_tradeoff.py.")
def main(video: str, models: tuple[str, ...], every: int, ghz: float | None, json_file: Any) -> None:
    cv2.setNumThreads(1)
    sources = [frame.image for frame in islice(pvqcv.media.read_video(video), 0, None, every)]
    print(f"{len(sources)} frames, {level_name()}, OpenCV {cv2.__version__}")
    results = {}
    for width, height in SIZES:
        frames = [cv2.resize(image, (width, height)) for image in sources]
        single = {name: pvqcv.Detector(name, MIN_HEIGHT, threads=1).detect for name in models}
        times = results[f"{width}x{height}"] = mean_times({PEER: opencv_detector()} | single, frames)
        print(f"\n{width}x{height}: {PEER} takes {times[PEER]:.1f} ms")
        for name in models:
            print(
                f"  {name}: {times[name]:.2f} ms, {times[PEER] / times[name]:.1f}x {PEER}; "
                f"two threads give {second_thread_gain(name, frames):.2f}x"
            )
            stages = stage_times(name, frames)
            pixels, crops = stages.pop("pyramid pixels"), stages.pop("crops")
            print(f"    {pixels / 1e6:.2f} M pyramid pixels, {crops:.0f} crops")
            for stage, milliseconds in stages.items():
                cycles = f"{milliseconds * 1e6 * ghz / pixels:6.2f} cycles a pixel" if ghz else ""
                print(f"    {stage:20}{milliseconds:7.2f} ms{cycles}")
    if json_file:
        json.dump(results, json_file)


if __name__ == "__main__":
    main()
