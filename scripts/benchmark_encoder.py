"""Measure the loss and speed of the PVQ encoders, `Codes.dot` and packing. Prints Markdown tables."""

import argparse
import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import scipy.fft
import skimage.data
from threadpoolctl import threadpool_limits

import pvqcv


def best_milliseconds(tasks: list[Callable[[], object]], repeats: int) -> list[float]:
    """The least CPU time of each task. They take turns, so that a busy spell slows them all alike."""
    times = np.empty((repeats, len(tasks)))
    for repeat, task in np.ndindex(times.shape):
        start = time.thread_time()
        tasks[task]()
        times[repeat, task] = time.thread_time() - start
    return list(times.min(axis=0) * 1000)


def image_blocks(count: int) -> np.ndarray:
    """The 63 AC coefficients of 8x8 DCT blocks, taken at random places in scikit-image's `camera`."""
    windows = np.lib.stride_tricks.sliding_window_view(skimage.data.camera(), (8, 8))
    rows, columns = np.random.default_rng(0).integers(0, windows.shape[:2], (count, 2)).T
    return scipy.fft.dctn(windows[rows, columns], axes=(1, 2), norm="ortho").reshape(count, 64)[:, 1:]


def cases(count: int) -> Iterator[tuple[str, np.ndarray, int]]:
    rng = np.random.default_rng(0)
    blocks = image_blocks(count)
    yield "DCT blocks", blocks, 10
    yield "DCT blocks", blocks, 32
    yield "Gaussian", rng.normal(size=(count, 8)), 4
    yield "Gaussian", rng.normal(size=(count, 16)), 64
    yield "Gaussian", rng.normal(size=(count, 16)), 10_000
    yield "uniform, 0 to 1", rng.random((count, 36)), 20
    yield "Laplacian", rng.laplace(size=(count, 128)), 32


def direction_errors(x: np.ndarray, codes: pvqcv.Codes) -> np.ndarray:
    """The squared error of each vector that is not null, as a share of its squared length."""
    kept = codes.gain > 0
    return ((x - codes.decode()) ** 2).sum(axis=1)[kept] / codes.gain[kept] ** 2


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(*titles: str) -> None:
    print_row(*titles)
    print("|---" * len(titles) + "|")


def compare_encoders(count: int, repeats: int) -> None:
    print_header("data", "N", "K", "exact SNR, dB", "fast loses, dB", "same point", "exact, ms", "fast, ms")
    for name, vectors, k in cases(count):
        x = vectors.astype(np.float32)
        run_exact, run_fast = partial(pvqcv.encode, x, k), partial(pvqcv.encode, x, k, method="fast")
        exact, fast = run_exact(), run_fast()
        exact_snr, fast_snr = (-10 * np.log10(direction_errors(x, codes).mean()) for codes in (exact, fast))
        same = (exact.pulses == fast.pulses).all(axis=1).mean()
        times = (f"{ms:.1f}" for ms in best_milliseconds([run_exact, run_fast], repeats))
        print_row(
            name, x.shape[1], k, f"{exact_snr:.2f}", f"{exact_snr - fast_snr:.3f}", f"{same:.0%}", *times
        )


def compare_products(count: int, repeats: int) -> None:
    codes = pvqcv.encode(image_blocks(count), 10, method="fast")
    doubles = codes.decode()
    singles = doubles.astype(np.float32)
    print_header("M", "`dot`, float, ms", "`dot`, int16, ms", "BLAS float64, ms", "BLAS float32, ms")
    for columns in (1, 8, 64, 256):
        w = np.random.default_rng(0).normal(size=(63, columns))
        tasks: list[Callable[[], object]] = [
            partial(codes.dot, w),
            partial(codes.dot, (w * 1000).astype(np.int16)),
            partial(np.matmul, doubles, w),
            partial(np.matmul, singles, w.astype(np.float32)),
        ]
        print_row(columns, *(f"{ms:.1f}" for ms in best_milliseconds(tasks, repeats)))


def time_packing(count: int, repeats: int) -> None:
    print_header("N", "K", "bytes", "pack, ms", "unpack, ms")
    for n, k in ((8, 4), (63, 10), (64, 32), (128, 32)):
        pulses = pvqcv.encode(np.random.default_rng(0).laplace(size=(count, n)), k, method="fast").pulses
        packed = pvqcv.pack_pulses(pulses, k)
        times = best_milliseconds(
            [partial(pvqcv.pack_pulses, pulses, k), partial(pvqcv.unpack_pulses, packed, n, k)], repeats
        )
        print_row(n, k, packed.shape[1], *(f"{ms:.1f}" for ms in times))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vectors", type=int, default=32_000, help="batch size (default: %(default)s)")
    parser.add_argument("--repeats", type=int, default=9, help="runs of each timing (default: %(default)s)")
    arguments = parser.parse_args()
    if min(arguments.vectors, arguments.repeats) < 1:
        parser.error("--vectors and --repeats must be at least 1")
    with threadpool_limits(1):
        compare_encoders(arguments.vectors, arguments.repeats)
        print()
        compare_products(arguments.vectors, arguments.repeats)
        print()
        time_packing(arguments.vectors, arguments.repeats)


if __name__ == "__main__":
    main()
