"""Model files: a NumPy .npz archive of integer arrays and a JSON header.

See docs/reference/stored-files.md.
"""

import dataclasses
import errno
import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from pvqcv.core._internal import atomic_writer, damage_reported_as, read_npz

from .._detections import ConfidenceScale
from .._relighting import Relighting
from ..features._embedding import Embedding
from ..svm._crop_network import CropNetwork, Cropping, Layer
from ..svm._settings import SvmSettings
from ._dense_file import dense_from_file, dense_to_file
from ._model import PERSON, TYPICAL_CONFIDENCE, Calibration, Model, Rescoring

FORMAT = "pvqcv-detector"
VERSION = 4  # a model is written as the oldest version that holds it, which older releases read
BUNDLED = Path(__file__).parents[1] / "models"
_MAX_BYTES = 64 << 20
_RESCORING_NUMBERS = ("min_svm_score", "overlap", "budget", "svm_weight")
_LAYER_NUMBERS = ("stride", "padding", "shift")
# Where a field's key in the file is not its name.
_FILE_KEYS = {
    "gain_floor_bits": "quiet_bits",
    "log_gain_weights": "loudness_weights",
    "colour_weights": "tone_weights",
    "min_svm_score": "least_svm_score",
}


def bundled_models() -> list[str]:
    """The models that come with pvqcv.

    Returns
    -------
    list of str
        Their names in alphabetical order, as `Detector` takes them.

    Examples
    --------
    >>> bundled_models()
    ['accurate', 'add-only', 'default', 'fast', 'pedestrian']
    """
    return sorted(path.stem for path in BUNDLED.glob("*.npz"))


def save_model(model: Model, path: str | os.PathLike[str]) -> None:
    version = 4 if model.relighting else 1 if not model.dense else 3 if model.dense.zoom else 2
    header = {
        "format": FORMAT,
        "version": version,
        "settings": _with_file_keys(dataclasses.asdict(model.settings)),
        "calibration": model.calibration._asdict(),
        "training": model.training,
    }
    if model.confidence != TYPICAL_CONFIDENCE.get(version):
        header["confidence"] = model.confidence._asdict()
    if model.class_name != PERSON:
        header["class_name"] = model.class_name
    if model.relighting:
        header["relighting"] = dataclasses.asdict(model.relighting)
    arrays: dict[str, Any] = {"weights": model.weights}
    if model.rescoring:
        network = model.rescoring.network
        header["rescoring"] = {
            _file_key(name): getattr(model.rescoring, name) for name in _RESCORING_NUMBERS
        } | {
            "cropping": _with_file_keys(dataclasses.asdict(network.cropping)),
            "layers": [{name: getattr(layer, name) for name in _LAYER_NUMBERS} for layer in network.layers],
        }
        arrays |= _with_file_keys(network.embedding._asdict())
        for number, layer in enumerate(network.layers):
            arrays |= {f"layer{number}_weights": layer.weights, f"layer{number}_biases": layer.biases}
    if model.dense:
        header["dense"], dense_arrays = dense_to_file(model.dense)
        arrays |= dense_arrays
    with atomic_writer(path) as stream:
        np.savez_compressed(stream, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)


def model_path(name: str | os.PathLike[str]) -> Path:
    return BUNDLED / f"{name}.npz" if name in bundled_models() else Path(name)


def load_model(name: str | os.PathLike[str]) -> Model:
    """Load a bundled model by name, or else a model file."""
    path = model_path(name)
    if not path.exists():
        reason = f"no such model file, and the bundled models are {', '.join(bundled_models())}"
        raise FileNotFoundError(errno.ENOENT, reason, os.fspath(name))
    with open(path, "rb") as stream, damage_reported_as(f"{path}: not a pvqcv model, or a damaged one"):
        header, stored = read_npz(stream, max_bytes=_MAX_BYTES)
        arrays = {key: _native_integers(key, array) for key, array in stored.items()}
        known = header["format"] == FORMAT
    if not known:
        raise ValueError(f"{path}: not a pvqcv model, but {str(header['format'])[:40]!r}")
    version = header.get("version")
    if isinstance(version, int) and version > VERSION:
        raise ValueError(f"{path}: model format {version} is newer than this pvqcv reads; upgrade pvqcv")
    with damage_reported_as(f"{path}: the model is damaged"):
        return _build(header, arrays)


def _file_key(name: str) -> str:
    return _FILE_KEYS.get(name, name)


def _with_file_keys(fields: dict[str, Any]) -> dict[str, Any]:
    return {_file_key(name): value for name, value in fields.items()}


def _native_integers(name: str, array: np.ndarray) -> np.ndarray:
    if array.dtype.kind not in "iu":
        raise ValueError(f"{name}.npy does not hold integers")
    return array.astype(array.dtype.newbyteorder("="), order="C")


def _build(header: dict[str, Any], arrays: dict[str, np.ndarray]) -> Model:
    if header["version"] not in range(1, VERSION + 1):
        raise ValueError(f"there is no format version {header['version']!r}")
    is_of_people = dict(header["training"]).get("is_of_people", True)  # all that version 0.1 noted
    typical = None if "confidence" in header else TYPICAL_CONFIDENCE.get(header["version"])
    has_dense = header["version"] in (2, 3) or (header["version"] > 3 and "dense" in header)
    return Model(
        settings=_every_field(SvmSettings, header["settings"]),
        weights=arrays["weights"],
        calibration=Calibration(**header["calibration"]),
        rescoring=_build_rescoring(header["rescoring"], arrays) if "rescoring" in header else None,
        training=dict(header["training"]),
        dense=dense_from_file(header["dense"], arrays) if has_dense else None,
        confidence=typical or ConfidenceScale(**header["confidence"]),
        class_name=header.get("class_name", PERSON if is_of_people else "object"),
        relighting=_every_field(Relighting, header["relighting"]) if header["version"] > 3 else None,
    )


def _build_rescoring(header: dict[str, Any], arrays: dict[str, np.ndarray]) -> Rescoring:
    layers = tuple(
        Layer(arrays[f"layer{number}_weights"], arrays[f"layer{number}_biases"], **numbers)
        for number, numbers in enumerate(header["layers"])
    )
    embedding = Embedding(*(arrays[_file_key(name)] for name in Embedding._fields))
    network = CropNetwork(_every_field(Cropping, header["cropping"]), embedding, layers)
    return Rescoring(network, *(header[_file_key(name)] for name in _RESCORING_NUMBERS))


def _every_field(kind: Any, values: dict[str, Any]) -> Any:
    """A missing field is damage: today's default need not be what the model was trained with."""
    return kind(**{field.name: values[_file_key(field.name)] for field in dataclasses.fields(kind)})
