"""A second form of stored codes, which one query can scan with byte shuffles. See pyx/search/fast_scan.h."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvqcv._native import search
from pvqcv.core._internal import aligned_empty

from ._layouts import EnumerativeLayout, Layout, UnaryLayout, listing_size, points_of

_MAX_GROWTH = 16  # times the size of a code, which only long vectors in the plain form reach
_SAMPLE = 1024
_MAX_BITS = 8
# Clipped pulses, as a share of a point's norm. Past it, exact scoring costs more than the bits that it saves.
_CLIPPED_SHARES = {UnaryLayout: 0.2, EnumerativeLayout: 0.03}


class FastCodes(NamedTuple):
    """The first `size` codes of a segment, in a box that was fitted when it had `fitted_size`."""

    bits: NDArray[np.uint8]  # (n,)
    minima: NDArray[np.int16]  # (n,)
    blocks: NDArray[np.uint8]
    size: int
    fitted_size: int


def has_fast_codes(layout: Layout) -> bool:
    """Whether there is room for two bits a component, which a signed one needs."""
    return 2 * layout.n <= 8 * _max_width(layout)


def fast_codes_of(codes: NDArray[np.uint8], layout: Layout, earlier: FastCodes | None = None) -> FastCodes:
    """`earlier` holds the first of these codes. It is continued, until they have doubled since its fit."""
    if earlier is None or len(codes) >= 2 * earlier.fitted_size:
        sample = codes[:: -(-len(codes) // _SAMPLE)]
        bits, minima = _fit_box(points_of(layout, np.ascontiguousarray(sample)), layout)
        rows = -(-int(bits.sum()) // 8) + search.EXTRA_ROWS
        no_blocks = np.empty((0, rows, search.BLOCK_CODES), np.uint8)
        earlier = FastCodes(bits, minima, no_blocks, size=0, fitted_size=len(codes))
    blocks = aligned_empty((-(-len(codes) // search.BLOCK_CODES), *earlier.blocks.shape[1:]), np.uint8)
    blocks[: len(earlier.blocks)] = earlier.blocks
    blocks[len(earlier.blocks) :] = 0
    step = listing_size(layout)
    for first in range(earlier.size, len(codes), step):
        lists = layout.list_pulses(codes[first : first + step])
        search.pack_fast_codes(layout.k, *lists, first, earlier.bits, earlier.minima, blocks)
    return earlier._replace(blocks=blocks, size=len(codes))


def _max_width(layout: Layout) -> int:
    return min(_MAX_GROWTH * layout.code_bytes, search.MAX_FAST_BYTES)


def _fit_box(points: NDArray[np.int32], layout: Layout) -> tuple[NDArray[np.uint8], NDArray[np.int16]]:
    """The bits and the minimum of each component. Each further bit goes where it saves most clipping."""
    n = points.shape[1]
    spans = (1 << np.arange(1, _MAX_BITS + 1)[:, None]) - 1
    centred = np.maximum(np.rint(points.mean(axis=0) - spans / 2), points.min(axis=0))
    minima = centred.clip(-spans, 0).astype(np.int32)  # (bits - 1, n)
    clipped = np.array(
        [
            np.abs(points - points.clip(low, low + span)).mean(axis=0)
            for low, span in zip(minima, spans, strict=True)
        ]
    )
    savings = np.minimum.accumulate(clipped[:-1] - clipped[1:]).ravel()
    order = np.argsort(-savings, kind="stable")
    surplus = clipped[0].sum() - _CLIPPED_SHARES[type(layout)] * np.linalg.norm(points, axis=1).mean()
    needed = n + np.count_nonzero(np.cumsum(np.append(0, savings[order])) < surplus)
    total = min(-(-needed // 8) * 8, 8 * _max_width(layout))
    bits = 1 + np.bincount(order[: total - n] % n, minlength=n)
    return bits.astype(np.uint8), minima[bits - 1, np.arange(n)].astype(np.int16)
