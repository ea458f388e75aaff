"""Time and peak memory of one frame at 1080p and at ten times its pixels, on one thread.

python scripts/benchmark_scale.py VIDEO
"""

import multiprocessing
import resource
import statistics
import time

import click
import cv2
import numpy as np

import pvqcv
from pvqcv.detection import bundled_models

SIZES = ((1920, 1080), (6072, 3415))


def measure(video: str, model: str, size: tuple[int, int]) -> tuple[float, float]:
    """Milliseconds, and the process's peak resident megabytes."""
    cv2.setNumThreads(1)
    image = np.asarray(cv2.resize(next(iter(pvqcv.media.read_video(video))).image, size), np.uint8)
    detector, times = pvqcv.Detector(model, threads=1), []
    for _ in range(7):
        start = time.perf_counter()
        detector.detect(image)
        times.append(time.perf_counter() - start)
    return 1e3 * statistics.median(times), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


@click.command()
@click.argument("video", type=click.Path(exists=True, dir_okay=False))
def main(video: str) -> None:
    # A new process each time, because a peak never falls.
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for model in bundled_models():
            for size in SIZES:
                milliseconds, megabytes = pool.apply(measure, (video, model, size))
                print(f"{model:12}{size[0]}x{size[1]}{milliseconds:8.1f} ms{megabytes:6.0f} MB")


if __name__ == "__main__":
    main()
