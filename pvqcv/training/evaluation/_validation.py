"""Scoring a model on held-out training data, and scaling its scores by the result."""

import dataclasses
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pvqcv.detection._internal import Calibration, ConfidenceScale, Detections, Detector, Model

from ..datasets._dataset import Dataset, LabelledImage, smallest_height
from ..datasets._image_cache import ImageCache
from ._metrics import PERSON_ASPECT, Curve, gather, is_person_shaped, lies_on, match

_FALSE_ALARMS_AT_ZERO = 0.1
_SURE_SHARE = 0.5  # of real false alarms; backgrounds are less cluttered than places where people are
_FALSE_ALARMS_AT_MINUS_ONE = 3.0
_MIN_CALIBRATED_SCORE = -1.0
_PRIOR_WEIGHT = 2.0


def validation_curve(model: Model, validation_set: Dataset, cache: ImageCache, threshold: float) -> Curve:
    """Misses against false alarms that are surely false.

    INRIA's training pictures hold many unlabelled people, who outnumber a good model's real mistakes.
    So where there are backgrounds, false alarms are counted on those, per area of a mean labelled image,
    and in labelled images only where a box lies on a labelled object but does not fit it.
    """
    settings = model.settings
    min_height = smallest_height(validation_set.images)
    detector = Detector(model, min_height, threads=1)  # type: ignore[arg-type]

    def detect(path: Path, _: np.random.Generator) -> tuple[Detections, int]:
        image = cache.image(path)
        return detector.detect(image, threshold), image.shape[0] * image.shape[1]

    images = validation_set.images + [LabelledImage(path) for path in validation_set.backgrounds]
    results = cache.map(detect, [image.path for image in images], 0, "validation")
    aspect = PERSON_ASPECT if is_person_shaped(settings.aspect) else None
    matches = [match(image, found, aspect) for image, (found, _) in zip(images, results, strict=True)]
    if not validation_set.backgrounds:
        return gather(matches, images, len(images))

    for number, image in enumerate(validation_set.images):
        matches[number] = sure_matches(image, *matches[number])
    sizes = [size for _, size in results]
    labelled = len(validation_set.images)
    return gather(matches, images, min(labelled, sum(sizes[labelled:]) / np.mean(sizes[:labelled]).item()))


def sure_matches(
    image: LabelledImage, found: Detections, true_positive: NDArray[np.bool_]
) -> tuple[Detections, NDArray[np.bool_]]:
    """Without the detections that could be of unlabelled objects."""
    counted = true_positive | lies_on(found.xyxy.astype(np.float64), image.boxes)
    return found[counted], true_positive[counted]


def score_at_rate(alarms: NDArray[np.float64], image_count: float, per_image: float) -> float:
    """The threshold that lets through so many of these false alarms, given best first, an image."""
    return float(np.interp(per_image * image_count, np.arange(len(alarms)) + 1, alarms))


def fitted_confidence(curve: Curve, prior: ConfidenceScale) -> ConfidenceScale:
    """Platt scaling. It shrinks towards `prior`, as a few images may hold no wrong box at all."""
    from scipy import optimize

    counted = curve.scores >= _MIN_CALIBRATED_SCORE
    scores, is_right = curve.scores[counted], curve.true_positive[counted]

    def cost(scale: NDArray[np.float64]) -> float:
        logits = scale[0] * scores + scale[1]
        departure = scale - np.array(prior)
        return float(
            (np.logaddexp(0, logits) - logits * is_right).sum() + _PRIOR_WEIGHT * departure @ departure / 2
        )

    best = optimize.minimize(cost, prior, bounds=[(0.1, 100), (-10, 10)]).x
    return ConfidenceScale(*best.round(3).tolist())


def calibrate(model: Model, curve: Curve, only_sure: bool) -> Model:
    """Rescale the scores that made `curve`, so that 0 and -1 mean the same for every model."""
    alarms = curve.scores[~curve.true_positive]
    if len(alarms) < 2:
        return model

    working = score_at_rate(
        alarms, curve.image_count, _FALSE_ALARMS_AT_ZERO * (_SURE_SHARE if only_sure else 1)
    )
    lenient = score_at_rate(alarms, curve.image_count, _FALSE_ALARMS_AT_MINUS_ONE)
    zero, unit = model.calibration
    calibration = Calibration(zero + working * unit, max((working - lenient) * unit, 1e-2))
    rescaled = dataclasses.replace(curve, scores=((curve.scores - working) * unit) / calibration.unit)
    confidence = fitted_confidence(rescaled, model.confidence)
    return dataclasses.replace(model, calibration=calibration, confidence=confidence)
