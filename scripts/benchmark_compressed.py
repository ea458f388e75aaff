"""Time and memory of encoding, and of correlation on the codes, for a 1080p grey image on one thread.

    python scripts/benchmark_compressed.py encode
    python scripts/benchmark_compressed.py correlate --stride 8 --kernels 16 --kernels 64

PyTorch joins the comparison if it is installed. The sides take turns, and each keeps its least CPU time.
"""

import time
import tracemalloc
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

import click
import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from threadpoolctl import threadpool_limits

import pvqcv
from pvqcv.compressed import KernelBank, Packed, encode_image, keep_largest

CLIP = Path(__file__).resolve().parent.parent / "data" / "street.mp4"
K, SIDE = 10, 8
STRIP_PATCHES = 2048  # an im2col strip of this size stays in the cache

Tasks = dict[str, Callable[[], object]]


def full_hd_image() -> np.ndarray:
    frame = next(pvqcv.media.read_video(CLIP)).image
    return cv2.resize(cv2.cvtColor(frame, cv2.COLOR_BGR2GRAY), (1920, 1080))


def milliseconds(tasks: Tasks, repeats: int) -> dict[str, float]:
    best = dict.fromkeys(tasks, np.inf)
    for _ in range(repeats):
        for name, task in tasks.items():
            for _ in range(2):  # the second run does not pay for the memory that another side gave back
                start = time.process_time()
                task()
                best[name] = min(best[name], 1e3 * (time.process_time() - start))
    return best


def peak_bytes(task: Callable[[], object]) -> int:
    """The most that Python and NumPy hold at once. The kernels' own scratch, 256 kB at most, is not seen."""
    tracemalloc.start()
    task()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def im2col(image: np.ndarray, kernels: np.ndarray, stride: int, strip_patches: int) -> np.ndarray:
    windows = sliding_window_view(image, (SIDE, SIDE))[::stride, ::stride]
    rows, columns = windows.shape[:2]
    matrix, responses = (
        kernels.reshape(len(kernels), -1),
        np.empty((len(kernels), rows * columns), np.float32),
    )
    step = max(1, strip_patches // columns)
    for row in range(0, rows, step):
        patches = np.ascontiguousarray(windows[row : row + step].transpose(2, 3, 0, 1)).reshape(SIDE**2, -1)
        np.matmul(matrix, patches, out=responses[:, row * columns : (row + step) * columns])
    return responses.reshape(-1, rows, columns)


def im2row(image: np.ndarray, kernels: np.ndarray, stride: int, strip_patches: int) -> np.ndarray:
    """im2col with a patch in each row, which copies eight samples at a time and gives channels last."""
    windows = sliding_window_view(image, (SIDE, SIDE))[::stride, ::stride].view(f"V{4 * SIDE}")
    rows, columns = windows.shape[:2]
    matrix, responses = (
        kernels.reshape(len(kernels), -1),
        np.empty((rows * columns, len(kernels)), np.float32),
    )
    step = max(1, strip_patches // columns)
    for row in range(0, rows, step):
        patches = np.ascontiguousarray(windows[row : row + step]).view(np.float32).reshape(-1, SIDE**2)
        np.matmul(patches, matrix.T, out=responses[row * columns : (row + step) * columns])
    return responses.T.reshape(-1, rows, columns)


def peers(image: np.ndarray, kernels: np.ndarray, stride: int) -> Tasks:
    """Correlation on float32 pixels, in each form that might be the fastest."""
    tasks: Tasks = {
        f"BLAS {form.__name__} {patches}": partial(form, image, kernels, stride, patches)
        for form in (im2col, im2row)
        for patches in (STRIP_PATCHES, image.size)
    }
    with suppress(ImportError):
        import torch

        torch.set_num_threads(1)
        for layout in (torch.contiguous_format, torch.channels_last):
            x, w = (
                torch.from_numpy(a).to(memory_format=layout) for a in (image[None, None], kernels[:, None])
            )
            tasks[f"PyTorch {layout}"] = partial(torch.conv2d, x, w, stride=stride)
    return tasks


@click.group()
def main() -> None:
    cv2.setNumThreads(1)
    threadpool_limits(1)


@main.command()
@click.option("--repeats", default=20)
def encode(repeats: int) -> None:
    image = full_hd_image()
    packed = encode_image(image, K)
    data = packed.to_bytes()
    tasks: Tasks = {
        "JPEG, quality 95": lambda: cv2.imencode(".jpg", image),
        "JPEG, quality 75": lambda: cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, 75]),
        "`encode_image`": lambda: encode_image(image, K),
        "`encode_image` and `to_bytes`": lambda: encode_image(image, K).to_bytes(),
        "`from_bytes`": lambda: Packed.from_bytes(data),
        "`decode`": packed.decode,
    }
    times = milliseconds(tasks, repeats)
    print("| step | ms | against JPEG at 75 | peak memory, MB |\n|---|---|---|---|")
    for name, task in tasks.items():
        memory = "" if name.startswith("JPEG") else f"{peak_bytes(task) / 1e6:.1f}"
        print(f"| {name} | {times[name]:.1f} | {times[name] / times['JPEG, quality 75']:.2f}x | {memory} |")


def own_tasks(image: np.ndarray, kernels: np.ndarray, stride: int) -> Tasks:
    packed, kept = encode_image(image, K), keep_largest(image, K)
    bank = KernelBank(kernels, packed.codec, stride)
    return {
        "codes": partial(packed.correlate, kernels, stride, threads=1),
        "bank": partial(bank.correlate, packed, threads=1),
        "encoding": lambda: encode_image(image, K).correlate(kernels, stride, threads=1),
        "largest": partial(kept.correlate, kernels, stride, threads=1),
    }


@main.command()
@click.option("--stride", default=8)
@click.option("--kernels", "counts", multiple=True, default=[8, 16, 32, 64, 128, 256])
@click.option("--repeats", default=5)
def correlate(stride: int, counts: list[int], repeats: int) -> None:
    image = full_hd_image()
    decoded = encode_image(image, K).decode()
    print("| stride | kernels | BLAS | PyTorch | on codes | with a bank | with encoding | K largest ", end="")
    print("| speed-up | with encoding | memory / output |\n" + "|---" * 11 + "|")
    for count in counts:
        kernels = np.random.default_rng(0).normal(size=(count, SIDE, SIDE)).astype(np.float32)
        ours, theirs = own_tasks(image, kernels, stride), peers(decoded, kernels, stride)
        responses = np.asarray(ours["codes"]())
        for task in theirs.values():
            np.testing.assert_allclose(np.squeeze(np.asarray(task()))[-1], responses.squeeze()[-1], atol=0.02)
        times = milliseconds(ours | theirs, repeats)
        blas, torch = (min((times[n] for n in theirs if p in n), default=np.inf) for p in ("BLAS", "PyTorch"))
        columns = [f"{ms:.1f}" for ms in (blas, torch, *(times[name] for name in ours))]
        columns += [f"{min(blas, torch) / times[name]:.2f}x" for name in ("codes", "encoding")]
        columns.append(f"{peak_bytes(ours['codes']) / responses.nbytes:.2f}")
        print(f"| {stride} | {count} | {' | '.join(columns)} |", flush=True)


if __name__ == "__main__":
    main()
