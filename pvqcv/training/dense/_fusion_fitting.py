"""Learning, on validation images, what each source's evidence is worth, and the scale of the scores."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvqcv.detection._internal import (
    EXTRA_FEATURES,
    ConfidenceScale,
    DenseBranch,
    DenseNetwork,
    Detections,
    Fusion,
    Model,
    Pixels,
    areas,
    feature_count,
    find_clusters,
    plan_frame,
)

from ..datasets._corpus import Corpus
from ..datasets._dataset import LabelledImage, Source
from ..datasets._image_cache import ImageCache, whole_frame
from ..evaluation._metrics import Curve, match
from ..evaluation._validation import fitted_confidence, score_at_rate, sure_matches
from ._architecture import Layout

Floats = NDArray[np.float64]

_MIN_LOGIT, _MIN_SVM_SCORE, _SVM_GAIN, _OVERLAP = -4.5, -1.2, 1.5, 0.56
_SIZES = (16, 40, 100, 250, 600)  # in pixels of a picture 640 wide
_RIDGE = 6.0  # on a weight's own departure from the prior
_SHARED_RIDGE = 0.5  # on one that all sizes share
_LARGE_FRAME_ZOOM, _LARGE_FRAME_SIZES = 0.25, 32
_CLOSE_UP_SHARE, _MIN_CLOSE_UP = 0.65, 64  # of the object's height, and in pixels
_MIN_VISIBLE = 0.2
_ENOUGH_EMPTY_IMAGES, _MAX_SEEN_IMAGES = 100, 600
_MAX_FALSE_ALARMS = 0.25  # an object-free image, at a score of 0; YOLO26n at 640 has about as many
_F1_SLACK = 0.01  # F1 is flat near its peak, and fixed cameras have theirs lower than photographs do
_UNIT = 4.0  # logits to a score of 1


class Samples(NamedTuple):
    """Clusters whose truth is known."""

    features: Floats
    sizes: Floats
    is_object: NDArray[np.bool_]


def fit_fusion(svm: Model, network: DenseNetwork, layout: Layout, corpus: Corpus, cache: ImageCache) -> Model:
    """The SVM branch of `svm`, joined to the network."""
    prior = _prior(layout)
    model = _joined_model(svm, network, layout, prior)
    each_image = cache.map(lambda source, _: _samples(model, source, cache), corpus.held, 0, "validation")
    samples = _joined(each_image)
    seen = [source for source in corpus.sources if _is_empty(source)]
    seen = seen[:: len(seen) // _MAX_SEEN_IMAGES + 1]
    seen_empty = cache.map(lambda source, _: _samples(model, source, cache), seen, 0, "backgrounds")
    # Where every validation image holds an object, a box that fills the frame would never be wrong.
    large = [Samples._make(field[each.sizes >= prior.sizes[-2]] for field in each) for each in seen_empty]
    rare = _large_frame_samples(model, corpus, cache), *_close_up_samples(model, corpus, cache), *large
    weights = _fitted(prior, _joined([samples, *rare]))
    fusion = _with_weights(prior, weights)

    empty = [each for each, source in zip(each_image, corpus.held, strict=True) if _is_empty(source)]
    if len(empty) < _ENOUGH_EMPTY_IMAGES:  # those that it trained on are flattered, but better than none
        empty += seen_empty
    limit = _logit_at(fusion, empty, _MAX_FALSE_ALARMS) if empty else -math.inf
    weights[:, -1] -= max(_best_f1_logit(_curve(fusion, samples, corpus.held)), limit)
    fusion = _with_weights(prior, weights / _UNIT)
    return _calibrated(_joined_model(svm, network, layout, fusion), _curve(fusion, samples, corpus.held))


def fit_to_scene(
    svm: Model, network: DenseNetwork, layout: Layout, held: list[Source], cache: ImageCache
) -> Model:
    """Likewise for one camera, which needs no other kind of picture. A score of 0 is even odds."""
    prior = _prior(layout)
    model = _joined_model(svm, network, layout, prior)
    samples = _joined(cache.map(lambda source, _: _samples(model, source, cache), held, 0, None))
    fusion = _with_weights(prior, _fitted(prior, samples) / _UNIT)
    return _calibrated(_joined_model(svm, network, layout, fusion), _curve(fusion, samples, held))


def with_threshold(model: Model, threshold: float) -> Model:
    """That score becomes 0, and every box keeps its confidence."""
    assert model.dense is not None
    weights, (slope, offset) = model.dense.fusion.table.copy(), model.confidence
    weights[:, -1] -= threshold
    branch = dataclasses.replace(model.dense, fusion=_with_weights(model.dense.fusion, weights))
    confidence = ConfidenceScale(slope, round(offset + slope * threshold, 3))
    return dataclasses.replace(model, dense=branch, confidence=confidence)


def _calibrated(model: Model, curve: Curve) -> Model:
    figures = {
        "validation_miss_rate": curve.log_average_miss_rate(),
        "validation_ap": curve.average_precision(),
    }
    return dataclasses.replace(
        model, confidence=fitted_confidence(curve, ConfidenceScale(_UNIT, 0)), training=figures
    )


def validation_ap(
    svm: Model, network: DenseNetwork, layout: Layout, corpus: Corpus, cache: ImageCache
) -> float:
    """By the strongest box of each cluster, which needs no fitting."""
    prior = _prior(layout)
    model = _joined_model(svm, network, layout, prior)
    each_image = cache.map(lambda source, _: _samples(model, source, cache), corpus.held, 0, None)
    return _curve(prior, _joined(each_image), corpus.held).average_precision()


def _joined_model(svm: Model, network: DenseNetwork, layout: Layout, fusion: Fusion) -> Model:
    branch = DenseBranch(network, layout.scales, layout.svm_gap, fusion, layout.zoom)
    return dataclasses.replace(svm, training={}, dense=branch)


def _curve(fusion: Fusion, samples: Samples, held: list[Source]) -> Curve:
    scores = fusion.scores(samples.features, samples.sizes)
    order = np.argsort(-scores, kind="stable")
    objects = sum(len(source.image.boxes) for source in held)
    return Curve(scores[order], samples.is_object[order], objects, len(held))


def _prior(layout: Layout) -> Fusion:
    """The strongest box's own logit, which stands where validation has little to say."""
    weights = np.zeros((len(_SIZES), feature_count(len(layout.scales), layout.zoom)))
    weights[:, len(layout.scales) + 1], weights[:, -1] = 1, _MIN_LOGIT
    zoom = layout.scales[-1].zoom(480, 640)
    sizes = tuple(round(size * zoom, 2) for size in _SIZES)
    return Fusion(_MIN_LOGIT, _MIN_SVM_SCORE, _SVM_GAIN, _OVERLAP, sizes, tuple(map(tuple, weights.tolist())))


