"""The first stage: scikit-learn's linear SVM, with hard-negative mining, as 8-bit weights."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from pvqcv.detection._internal import BLOCK_BINS, Blocks, Calibration, Model, SvmSettings, largest_score

from ..datasets._dataset import LabelledImage, Source
from ..datasets._image_cache import ImageCache
from . import _mining
from ._mining import take

# liblinear holds 16 bytes a value, so these keep the dense L2-Hys control under 4 GB.
_MAX_POSITIVES = 6000
_NEW_NEGATIVES = 10_000
_MAX_VALUES = 80_000_000
_MAX_COPIES = 3
_FIRST_ALIGNED_ROUND = 2  # a model that has not been mined for yet is a poor guide


def train_svm(
    settings: SvmSettings,
    images: Sequence[LabelledImage],
    sources: Sequence[Source],
    cache: ImageCache,
    *,
    c: float,
    rounds: int,
    seed: int,
    sharpen: bool,
) -> Model:
    """A model whose calibration is the SVM's own: 0 on the boundary, and -1 and 1 on the margins.

    `sharpen` is for an SVM that has no crop network to correct it. It aligns the positives, and averages the
    weights with their mirror image.
    """
    random = np.random.default_rng(seed)
    max_windows = _MAX_VALUES // (np.prod(settings.window_blocks).item() * BLOCK_BINS)
    max_positives = min(_MAX_POSITIVES, max_windows // 3)
    copies = min(max(max_positives // (2 * sum(len(image.boxes) for image in images)), 1), _MAX_COPIES)
    per_source = max(_NEW_NEGATIVES // len(sources), 1)

    def crop(model: Model | None, image: LabelledImage, random: np.random.Generator) -> Blocks:
        if model is None:
            return _mining.positives(settings, cache.grey(image.path), image, copies, random)
        return _mining.aligned_positives(model, cache.grey(image.path), image, copies, random)

    def crop_all(model: Model | None) -> Blocks:
        label = "positives" if model is None else "aligning"
        found = _mining.join(cache.map(partial(crop, model), images, random.integers(2**31).item(), label))
        return take(found, random.permutation(len(found.scales))[:max_positives])

    def mine(model: Model | None, source: Source, random: np.random.Generator) -> Blocks:
        count = per_source if model is None else 3 * per_source  # mistakes gather in few images
        return _mining.negatives(settings, cache.grey(source.image.path), source, model, count, random)

    positives = crop_all(None)
    room = max_windows - len(positives.scales)
    negatives, model = take(positives, np.arange(0)), None
    for number in range(rounds + 1):
        label = f"mining {number}/{rounds}" if number else "negatives"
        found = _mining.join(cache.map(partial(mine, model), sources, random.integers(2**31).item(), label))
        found = take(found, random.permutation(len(found.scales))[: min(_NEW_NEGATIVES, room * 2 // 3)])
        if model is not None:  # the easiest of the old negatives make room
            scores = _mining.raw_scores(model, negatives)
            negatives = take(negatives, np.argsort(-scores, kind="stable")[: room - len(found.scales)])
        negatives = _mining.join([negatives, found])
        if not len(negatives.scales):
            raise ValueError(
                "found no negative windows: add images without the object, larger than the window"
            )
        if sharpen and number >= _FIRST_ALIGNED_ROUND:
            positives = crop_all(model)
        model = _fit(settings, positives, negatives, c / copies**0.5, seed, symmetric=sharpen)
    assert model is not None
    return model


def _fit(
    settings: SvmSettings, positives: Blocks, negatives: Blocks, c: float, seed: int, *, symmetric: bool
) -> Model:
    from scipy import sparse
    from sklearn.svm import LinearSVC

    windows = _mining.join([positives, negatives])
    labels = np.arange(len(windows.scales)) < len(positives.scales)
    parts = (take(windows, part).decode() for part in np.array_split(np.arange(len(labels)), 32) if len(part))
    features = sparse.vstack([sparse.csr_array(part.reshape(len(part), -1), dtype=float) for part in parts])
    svm = LinearSVC(C=c, dual=True, tol=0.01, intercept_scaling=10, max_iter=5000, random_state=seed)
    svm.fit(features, labels)

    weights = svm.coef_.reshape(*settings.window_blocks, BLOCK_BINS)
    if symmetric:
        weights = (weights + weights[:, ::-1, _mining.MIRRORED_BINS]) / 2
    if not weights.any():
        raise ValueError("the training windows are blank, so there is nothing to learn")
    unit = 127 / np.abs(weights).max()
    while largest_score(np.rint(weights * unit)) > np.iinfo(np.int16).max:
        unit *= 0.98
    calibration = Calibration(float(-svm.intercept_[0] * unit), float(unit))
    return Model(settings, np.rint(weights * unit).astype(np.int8), calibration)
