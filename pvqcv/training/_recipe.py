"""What `train` can be asked for."""

import hashlib
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pvqcv.core._internal import real_number, whole_number
from pvqcv.detection._internal import CELL, Model, SvmSettings

from .datasets._corpus import Corpus
from .dense._architecture import LAYOUTS
from .dense._weight_codes import pulse_code
from .evaluation._metrics import is_person_shaped
from .svm._rescorer import ARCHITECTURES

_OBJECT_SHARE = 0.75  # of the window's height; the rest is context
_WINDOW_AREA = 64 * 64
# Named one by one, so that a field added to Recipe does not orphan the checkpoints that users hold.
_RECIPE_FIELDS = (
    "window", "features", "k", "scales_per_octave", "c", "rounds", "network", "epochs", "screen", "seed",
    "steps",
)  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """How to train a model.

    Parameters
    ----------
    window : (int, int), optional
        The SVM's width and height in pixels, multiples of 8, of which the object fills three quarters of
        the height. By default 64x128 for people, or 40x80 beside a dense network, or else by
        the objects' shape.
    features : {"pvq", "l2hys"}, default "pvq"
        "l2hys" is ordinary HOG, as a control. It has no kernels, and detects slowly.
    k : int, optional
        Pulses per block, up to 126: 48 for the SVM alone, and otherwise 20.
    scales_per_octave : int, optional
        Pyramid levels for each doubling of size: 16 for the SVM alone, and otherwise 8. With a crop network,
        3 is enough.
    c : float, default 0.01
        `C` of scikit-learn's `LinearSVC`.
    rounds : int, default 3
        Of hard-negative mining.
    network : {"tiny", "small", "large"}, optional
        A crop network, which rescores the SVM's best windows. Training it needs the `network` extra.
    epochs : int, default 30
        Of the crop network. Each has up to 24,000 fresh crops.
    screen : float, default -1
        The proposal threshold: the SVM score that a window needs to reach the crop network.
    validation : float, default 0.2
        The fraction of the images that is held out, to calibrate scores. The SVM alone is then trained
        again, on all of them.
    seed : int, default 0
        The same seed and data give the same model.
    dense : {"fast", "default", "accurate", "add-only"}, optional
        A dense network, for objects in any pose, on the levels of the bundled model of that name. Training
        it needs the `network` extra.
    steps : int, optional
        Of the dense network, on 24 pictures each. By default two for each image, kept within 3,000 to 30,000,
        or a fifth of that when starting from a model. 0 keeps that model's network as it is.
    wide : bool, default False
        A dense network with 96 and 160 channels in place of 64 and 96. A narrow one that it starts from is
        grown, and a wide one stays wide.
    weight_pulses : float, optional
        Make the dense network add-only: the N weights of each output channel become this many times N
        pulses, rounded, from 0.05 to 2. It saves hardware, and no time on a CPU.
    polish : bool, default False
        Finish a trained dense network of the same class: gently, on pictures that are nearer to real ones,
        and on its own false alarms.

    Raises
    ------
    ValueError
        If a field is out of range.

    Examples
    --------
    >>> Recipe(window=(40, 80), network="tiny").epochs
    30
    """

    window: tuple[int, int] | None = None
    features: str = "pvq"
    k: int | None = None
    scales_per_octave: int | None = None
    c: float = 0.01
    rounds: int = 3
    network: str | None = None
    epochs: int = 30
    screen: float = -1.0
    validation: float = 0.2
    seed: int = 0
    dense: str | None = None
    steps: int | None = None
    wide: bool = False
    weight_pulses: float | None = None
    polish: bool = False

    def __post_init__(self) -> None:
        self._settings(0.4)
        real_number(self.c, "c", 1e-6, 1e3)
        whole_number(self.rounds, "rounds", 0, 100)
        if self.network is not None and self.network not in ARCHITECTURES:
            raise ValueError(
                f"network must be None or one of {', '.join(ARCHITECTURES)}; got {self.network!r}"
            )
        whole_number(self.epochs, "epochs", 1, 10_000)
        real_number(self.screen, "screen", -3, 3)
        real_number(self.validation, "validation", 0.01, 0.9)
        whole_number(self.seed, "seed", 0, 2**31 - 1)
        if self.dense is not None and self.dense not in LAYOUTS:
            raise ValueError(f"dense must be None or one of {', '.join(LAYOUTS)}; got {self.dense!r}")
        if self.steps is not None:
            whole_number(self.steps, "steps", 0, 10**7)
        pulse_code(self.weight_pulses)

    def _resolved(self) -> dict[str, Any]:
        """The fields, with the defaults that depend on whether there is a network."""
        k, scales = (20, 8) if self.network or self.dense else (48, 16)
        given = {name: value for name, value in vars(self).items() if value is not None}
        return vars(self) | {"k": k, "scales_per_octave": scales} | given

    def _settings(self, aspect: float) -> SvmSettings:
        width, height = self.window or _window_for(aspect, small=self.dense is not None)
        object_height = max(min(_OBJECT_SHARE * height, 0.9 * width / aspect), CELL)
        return SvmSettings(
            window_width=width,
            window_height=height,
            object_width=min(max(round(aspect * object_height, 1), 1), width),
            object_height=object_height,
            border=max(round((height - object_height) / 2), 0),
            scales_per_octave=self._resolved()["scales_per_octave"],
            scale_offset=0.5 if self.network else 0.0,  # it corrects half a step, at min_height as elsewhere
            features=self.features,
            k=self._resolved()["k"],
        )


def _window_for(aspect: float, *, small: bool) -> tuple[int, int]:
    if is_person_shaped(aspect):
        return (40, 80) if small else (64, 128)
    shape = min(max(_OBJECT_SHARE * aspect + 1 - _OBJECT_SHARE, 0.25), 4)
    height = math.sqrt(_WINDOW_AREA / shape)
    return CELL * max(round(height * shape / CELL), 3), CELL * max(round(height / CELL), 3)


def run_fingerprint(
    recipe: Recipe, corpus: Corpus, starts: Sequence[Model | None], teacher: Model | None = None
) -> str:
    """By names and labels, not paths, since an archive is unpacked to a new place each time."""
    digest = hashlib.sha256(
        json.dumps([recipe._resolved()[name] for name in _RECIPE_FIELDS], default=str).encode()
    )
    for image, _ in corpus.sources:
        digest.update(image.path.name.encode(errors="surrogateescape") + image.boxes.astype("<f8").tobytes())
    for start in (*starts, teacher):
        if start and start.dense:
            digest.update(b"".join(layer.weights.tobytes() for layer in start.dense.network.layers))
    digest.update(b"wide" * recipe.wide + b"student" * (len(starts) - 1) + b"taught" * bool(teacher))
    if recipe.weight_pulses:
        digest.update(f"pulses {recipe.weight_pulses:g}".encode())
    digest.update(b"polish" * recipe.polish)
    return digest.hexdigest()
