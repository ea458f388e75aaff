"""Measure DescriptorIndex beside OpenCV and Faiss, on one thread each. Prints Markdown tables.

    pip install faiss-cpu
    python scripts/benchmark_matching.py DATA accuracy speed single growth

DATA holds opencv-samples/ (graf1.png, graf3.png, H1to3p.xml) and inria/Train/.
`single` times one query at a time, and takes under a minute.
"""

import argparse
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import cv2
import faiss
import numpy as np
from threadpoolctl import threadpool_limits

from pvqcv.matching import DescriptorIndex
from pvqcv.matching._descriptors import Kind

QUERIES, STORED, MAX_STORED, FAISS_SAMPLE = 2000, 100_000, 1_000_000, 20_000
PQ, FAST_SCAN = "Faiss PQ, 16 x 8 bits", "Faiss PQ fast-scan, 32 x 4 bits"
FAISS_CODES = {PQ: "PQ16np", FAST_SCAN: "PQ32x4fs"}
FAISS_CODES["Faiss fast-scan after PCA to 64 and a random rotation"] = "PCAR64,PQ32x4fs"

Searches = dict[str, tuple[Callable[[np.ndarray], object], np.ndarray]]  # each with the queries that it takes


def describe(path: Path, kind: str = "sift") -> tuple[np.ndarray, np.ndarray]:
    finder = cv2.SIFT.create() if kind == "sift" else cv2.ORB.create(2000)
    grey = cv2.imread(str(path), cv2.IMREAD_GRAYSCALE)
    if grey is None:
        raise SystemExit(f"{path}: cannot be read")
    keypoints, descriptors = finder.detectAndCompute(grey, None)
    return np.array([keypoint.pt for keypoint in keypoints]), descriptors


def real_sift(folder: Path, count: int, cache: Path) -> np.ndarray:
    """The first `count` SIFT descriptors of a folder's pictures, kept because they take minutes."""
    kept = cache / f"sift-{folder.name}-{count}.npy"
    if not kept.exists():
        found: list[np.ndarray] = []
        for path in sorted(folder.iterdir()):
            if sum(map(len, found)) < count and (descriptors := describe(path)[1]) is not None:
                found.append(descriptors.astype(np.uint8))
        cache.mkdir(parents=True, exist_ok=True)
        np.save(kept, np.concatenate(found)[:count])
    descriptors = np.load(kept)
    if len(descriptors) < count:
        raise SystemExit(f"{folder} has only {len(descriptors)} descriptors")
    return descriptors.astype(np.float32)


def root(sift: np.ndarray) -> np.ndarray:
    return np.sqrt(sift / sift.sum(axis=1, keepdims=True).clip(min=1))


def faiss_index(recipe: str, stored: np.ndarray, data: Path, cache: Path) -> "faiss.Index":
    """Trained on RootSIFT of the INRIA negatives, as the bundled transform is."""
    kept = cache / f"{recipe}.faiss"
    if not kept.exists():
        sample = real_sift(data / "inria/Train/neg", 10 * FAISS_SAMPLE, cache)[::10]
        index = faiss.index_factory(128, recipe)
        index.train(root(sample))
        faiss.write_index(index, str(kept))
    index = faiss.read_index(str(kept))
    index.add(root(stored))
    return index


def filled(
    stored: np.ndarray,
    kind: Kind = "sift",
    code_bytes: int = 16,
    *,
    plain: bool = False,
    fast_scan: bool = True,
) -> DescriptorIndex:
    index = DescriptorIndex(
        kind, code_bytes, threads=1, transform=None if plain else "default", fast_scan=fast_scan
    )
    index.add(stored)
    return index


def seconds(task: Callable[[], object]) -> float:
    start = time.perf_counter()
    task()
    return time.perf_counter() - start


def min_seconds(tasks: dict[str, Callable[[], object]], repeats: int) -> dict[str, float]:
    """The tasks take turns, so that a busy spell slows them all alike."""
    fastest = dict.fromkeys(tasks, np.inf)
    for _ in range(repeats):
        for name, task in tasks.items():
            fastest[name] = min(fastest[name], seconds(task))
    return fastest


def table(heading: list[object], rows: list[list[object]]) -> None:
    rule: list[object] = ["---" for _ in heading]
    for row in (heading, rule, *rows):
        print("|", " | ".join(map(str, row)), "|")
    print(flush=True)


def accuracy(data: Path, cache: Path) -> None:
    samples = data / "opencv-samples"
    storage = cv2.FileStorage(str(samples / "H1to3p.xml"), cv2.FILE_STORAGE_READ)
    truth = storage.getFirstTopLevelNode().mat()
    rows: list[list[object]] = []
    for kind, norm in (("sift", cv2.NORM_L2), ("orb", cv2.NORM_HAMMING)):
        (source, queries), (target, stored) = (describe(samples / f"graf{n}.png", kind) for n in (1, 3))
        matcher = cv2.BFMatcher(norm)
        full = stored.shape[1]
        nearest = {("full, BFMatcher", full): [m.trainIdx for m in matcher.match(queries, stored)]}
        if kind == "sift":
            nearest["full RootSIFT", full] = [m.trainIdx for m in matcher.match(root(queries), root(stored))]
            for name, recipe in FAISS_CODES.items():
                nearest[name, 16] = faiss_index(recipe, stored, data, cache).search(root(queries), 1)[1][:, 0]
        for size, plain in ((8, False), (16, False), (32, False), (16, True)):
            index = filled(stored, "sift" if kind == "sift" else "orb", size, plain=plain)
            name = f"pvqcv{', plain' * plain}, {repr(index).partition(' on ')[2][:-1]}"
            nearest[name, size] = index.search(queries, 1)[1][:, 0].tolist()
        expected = cv2.perspectiveTransform(source[None], truth)[0]
        for (name, size), ids in nearest.items():
            rows.append(
                [kind.upper(), name, size, (np.linalg.norm(expected - target[ids], axis=1) < 3).sum()]
            )
    table(["descriptor", "stored form", "bytes", "correct"], rows)


