"""The search of paper eq. 20: for each query x, the stored points y with the largest x.y / norm(y)."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvqcv._native import search
from pvqcv.core._internal import aligned_empty, isa_number, run_jobs

from ._layouts import Layout, UnaryLayout, listing_size
from ._store import CodeStore

_MAX_DIRECT_QUERIES = 3  # for more, it pays to list the pulses once for all
_MIN_CODES_PER_THREAD = 1 << 14


class TopK(NamedTuple):
    scores: NDArray[np.float32]  # (queries, top_k)
    ids: NDArray[np.int64]


def reference_scan(queries: NDArray[np.int16], points: NDArray[np.int32], top_k: int) -> TopK:
    """What the kernels compute, to the bit. Tests hold them to it."""
    norms = np.sqrt((points**2).sum(axis=1).clip(min=1).astype(np.float32))
    scores = (queries @ points.T).astype(np.float32) * (1 / norms)
    ids = np.argsort(-scores, axis=1, kind="stable")[:, :top_k]
    return TopK(np.take_along_axis(scores, ids, axis=1), ids)


def scan(queries: NDArray[np.int16], layout: Layout, store: CodeStore, top_k: int, threads: int) -> TopK:
    """The `top_k` best scores of each query and their ids, best first. The store holds at least that many."""
    isa = isa_number()
    direct = (
        len(queries) <= _MAX_DIRECT_QUERIES
        and isinstance(layout, UnaryLayout)
        and search.scans_directly(isa, layout.code_bytes, layout.k)
    )
    lanes = 1 if direct or len(queries) == 1 else search.lanes(isa)
    tables = query_tables(queries, lanes)

    # Threads share out the codes if there are many, so that each is unpacked once, and otherwise the queries.
    code_parts = max(1, min(threads, store.count // max(_MIN_CODES_PER_THREAD, 16 * top_k)))
    code_ranges = split(store.count, code_parts)
    tile_ranges = split(len(tables), min(threads // code_parts, len(tables)))
    scores, ids = heaps = empty_heaps(code_parts, len(queries), top_k)

    def work(job: tuple[int, range]) -> None:
        part, tiles = job
        own = part, slice(tiles.start * lanes, tiles.stop * lanes)
        own_tables, best = tables[tiles.start : tiles.stop], (scores[own], ids[own])
        for first_id, codes in store.blocks(code_ranges[part], listing_size(layout)):
            if direct:
                search.scan_unary(isa, own_tables, layout.k, codes, first_id, *best)
            else:
                search.scan(isa, own_tables, layout.k, *layout.list_pulses(codes), first_id, *best)

    run_jobs(work, [(part, tiles) for part in range(code_parts) for tiles in tile_ranges], threads)
    return merged(heaps)


def empty_heaps(parts: int, queries: int, top_k: int) -> TopK:
    """For each part of the codes, the heaps of search.h: (parts, queries, top_k)."""
    heaps = TopK(np.empty((parts, queries, top_k), np.float32), np.empty((parts, queries, top_k), np.int64))
    heaps.scores.fill(-np.inf)
    heaps.ids.fill(-1)
    return heaps


def merged(heaps: TopK) -> TopK:
    """The best of all the parts' heaps, best first."""
    parts, _, top_k = heaps.ids.shape
    if parts == 1:
        best = TopK(heaps.scores[0], heaps.ids[0])
        search.sort_heaps(*best)
        return best
    scores, ids = np.hstack(list(heaps.scores)), np.hstack(list(heaps.ids))
    order = np.lexsort((ids, -scores))[:, :top_k]
    return TopK(np.take_along_axis(scores, order, axis=1), np.take_along_axis(ids, order, axis=1))


def query_tables(queries: NDArray[np.int16], lanes: int) -> NDArray[np.int16]:
    """The (tiles, 2N, lanes) tables of search.h, aligned so that no load straddles two cache lines."""
    tiles, n = -(-len(queries) // lanes), queries.shape[1]
    padded = np.zeros((tiles * lanes, n), np.int16)
    padded[: len(queries)] = queries
    tables = aligned_empty((tiles, 2 * n, lanes), np.int16)
    tables[:, 0::2] = padded.reshape(tiles, lanes, n).swapaxes(1, 2)
    tables[:, 1::2] = -tables[:, 0::2]
    return tables


def split(count: int, parts: int) -> list[range]:
    return [range(*ends) for ends in pairwise(count * part // parts for part in range(parts + 1))]
