"""Scoring detectors on a labelled data set."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from pvqcv.detection._internal import Detections, Detector
from pvqcv.media._internal import read_image

from ..datasets._dataset import LabelledImage, median_aspect, smallest_height
from ..datasets._formats import OpenedDataset, open_dataset
from ._metrics import PERSON_ASPECT, is_person_shaped, miss_rate_curve, precision_curve

_THRESHOLD = -2.0  # far past the one false positive per image at which the miss rate stops


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A detector's figures on a data set, and its curve by falling threshold.

    Attributes
    ----------
    miss_rate : float
        The log-average miss rate over 0.01 to 1 false positives per image, from 0 to 1.
    average_precision : float
        COCO's AP at IoU 0.5, from 0 to 1.
    images : int
        The number of images scored.
    objects : int
        The number of objects in them, without ignored ones.
    thresholds : ndarray of float64, shape (T,)
        The distinct scores of the detections that count, highest first.
    false_positives_per_image : ndarray of float64, shape (T,)
        At each threshold.
    miss_rates : ndarray of float64, shape (T,)
        The fraction of the objects that is missed at each threshold.
    recall, precision, f1 : float
        At the working threshold of 0, matched as for AP.
    """

    miss_rate: float  # log-average, over 0.01 to 1 false positives per image
    average_precision: float  # at IoU 0.5
    images: int
    objects: int
    thresholds: NDArray[np.float64]
    false_positives_per_image: NDArray[np.float64]
    miss_rates: NDArray[np.float64]
    recall: float = math.nan
    precision: float = math.nan
    f1: float = math.nan


def evaluate(
    dataset: str | os.PathLike[str],
    detector: Detector,
    *,
    classes: str | Sequence[str] = (),
    format: str | None = None,
    part: str | None = None,
    progress: bool = False,
) -> Evaluation:
    """Score a detector on a labelled data set, down to a score of -2.

    What was taken goes to the "pvqcv.training" logger at level INFO, and flaws at level WARNING.

    Parameters
    ----------
    dataset : path
        A folder or archive with PASCAL 1.00, VOC, COCO or YOLO labels, or a .json or .yaml file. Its test
        part is scored, or else its validation part, or all of it if it has no parts.
    detector : Detector
        It searches the heights that it was made with.
    classes : str or sequence of str
        The names or numbers of the classes to merge. By default, people, or else the only class.
    format : {"pascal", "voc", "coco", "yolo"}, optional
        Needed only if the folder has labels of several kinds.
    part : str, optional
        The part to score instead, such as "val", or a name that the data set gives one.
    progress : bool
        Show a progress bar, if standard error is a terminal.

    Returns
    -------
    Evaluation
        Miss rate, average precision and the curve.

    Raises
    ------
    OSError
        If the data set cannot be opened.
    ValueError
        If a label or an image is damaged or missing, there is no such part, or no object has the class.

    Examples
    --------
    A data set of one blank picture, with a label that no detector can find:

    >>> import pathlib, tempfile
    >>> from PIL import Image
    >>> import pvqcv
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     Image.new("RGB", (16, 16)).save(pathlib.Path(folder, "a.png"))
    ...     _ = pathlib.Path(folder, "a.txt").write_text("0 0.5 0.5 0.1 0.2")
    ...     result = pvqcv.training.evaluate(folder, pvqcv.Detector())
    >>> result.images, result.objects, result.miss_rate
    (1, 1, 1.0)
    """
    with open_dataset(dataset, part or "test", classes, format, exact=bool(part)) as opened:
        return evaluate_images(opened.images, detector, progress)


def min_height_for(dataset: OpenedDataset) -> float | None:
    """Where a fair search of this data set starts. None leaves it to the detector's defaults.

    Those are chosen for people. INRIA and its kin in PASCAL 1.00 text leave small people unlabelled, and
    finding one would count as a false alarm.
    """
    return None if dataset.is_of_people and dataset.format != "pascal" else smallest_height(dataset.images)


def evaluate_images(images: list[LabelledImage], detector: Detector, progress: bool) -> Evaluation:
    bar = tqdm(images, unit="image", leave=False, disable=None if progress else True)
    return score(images, [detector.detect(read_image(image.path), _THRESHOLD) for image in bar])


def score(images: list[LabelledImage], found: Sequence[Detections]) -> Evaluation:
    aspect = median_aspect(images)
    curve = miss_rate_curve(images, found, PERSON_ASPECT if is_person_shaped(aspect) else None)
    precise = precision_curve(images, found)
    figures = curve.log_average_miss_rate(), precise.average_precision(), len(images), curve.object_count
    return Evaluation(*figures, *curve.points(), *precise.at(0))