def _with_weights(fusion: Fusion, weights: Floats) -> Fusion:
    return dataclasses.replace(fusion, weights=tuple(map(tuple, weights.round(5).tolist())))


def _samples(model: Model, source: Source, cache: ImageCache) -> Samples:
    return _samples_in(model, source, cache.image(source.image.path))


def _samples_in(model: Model, source: Source, image: Pixels) -> Samples:
    plan = plan_frame(model, image.shape[0], image.shape[1], None, math.inf, None)
    clusters = find_clusters(model, whole_frame(image), plan)
    ranks = np.arange(len(clusters.boxes), dtype=np.float32)
    found, is_object = match(source.image, Detections(clusters.boxes.astype(np.float32), -ranks), None)
    if not source.complete:
        found, is_object = sure_matches(source.image, found, is_object)
    counted = -found.scores.astype(np.intp)
    return Samples(clusters.features[counted], clusters.sizes[counted], is_object)


def _large_frame_samples(model: Model, corpus: Corpus, cache: ImageCache) -> Samples:
    """In a large frame, the zoom or else the SVM finds the small objects. Coarser levels mimic that."""
    branch = model.dense
    assert branch is not None
    if branch.zoom:
        halved = tuple(
            dataclasses.replace(each, pixels=max(each.pixels / 4, 32**2)) for each in branch.scales
        )
        model = dataclasses.replace(model, dense=dataclasses.replace(branch, scales=halved))
        return _joined(
            cache.map(lambda source, _: _samples(model, source, cache), corpus.held, 0, "small objects")
        )
    finest = branch.scales[-1]
    coarse = dataclasses.replace(finest, pixels=finest.pixels * _LARGE_FRAME_ZOOM**2)
    # The other levels would be too small to say anything of such objects.
    scales = (*(dataclasses.replace(coarse, min_size=1e6, max_size=1e6) for _ in branch.scales[1:]), coarse)
    shrunk = dataclasses.replace(model, dense=dataclasses.replace(branch, scales=scales))
    samples = _joined(
        cache.map(lambda source, _: _samples(shrunk, source, cache), corpus.held, 0, "small objects")
    )
    wanted = (samples.sizes < _LARGE_FRAME_SIZES) & (samples.features[:, -EXTRA_FEATURES] > 0)
    return Samples._make(field[wanted] for field in samples)