def searches_of(stored: np.ndarray, queries: np.ndarray, quantisers: dict[str, "faiss.Index"]) -> Searches:
    flat = faiss.IndexFlatL2(128)
    flat.add(stored)
    return {
        "pvqcv": (partial(filled(stored).search, k=2), queries),
        "pvqcv, plain": (partial(filled(stored, plain=True).search, k=2), queries),
        "cv2.BFMatcher": (lambda some: cv2.BFMatcher(cv2.NORM_L2).knnMatch(some, stored, 2), queries),
        "Faiss flat": (partial(flat.search, k=2), queries),
        **{name: (partial(index.search, k=2), root(queries)) for name, index in quantisers.items()},
    }


def speed(data: Path, cache: Path) -> None:
    stored = real_sift(data / "inria/Train/pos", STORED, cache)
    queries = describe(data / "opencv-samples/graf1.png")[1][:QUERIES]
    quantisers = {name: faiss_index(recipe, stored, data, cache) for name, recipe in FAISS_CODES.items()}
    searches = searches_of(stored, queries, quantisers)
    batch = min_seconds({name: partial(call, rows) for name, (call, rows) in searches.items()}, 5)
    table(
        ["", f"{QUERIES:,} queries, ms", "times pvqcv's"],
        [[name, f"{1e3 * batch[name]:,.0f}", f"{batch[name] / batch['pvqcv']:.1f}"] for name in searches],
    )


def single(data: Path, cache: Path) -> None:
    """A fast scan's time depends on the query, so each side gets the same 100, and keeps its median."""
    stored = real_sift(data / "inria/Train/pos", STORED, cache)
    queries = describe(data / "opencv-samples/graf1.png")[1][: QUERIES : QUERIES // 100]
    quantisers = {name: faiss.index_factory(128, FAISS_CODES[name]) for name in (PQ, FAST_SCAN)}
    for quantiser in quantisers.values():
        quantiser.train(root(stored[::10]))  # the codebook has no bearing on the time
        quantiser.add(root(stored))
    searches = searches_of(stored, queries, quantisers)
    searches["pvqcv, `fast_scan=False`"] = partial(filled(stored, fast_scan=False).search, k=2), queries

    first, kept = {}, {}
    for name, (call, rows) in searches.items():
        first[name] = seconds(partial(call, rows[:1]))
    for name, plain in (("pvqcv", False), ("pvqcv, plain", True)):
        index = filled(stored, plain=plain)
        tracemalloc.start()
        index.search(queries[0])
        kept[name] = f"{tracemalloc.get_traced_memory()[0] / STORED:.1f}"
        tracemalloc.stop()
    times: dict[str, list[float]] = {name: [] for name in searches}
    for turn in np.split(np.arange(len(queries)), 10):
        for name, (call, rows) in searches.items():
            times[name] += [seconds(partial(call, rows[row : row + 1])) for row in turn]
    medians = {name: np.median(each) for name, each in times.items()}
    table(
        ["", "one query, ms", "times fast-scan's", "the first query, ms", "bytes that it adds to a code"],
        [
            [
                name,
                f"{1e3 * median:.2f}",
                f"{median / medians[FAST_SCAN]:.1f}",
                f"{1e3 * first[name]:.1f}",
                kept.get(name, ""),
            ]
            for name, median in sorted(medians.items(), key=lambda item: not item[0].startswith("pvqcv"))
        ],
    )


def growth(data: Path, cache: Path) -> None:
    descriptors = real_sift(data / "inria/Train/pos", MAX_STORED, cache)
    queries = describe(data / "opencv-samples/graf1.png")[1][:QUERIES]
    filled(descriptors[:1]).search(queries)  # imports and the bundled transform are paid for once
    indexes, sizes = {}, {}
    for count in (10_000, 100_000, 300_000, MAX_STORED):
        tracemalloc.start()  # it sees every array, and the search kernels allocate nothing themselves
        start = time.perf_counter()
        index = indexes[f"{count:,}"] = filled(descriptors[:count])
        adding = time.perf_counter() - start
        held = tracemalloc.get_traced_memory()[0]
        tracemalloc.reset_peak()
        index.search(queries)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        with tempfile.TemporaryDirectory() as folder:
            index.save(Path(folder, "index"))
            on_disk = Path(folder, "index").stat().st_size
        sizes[f"{count:,}"] = [f"{adding:.2f}", *(f"{size / count:.2f}" for size in (on_disk, held, peak))]
    batch = min_seconds({name: partial(index.search, queries) for name, index in indexes.items()}, 7)
    sizes_heading = ["bytes each: on disk", "in memory", "at a search's peak"]
    table(
        ["stored", f"{QUERIES:,} queries, ms", "add, s", *sizes_heading],
        [[name, f"{1e3 * batch[name]:,.0f}", *sizes[name]] for name in indexes],
    )


def main() -> None:
    parts = {part.__name__: part for part in (accuracy, speed, single, growth)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument(
        "--cache", type=Path, default=Path("out/matching"), help="for descriptors and codebooks"
    )
    arguments = parser.parse_args()
    cv2.setNumThreads(1)
    faiss.omp_set_num_threads(1)
    with threadpool_limits(1):
        for name in arguments.parts:
            parts[name](arguments.data, arguments.cache)


if __name__ == "__main__":
    main()
