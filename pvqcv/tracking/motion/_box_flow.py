"""Reference: the flow within boxes."""

import numpy as np

from .._arguments import Floats
from ._flow import Flow


def box_flow(
    flow: Flow, box: Floats, inset: float, pace: tuple[Floats, float] | None = None
) -> tuple[float, Floats]:
    """The share of the box's cells that move, and their median shift.

    With `pace`, only those count whose shift lies within that distance of that one.
    """
    margin = inset * (box[2:] - box[:2])
    cells = _cells(flow, box[:2] + margin, box[2:] - margin)
    shifts = flow.shifts[cells][flow.moving[cells] > 0]
    if pace is not None:
        shifts = shifts[((shifts - pace[0]) ** 2).sum(axis=1) <= pace[1] ** 2]
    median = np.sort(shifts, axis=0)[len(shifts) // 2] if len(shifts) else np.zeros(2)
    return len(shifts) / flow.moving[cells].size, median


def moving_outside(flow: Flow, boxes: Floats) -> int:
    """How many cells move that are neither in a box nor beside one."""
    left_over = flow.moving.copy()
    for box in boxes:
        left_over[_cells(flow, box[:2] - flow.cell, box[2:] + flow.cell)] = 0
    return int(np.count_nonzero(left_over))


def _cells(flow: Flow, first: Floats, last: Floats) -> tuple[slice, slice]:
    limits = np.subtract(flow.moving.shape[::-1], 1)
    (left, top), (right, bottom) = (np.array([first, last]) / flow.cell).clip(0, limits).astype(int).tolist()
    return np.s_[top : bottom + 1, left : right + 1]
