"""The tracker's state."""

from typing import TypedDict

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from . import _appearance, _kalman

TRACK = np.dtype(
    [
        ("motion", np.float64, _kalman.STATE_SHAPE),
        ("shape", np.float64, 2),  # its width and height, over its size
        ("box", np.float64, 4),
        ("moved", np.float64, 2),  # since the last frame, by the flow; NaN if that cannot tell
        ("origin", np.float64, 2),  # its first centre; once it has an id, where it last came to rest
        ("appearance", np.float64, _appearance.DIMENSIONS),  # a running mean of its boxes' descriptors
        ("samples", np.int64),  # how many went into that
        ("evidence", np.float64),
        ("walked", np.float64),  # box heights, by the flow
        ("sureness", np.float64),  # a running mean of its boxes' logits
        ("score", np.float64),  # its last box's, above the threshold
        ("seconds_seen", np.float64),
        ("last_seen", np.float64),
        ("last_moved", np.float64),  # when its pixels did
        ("rest_since", np.float64),
        ("is_shown", np.int64),  # the last search found it, or its pixels have carried it since
        ("key", np.int64),  # which it has from its first box
        ("id", np.int64),
    ]
)


class State(TypedDict):
    time: float
    last_search: float
    sureness: float  # a running mean over the people who move: how well the detector suits this camera
    last_key: int
    last_id: int


def place_boxes(tracks: np.ndarray) -> None:
    centres, sides = (
        _kalman.centres(tracks["motion"]),
        _kalman.sizes(tracks["motion"])[:, None] * tracks["shape"],
    )
    tracks["box"] = np.hstack([centres - sides / 2, centres + sides / 2])


def overlap(first: Floats, second: Floats, share: float, *, by_union: bool = False) -> NDArray[np.bool_]:
    """Whether boxes share more than so much of the smaller one, or of both. They broadcast."""
    sides = np.minimum(first[..., 2:], second[..., 2:]) - np.maximum(first[..., :2], second[..., :2])
    shared = sides.clip(0).prod(axis=-1)
    areas = [(each[..., 2:] - each[..., :2]).prod(axis=-1) for each in (first, second)]
    return np.asarray(shared > share * (areas[0] + areas[1] - shared if by_union else np.minimum(*areas)))