def _close_up_samples(model: Model, corpus: Corpus, cache: ImageCache) -> list[Samples]:
    """Photographs seldom show what a webcam does: the top of one object, filling the frame."""
    assert model.dense is not None
    min_size = model.dense.fusion.sizes[-2]

    def samples_of(source: Source, _: object) -> Samples:
        image, labels = cache.image(source.image.path), source.image
        left, top, right, bottom = max(labels.boxes, key=lambda box: box[3] - box[1])
        height = max(round(_CLOSE_UP_SHARE * (bottom - top)), _MIN_CLOSE_UP)
        width = 4 * height // 3
        corner = np.array([(left + right - width) / 2, top - 0.1 * height])
        x, y = np.minimum(corner, np.subtract(image.shape[1::-1], (width, height))).clip(0).astype(int)
        image = image[y : y + height, x : x + width]
        boxes, ignored = (
            (each - (x, y, x, y)).clip(0, image.shape[1::-1] * 2) for each in (labels.boxes, labels.ignored)
        )
        shown = areas(boxes) > _MIN_VISIBLE * areas(labels.boxes)
        cut = LabelledImage(labels.path, boxes[shown], np.concatenate([boxes[~shown], ignored]))
        samples = _samples_in(model, Source(cut, source.complete), image)
        return Samples._make(field[samples.sizes >= min_size] for field in samples)

    return cache.map(samples_of, [each for each in corpus.held if len(each.image.boxes)], 0, "close-ups")


def _joined(parts: list[Samples]) -> Samples:
    return Samples(*(np.concatenate(fields) for fields in zip(*parts, strict=True)))


def _fitted(prior: Fusion, samples: Samples) -> Floats:
    """Logistic regression that shrinks towards the prior's weights, where scikit-learn's would towards 0."""
    from scipy import optimize, special

    rows, shares = prior.size_shares(samples.sizes)
    identity = np.eye(len(prior.sizes))
    by_size = identity[rows] * (1 - shares[:, None]) + identity[rows + 1] * shares[:, None]
    by_size = np.column_stack([by_size, np.ones(len(rows))])
    shape = by_size.shape[1], samples.features.shape[1]
    design = (by_size[:, :, None] * samples.features[:, None]).reshape(len(rows), math.prod(shape))
    ridge = np.repeat([_RIDGE] * len(prior.sizes) + [_SHARED_RIDGE], shape[1])
    offsets = prior.scores(samples.features, samples.sizes)

    def cost(change: Floats) -> tuple[float, Floats]:
        logits = offsets + design @ change
        loss = (np.logaddexp(0, logits) - logits * samples.is_object).sum() + ridge @ change**2 / 2
        return loss, (special.expit(logits) - samples.is_object) @ design + ridge * change

    def curvature(change: Floats) -> Floats:
        chances = special.expit(offsets + design @ change)
        return (design.T * (chances * (1 - chances))) @ design + np.diag(ridge)

    change = optimize.minimize(cost, np.zeros(len(ridge)), jac=True, hess=curvature, method="trust-exact").x
    return prior.table + change.reshape(shape)[:-1] + change.reshape(shape)[-1]


def _is_empty(source: Source) -> bool:
    return not len(source.image.boxes) + len(source.image.ignored)


def _logit_at(fusion: Fusion, images: list[Samples], rate: float) -> float:
    """The logit that lets through so many false alarms an image."""
    samples = _joined(images)
    alarms = -np.sort(-fusion.scores(samples.features, samples.sizes)[~samples.is_object])
    return score_at_rate(alarms, len(images), rate) if len(alarms) > rate * len(images) else -math.inf


def _best_f1_logit(curve: Curve) -> float:
    """The lowest logit whose F1 is about the best. Where it parts right from wrong boxes cleanly, about 0."""
    logits = np.linspace(_MIN_LOGIT / 2, 0, 226)
    scores = np.array([curve.at(logit).f1 for logit in logits])
    return float(logits[np.argmax(scores >= scores.max() - _F1_SLACK)])
