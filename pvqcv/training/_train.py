"""From a data set to a model file."""

import errno
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pvqcv import __version__
from pvqcv.core._internal import real_number, thread_count, whole_number
from pvqcv.detection._internal import CELL, Model, Settings, save_model

from ._dataset import Dataset, LabelledImage, median_aspect, median_height
from ._formats import open_dataset
from ._image_cache import ImageCache
from ._metrics import is_person_shaped
from ._mining import Source
from ._rescorer import ARCHITECTURES, train_network, with_network
from ._svm import train_svm
from ._validation import calibrate, validation_curve

_OBJECT_SHARE = 0.75  # of the window's height; the rest is context
_MIN_SHARE = 0.4  # of that height: smaller objects would be blurs, and are ignored
_WINDOW_AREA = 64 * 64
_MIN_SVM_SCORE = -2.0


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """How to train a model.

    Parameters
    ----------
    window : (int, int), optional
        The SVM's width and height in pixels, multiples of 8, of which the object fills three quarters of
        the height. By default 64x128 for people, or else by the objects' shape.
    features : {"pvq", "l2hys"}, default "pvq"
        "l2hys" is ordinary HOG, as a control. It has no kernels, and detects slowly.
    k : int, default 20
        Pulses per block, up to 126.
    scales_per_octave : int, default 8
        Pyramid levels for each doubling of size. With a crop network, 3 is enough.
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
        The fraction of the images that is held out, to calibrate scores.
    seed : int, default 0
        The same seed and data give the same model.

    Raises
    ------
    ValueError
        If a field is out of range.

    Examples
    --------
    >>> Recipe(window=(40, 80), network="tiny").k
    20
    """

    window: tuple[int, int] | None = None
    features: str = "pvq"
    k: int = 20
    scales_per_octave: int = 8
    c: float = 0.01
    rounds: int = 3
    network: str | None = None
    epochs: int = 30
    screen: float = -1.0
    validation: float = 0.2
    seed: int = 0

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

    def _settings(self, aspect: float) -> Settings:
        width, height = self.window or _window_for(aspect)
        object_height = max(min(_OBJECT_SHARE * height, 0.9 * width / aspect), CELL)
        return Settings(
            window_width=width,
            window_height=height,
            object_width=min(max(round(aspect * object_height, 1), 1), width),
            object_height=object_height,
            border=max(round((height - object_height) / 2), 0),
            scales_per_octave=self.scales_per_octave,
            scale_offset=0.5 if self.network else 0.0,  # it corrects half a step, at min_height as elsewhere
            features=self.features,
            k=self.k,
        )


def _window_for(aspect: float) -> tuple[int, int]:
    if is_person_shaped(aspect):
        return 64, 128
    shape = min(max(_OBJECT_SHARE * aspect + 1 - _OBJECT_SHARE, 0.25), 4)
    height = math.sqrt(_WINDOW_AREA / shape)
    return CELL * max(round(height * shape / CELL), 3), CELL * max(round(height / CELL), 3)


def train(
    dataset: str | os.PathLike[str],
    output: str | os.PathLike[str],
    recipe: Recipe | None = None,
    *,
    classes: str | Sequence[str] = (),
    format: str | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> float:
    """Train a detector, and write its model file.

    Parameters
    ----------
    dataset : str or path
        A folder or archive with PASCAL, VOC, COCO or YOLO labels, or a .json or .yaml file. If it has parts,
        its training part is used.
    output : str or path
        The model file. It appears only when it is whole.
    recipe : Recipe, optional
        By default, the SVM alone.
    classes : str or sequence of str, optional
        The labels that count as the object. By default the only class, or else people.
    format : str, optional
        The labels' format, where it cannot be told from the files.
    threads : int, optional
        All cores if not given. The model does not depend on it.
    progress : bool, default False
        Show progress on standard error.

    Returns
    -------
    float
        The log-average miss rate on the validation part, from 0 to 1.

    Raises
    ------
    OSError
        If the data set cannot be read, or the model cannot be written.
    ValueError
        If the labels are damaged, ambiguous or too few.
    ImportError
        If the recipe has a network, and PyTorch is missing.
    """
    _check_writable(Path(output))
    recipe = recipe or Recipe()
    if recipe.network:
        from . import _torch_network  # noqa: F401  a missing PyTorch must not wait for the SVM either
    cache = ImageCache(thread_count(threads), progress, colour=recipe.network is not None)
    with open_dataset(dataset, "train", classes, format) as opened:
        model = fit(opened, recipe, cache)
    save_model(model, output)
    return model.training["validation_miss_rate"]


def _check_writable(output: Path) -> None:
    """Fail now, rather than after minutes of training."""
    if output.is_dir():
        raise IsADirectoryError(errno.EISDIR, "the model needs a file name, not a folder", str(output))
    output.parent.mkdir(parents=True, exist_ok=True)
    if not os.access(output.parent, os.W_OK):
        raise PermissionError(errno.EACCES, "cannot write to this folder", str(output.parent))


def fit(dataset: Dataset, recipe: Recipe, cache: ImageCache) -> Model:
    training_set, validation_set = dataset.split(recipe.validation)
    if not all(any(len(image.boxes) for image in part.images) for part in (training_set, validation_set)):
        raise ValueError("too few labelled objects: both the training and the validation part need some")
    settings = recipe._settings(median_aspect(training_set.images))
    min_height = min(_MIN_SHARE * settings.object_height, median_height(training_set.images) / 2)
    training_set = Dataset(
        [image.ignoring_below(min_height) for image in training_set.images], training_set.backgrounds
    )
    # A data set that brings backgrounds of its own may leave objects unlabelled, as INRIA does.
    sources = [Source(image, complete=not dataset.backgrounds) for image in training_set.images]
    sources += [Source(LabelledImage(path), complete=True) for path in training_set.backgrounds]

    model = train_svm(
        settings, training_set.images, sources, cache, c=recipe.c, rounds=recipe.rounds, seed=recipe.seed
    )
    if recipe.network:
        architecture = ARCHITECTURES[recipe.network]
        network = train_network(model, sources, cache, architecture, epochs=recipe.epochs, seed=recipe.seed)
        model = with_network(model, network, architecture, recipe.screen)
    curve = validation_curve(model, validation_set, cache, -math.inf if recipe.network else _MIN_SVM_SCORE)
    model = calibrate(model, curve, only_sure=bool(validation_set.backgrounds))
    model.training.update(
        pvqcv=__version__,
        recipe=vars(recipe),
        images=len(training_set.images),
        objects=sum(len(image.boxes) for image in training_set.images),
        backgrounds=len(training_set.backgrounds),
        validation_miss_rate=curve.log_average_miss_rate(),
    )
    return model
