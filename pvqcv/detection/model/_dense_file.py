"""The dense branch's part of a model file: the header's `dense`, and the arrays whose names start with it."""

import dataclasses
from typing import Any

import numpy as np

from ..dense._fusion import Fusion
from ..dense._levels import DenseScale
from ..dense._network import DenseLayer, DenseNetwork, Head
from ..dense._zoom import Zoom
from ..features._embedding import Embedding
from ._model import DenseBranch

Arrays = dict[str, np.ndarray]


def dense_to_file(branch: DenseBranch) -> tuple[dict[str, Any], Arrays]:
    network, arrays = branch.network, {}

    def numbers(prefix: str, fields: dict[str, Any]) -> dict[str, Any]:
        """Moves the arrays among the fields to `arrays`, and returns the others."""
        arrays.update(
            {f"{prefix}_{name}": value for name, value in fields.items() if isinstance(value, np.ndarray)}
        )
        return {name: value for name, value in fields.items() if not isinstance(value, np.ndarray)}

    numbers("dense", network.embedding._asdict())
    header = {
        "k": network.k,
        "gain_floor_bits": network.gain_floor_bits,
        "layers": [numbers(f"dense_layer{n}", layer._asdict()) for n, layer in enumerate(network.layers)],
        "heads": [
            numbers(f"dense_head{n}", dataclasses.asdict(head)) for n, head in enumerate(network.heads)
        ],
        "scales": [dataclasses.asdict(scale) for scale in branch.scales],
        "svm_gap": branch.svm_gap,
        "fusion": dataclasses.asdict(branch.fusion),
    }
    if branch.zoom:
        header["zoom"] = dataclasses.asdict(branch.zoom)
    return header, arrays


def dense_from_file(header: dict[str, Any], arrays: Arrays) -> DenseBranch:
    def stored(prefix: str, *names: str) -> list[Any]:
        return [arrays[f"{prefix}_{name}"] for name in names]

    shared = "weights", "biases", "multipliers"
    layers = [
        DenseLayer(*stored(f"dense_layer{n}", *shared, "skip_weights"), **numbers)
        for n, numbers in enumerate(header["layers"])
    ]
    heads = [Head(*stored(f"dense_head{n}", *shared), **numbers) for n, numbers in enumerate(header["heads"])]
    embedding = Embedding(*stored("dense", *Embedding._fields))
    network = DenseNetwork(header["k"], header["gain_floor_bits"], embedding, tuple(layers), tuple(heads))
    rule = header["fusion"]
    fusion = Fusion(**rule | {"sizes": tuple(rule["sizes"]), "weights": tuple(map(tuple, rule["weights"]))})
    low, high = header["svm_gap"]
    scales = tuple(DenseScale(**scale) for scale in header["scales"])
    return DenseBranch(
        network, scales, (low, high), fusion, Zoom(**header["zoom"]) if "zoom" in header else None
    )
