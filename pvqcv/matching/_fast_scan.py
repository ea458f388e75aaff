"""The search of `_scan` for a few queries, which cannot share the cost of unpacking every code."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from pvqcv._native import search
from pvqcv.core._internal import isa_number, run_jobs

from ._fast_codes import has_fast_codes
from ._layouts import Layout, PulseLists, UnaryLayout
from ._scan import TopK, empty_heaps, merged, split
from ._store import CodeStore

MAX_QUERIES = 8
_MIN_CODES = 1024
_MIN_CODES_PER_NEIGHBOUR = 256  # with fewer, too many pass the filter
_MIN_CODES_PER_THREAD = 1 << 18  # fewer are done before another thread has woken


def pays(queries: int, layout: Layout, stored: int, top_k: int) -> bool:
    enough = stored >= max(_MIN_CODES, _MIN_CODES_PER_NEIGHBOUR * top_k)
    return queries <= MAX_QUERIES and enough and has_fast_codes(layout)


def scan(queries: NDArray[np.int16], layout: Layout, store: CodeStore, top_k: int, threads: int) -> TopK:
    """As `_scan.scan`, to the bit."""
    isa, lister = isa_number(), _lister(layout)
    segments = store.with_fast_codes(layout)
    ranges = split(store.count, max(1, min(threads, len(queries) * store.count // _MIN_CODES_PER_THREAD)))
    heaps = empty_heaps(len(ranges), len(queries), top_k)

    def work(part: int) -> None:
        for first_id, codes, fast in segments:
            start, stop = max(ranges[part].start - first_id, 0), min(ranges[part].stop - first_id, len(codes))
            if start < stop:
                arrays = codes, lister, fast.bits, fast.minima, fast.blocks
                best = heaps.scores[part], heaps.ids[part]
                search.fast_scan(isa, queries, layout.k, *arrays, start, stop, first_id, *best)

    if len(ranges) == 1:
        work(0)
    else:
        run_jobs(work, range(len(ranges)), threads)
    return merged(heaps)


def _lister(layout: Layout) -> Callable[[bytes], PulseLists] | None:
    if isinstance(layout, UnaryLayout):
        return None
    return lambda data: layout.list_pulses(np.frombuffer(data, np.uint8).reshape(-1, layout.code_bytes))
