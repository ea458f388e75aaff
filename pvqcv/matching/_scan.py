"""The search of paper eq. 20: for each query x, the stored points y with the largest x.y / norm(y)."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvqcv._native import search
from pvqcv.core._internal import level_number, run_jobs

from ._layouts import Layout, UnaryLayout
from ._store import CodeStore

_BLOCK_PULSES = 1 << 16  # listed at a time, which is all that a search ever holds of the codes unpacked
_MAX_QUERY_NORM = 15_000  # pyx/search/scan.h needs scores within 16,000, after rounding
_MAX_DIRECT_QUERIES = 3  # for more, it pays to list the pulses once for all
_MIN_CODES_PER_THREAD = 1 << 14
_CACHE_LINE = 64


class TopK(NamedTuple):
    scores: NDArray[np.float32]  # (queries, top_k)
    ids: NDArray[np.int64]


def integer_queries(vectors: NDArray[np.float64], k: int) -> tuple[NDArray[np.int16], NDArray[np.float32]]:
    """Unit vectors, each scaled as far as sums of `k` components fit 16 bits, and those scales."""
    peaks = np.abs(vectors).max(axis=1).clip(min=1e-9)
    scales = np.minimum((32767 // k) / peaks, _MAX_QUERY_NORM)
    return np.rint(vectors * scales[:, None]).astype(np.int16), scales.astype(np.float32)


def reference_scan(queries: NDArray[np.int16], points: NDArray[np.int32], top_k: int) -> TopK:
    """What the kernels compute, to the bit. Tests hold them to it."""
    norms = np.sqrt((points**2).sum(axis=1).clip(min=1).astype(np.float32))
    scores = (queries @ points.T).astype(np.float32) * (1 / norms)
    ids = np.argsort(-scores, axis=1, kind="stable")[:, :top_k]
    return TopK(np.take_along_axis(scores, ids, axis=1), ids)


def scan(queries: NDArray[np.int16], layout: Layout, store: CodeStore, top_k: int, threads: int) -> TopK:
    """The `top_k` best scores of each query and their ids, best first. The store holds at least that many."""
    level = level_number()
    direct = (
        len(queries) <= _MAX_DIRECT_QUERIES
        and isinstance(layout, UnaryLayout)
        and search.scans_directly(level, layout.code_bytes, layout.k)
    )
    lanes = 1 if direct or len(queries) == 1 else search.lanes(level)
    tables = query_tables(queries, lanes)

    # Threads share out the codes if there are many, so that each is unpacked once, and otherwise the queries.
    code_parts = max(1, min(threads, store.count // max(_MIN_CODES_PER_THREAD, 16 * top_k)))
    code_ranges = _split(store.count, code_parts)
    tile_ranges = _split(len(tables), min(threads // code_parts, len(tables)))
    scores = np.full((code_parts, len(queries), top_k), -np.inf, np.float32)
    ids = np.full(scores.shape, -1, np.int64)

    def work(job: tuple[int, range]) -> None:
        part, tiles = job
        own = part, slice(tiles.start * lanes, tiles.stop * lanes)
        own_tables, best = tables[tiles.start : tiles.stop], (scores[own], ids[own])
        for first_id, codes in store.blocks(code_ranges[part], _BLOCK_PULSES // max(layout.k, 16)):
            if direct:
                search.scan_unary(level, own_tables, layout.k, codes, first_id, *best)
            else:
                search.scan(level, own_tables, layout.k, *layout.list_pulses(codes), first_id, *best)

    run_jobs(work, [(part, tiles) for part in range(code_parts) for tiles in tile_ranges], threads)
    all_scores, all_ids = np.hstack(list(scores)), np.hstack(list(ids))
    order = np.lexsort((all_ids, -all_scores))[:, :top_k]
    return TopK(np.take_along_axis(all_scores, order, axis=1), np.take_along_axis(all_ids, order, axis=1))


def query_tables(queries: NDArray[np.int16], lanes: int) -> NDArray[np.int16]:
    """The (tiles, 2N, lanes) tables of search.h, aligned so that no load straddles two cache lines."""
    tiles, n = -(-len(queries) // lanes), queries.shape[1]
    padded = np.zeros((tiles * lanes, n), np.int16)
    padded[: len(queries)] = queries
    room = np.empty(2 * padded.size + _CACHE_LINE // 2, np.int16)
    start = -room.ctypes.data % _CACHE_LINE // 2
    tables = room[start : start + 2 * padded.size].reshape(tiles, 2 * n, lanes)
    tables[:, 0::2] = padded.reshape(tiles, lanes, n).swapaxes(1, 2)
    tables[:, 1::2] = -tables[:, 0::2]
    return tables


def _split(count: int, parts: int) -> list[range]:
    return [range(*ends) for ends in pairwise(count * part // parts for part in range(parts + 1))]
