"""Scoring detectors on a labelled data set."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from pvqcv.detection._internal import Detections, Detector
from pvqcv.media._internal import read_image

from ._dataset import LabelledImage, median_aspect
from ._formats import open_dataset
from ._metrics import PERSON_ASPECT, is_person_shaped, miss_rate_curve, precision_curve

_THRESHOLD = -2.0  # far past the one false positive per image at which the miss rate stops


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A detector's figures, and its curve as three arrays by falling threshold."""

    miss_rate: float  # log-average, over 0.01 to 1 false positives per image
    average_precision: float  # at IoU 0.5
    images: int
    objects: int
    thresholds: NDArray[np.float64]
    false_positives_per_image: NDArray[np.float64]
    miss_rates: NDArray[np.float64]


def evaluate(
    dataset: str | os.PathLike[str],
    detector: Detector,
    *,
    classes: str | Sequence[str] = (),
    format: str | None = None,
    progress: bool = False,
) -> Evaluation:
    """Run the detector on the labelled images of a data set, or of its test part if it has one."""
    with open_dataset(dataset, "test", classes, format) as opened:
        return evaluate_images(opened.images, detector, progress)


def evaluate_images(images: list[LabelledImage], detector: Detector, progress: bool) -> Evaluation:
    bar = tqdm(images, unit="image", leave=False, disable=None if progress else True)
    return score(images, [detector.detect(read_image(image.path), _THRESHOLD) for image in bar])


def score(images: list[LabelledImage], found: Sequence[Detections]) -> Evaluation:
    aspect = median_aspect(images)
    curve = miss_rate_curve(images, found, PERSON_ASPECT if is_person_shaped(aspect) else None)
    precision = precision_curve(images, found).average_precision()
    return Evaluation(
        curve.log_average_miss_rate(), precision, len(images), curve.object_count, *curve.points()
    )
