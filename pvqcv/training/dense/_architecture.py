"""The design of the dense network that `train` makes."""

import math
from typing import NamedTuple

from pvqcv.detection._internal import QUARTER, Cropping, DenseNetwork, DenseScale, Zoom

SIDE = 256  # of a training picture, which bounds the size of the objects that the network knows
CROPPING = Cropping(SIDE // QUARTER, SIDE // QUARTER)
EMBEDDING_CHANNELS = 32


class Node(NamedTuple):
    """Node n writes map n + 1, and map 0 is the first layer's, at a stride of 8."""

    source: int
    channels: int
    size: int
    stride: int = 1
    skip: int | None = None


NODES = (
    Node(0, 32, 3, skip=0),
    Node(1, 64, 3, stride=2),
    Node(2, 64, 3),
    Node(3, 64, 3, skip=2),
    Node(4, 96, 3, stride=2),
    Node(5, 96, 3),
    Node(6, 96, 3, skip=5),
    Node(7, 96, 3),
    Node(8, 96, 3, skip=7),
    # The top-down path, back to a stride of 16.
    Node(9, 64, 1),
    Node(4, 64, 1, skip=10),
    Node(11, 64, 3),
)
_WIDE_CHANNELS = {32: 32, 64: 96, 96: 160}
WIDE_NODES = tuple(node._replace(channels=_WIDE_CHANNELS[node.channels]) for node in NODES)


class HeadDesign(NamedTuple):
    source: int
    split: int
    anchor: float
    stride: int  # between its boxes
    min_size: float  # of the longer side of the objects that it learns
    max_size: float


# Splitting each cell of the stride-16 map gives small objects a stride of 8 for next to nothing.
HEADS = (
    HeadDesign(12, 2, 24.0, stride=8, min_size=0, max_size=72),
    HeadDesign(12, 1, 64.0, stride=16, min_size=40, max_size=176),
    HeadDesign(9, 1, 128.0, stride=32, min_size=112, max_size=math.inf),
)


def nodes_of(network: DenseNetwork) -> tuple[Node, ...]:
    return tuple(
        Node(each.source, len(each.weights), each.weights.shape[1], each.stride, each.skip)
        for each in network.layers
    )


class Layout(NamedTuple):
    """Where a model runs its branches: `DenseBranch`'s fields of these names."""

    scales: tuple[DenseScale, ...]
    svm_gap: tuple[float, float]
    zoom: Zoom | None


def _scales(*widths: int) -> tuple[DenseScale, ...]:
    """Levels with the area of a 4:3 picture so wide. Each leaves the extremes to its neighbours."""
    last = len(widths) - 1
    return tuple(
        DenseScale(
            width * width * 0.75,
            0 if n == last else 24 if n else 32,
            1e6 if n == 0 else 200 if n == last else 280,
        )
        for n, width in enumerate(widths)
    )


NO_SVM = (0, 1e9)
LAYOUTS = {
    "fast": Layout(_scales(128, 352), (28, 1e9), Zoom(-3.0, 0.5, 52, 112, 12, 1.6, max_tiles=150)),
    "default": Layout(_scales(224, 480), (28, 160), Zoom(-3.3, 1.0, 56, 144, 12, 2.2, max_tiles=320)),
    "accurate": Layout(
        _scales(192, 288, 416, 608), (28, 180), Zoom(-3.7, 1.2, 64, 144, 24, 2.8, max_tiles=640)
    ),
    "add-only": Layout(_scales(256, 512), NO_SVM, None),  # all that the FPGA's engine runs
}
