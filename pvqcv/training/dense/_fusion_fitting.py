"""Learning, on validation images, what each source's evidence is worth, and the scale of the scores."""

import dataclasses
import math

import numpy as np

from pvqcv.detection._internal import (
    ConfidenceScale,
    DenseBranch,
    DenseNetwork,
    Fusion,
    Model,
    feature_count,
)

from ..datasets._corpus import Corpus
from ..datasets._dataset import Source
from ..datasets._image_cache import ImageCache
from ..evaluation._metrics import Curve
from ..evaluation._validation import fitted_confidence, score_at_rate
from ._architecture import Layout
from ._fusion_samples import (
    Floats,
    Samples,
    close_up_samples,
    joined,
    large_frame_samples,
    samples_of,
    tall_frame_samples,
)

_MIN_LOGIT, _MIN_SVM_SCORE, _SVM_GAIN, _OVERLAP = -4.5, -1.2, 1.5, 0.56
_SIZES = (16, 40, 100, 250, 600)  # in pixels of a picture 640 wide
_RIDGE = 6.0  # on a weight's own departure from the prior
_SHARED_RIDGE = 0.5  # on one that all sizes share
_ENOUGH_EMPTY_IMAGES, _MAX_SEEN_IMAGES = 100, 600
_MAX_FALSE_ALARMS = 0.25  # an object-free image, at a score of 0; YOLO26n at 640 has about as many
_F1_SLACK = 0.01  # F1 is flat near its peak, and fixed cameras have theirs lower than photographs do
_UNIT = 4.0  # logits to a score of 1


def fit_fusion(svm: Model, network: DenseNetwork, layout: Layout, corpus: Corpus, cache: ImageCache) -> Model:
    """The SVM branch of `svm`, joined to the network."""
    prior = _prior(layout)
    model = _joined_model(svm, network, layout, prior)
    each_image = samples_of(model, corpus.held, cache, "validation")
    samples = joined(each_image)
    seen = [source for source in corpus.sources if source.image.is_empty]
    seen = seen[:: len(seen) // _MAX_SEEN_IMAGES + 1]
    seen_empty = samples_of(model, seen, cache, "backgrounds")
    # Where every validation image holds an object, a box that fills the frame would never be wrong.
    large = [each.only(each.sizes >= prior.sizes[-2]) for each in seen_empty]
    rare = [large_frame_samples(model, corpus, cache), *close_up_samples(model, corpus, cache), *large]
    weights = _fitted(prior, joined([samples, *rare, *tall_frame_samples(model, corpus, cache)]))
    fusion = _with_weights(prior, weights)

    empty = [each for each, source in zip(each_image, corpus.held, strict=True) if source.image.is_empty]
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
    samples = joined(samples_of(model, held, cache, None))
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
    each_image = samples_of(model, corpus.held, cache, None)
    return _curve(prior, joined(each_image), corpus.held).average_precision()


def _joined_model(svm: Model, network: DenseNetwork, layout: Layout, fusion: Fusion) -> Model:
    branch = DenseBranch(network, layout.scales, layout.svm_gap, fusion, layout.zoom)
    # The network has learned the light of its own data, and the fusion is fitted to pictures as they are.
    return dataclasses.replace(svm, training={}, dense=branch, relighting=None)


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


def _logit_at(fusion: Fusion, images: list[Samples], rate: float) -> float:
    """The logit that lets through so many false alarms an image."""
    samples = joined(images)
    alarms = -np.sort(-fusion.scores(samples.features, samples.sizes)[~samples.is_object])
    return score_at_rate(alarms, len(images), rate) if len(alarms) > rate * len(images) else -math.inf


def _best_f1_logit(curve: Curve) -> float:
    """The lowest logit whose F1 is about the best. Where it parts right from wrong boxes cleanly, about 0."""
    logits = np.linspace(_MIN_LOGIT / 2, 0, 226)
    scores = np.array([curve.at(logit).f1 for logit in logits])
    return float(logits[np.argmax(scores >= scores.max() - _F1_SLACK)])
