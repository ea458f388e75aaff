"""The levels and the threshold for one camera, from frames that the network has not learned from."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pvqcv.detection._internal import DenseNetwork, DenseScale, Detections, Detector, Model

from ..datasets._dataset import LabelledImage, Source
from ..datasets._image_cache import ImageCache
from ..dense._architecture import NO_SVM, Layout
from ..dense._fusion_fitting import fit_to_scene, with_threshold
from ..evaluation._metrics import precision_curve

_SMALL_SIZE, _SMALL_PERCENTILE = 32, 20  # level pixels for the longer side of the smaller objects
_LARGE_SIZE, _LARGE_PERCENTILE = 200, 97
_MAX_ENLARGEMENT = 1.5
_PIXELS = (160 * 120, 1280 * 720)  # of the finest level
_FACTORS = (0.7, 0.8, 0.9, 1.0, 1.15)  # a finer level agrees more with the teacher, and is no more accurate
_AP_SLACK = 0.015  # given up for a quicker level; the held-out frames cannot tell less apart
_MIN_SCORE = -2.0
_MIN_F1_GAIN, _MAX_AP_LOSS, _MAX_COUNT_LOSS = 0.02, 0.01, 0.02
_MAX_AP_LOSS_OWN_TEACHER = 0.06  # which shares the starting model's mistakes, and so flatters it
_MAX_CREDIBLE_AP = 0.9  # with that teacher; on the station, 97 stood for a true 76
# The boxes to report, for each of the teacher's. DETR has about the right number, and ours miss people.
_COUNT_RANGE, _COUNT_RANGE_OWN_TEACHER = (0.93, 1.07), (0.98, 1.25)


class Agreement(NamedTuple):
    """With the teacher, on the held-out frames. This is not accuracy, since the teacher errs too.

    Attributes
    ----------
    average_precision : float
        From 0 to 1, at IoU 0.5.
    f1 : float
        At the working threshold of 0.
    count_error : float
        The mean error of the number in a frame, over the mean number.
    """

    average_precision: float
    f1: float
    count_error: float


def agreement(images: Sequence[LabelledImage], found: Sequence[Detections]) -> Agreement:
    curve = precision_curve(images, found)
    return Agreement(curve.average_precision(), curve.at(0).f1, _count_error(images, found))


def improves(old: Agreement, new: Agreement, *, is_own_teacher: bool) -> bool:
    """Only the count shows boxes on what the teacher was unsure of."""
    if is_own_teacher:
        min_ap = min(old.average_precision, _MAX_CREDIBLE_AP) - _MAX_AP_LOSS_OWN_TEACHER
    else:
        min_ap = old.average_precision - _MAX_AP_LOSS
    return (
        new.f1 >= old.f1 + _MIN_F1_GAIN
        and new.average_precision >= min_ap
        and new.count_error <= old.count_error + _MAX_COUNT_LOSS
    )


def detections_in(model: Model, images: Sequence[LabelledImage], cache: ImageCache) -> list[Detections]:
    detector = Detector(model, threads=1)  # type: ignore[arg-type]
    return cache.map(lambda image, _: detector.detect(cache.image(image.path), _MIN_SCORE), images, 0, None)


def _sizes(images: Sequence[LabelledImage], cache: ImageCache) -> np.ndarray:
    """The objects' longer sides, over the root of their frame's area, as levels have an area and no size."""
    sides = [np.sqrt(np.prod(cache.image(image.path).shape[:2])) for image in images]
    return np.concatenate(
        [(i.boxes[:, 2:] - i.boxes[:, :2]).max(axis=1) / side for i, side in zip(images, sides, strict=True)]
    )


def level_pixels(images: Sequence[LabelledImage], cache: ImageCache) -> float:
    """The area at which this camera's smaller objects are just large enough."""
    frame = np.median([np.prod(cache.image(image.path).shape[:2]) for image in images])
    wanted = (_SMALL_SIZE / np.percentile(_sizes(images, cache), _SMALL_PERCENTILE)) ** 2
    return float(np.clip(min(wanted, frame * _MAX_ENLARGEMENT**2), *_PIXELS))


def _layouts(pixels: float, largest: float) -> Iterator[Layout]:
    """The quickest first. Coarser levels are added until the largest objects fit one."""
    for factor in _FACTORS:
        areas = [pixels * factor**2]
        while largest * areas[0] ** 0.5 > _LARGE_SIZE:
            areas.insert(0, areas[0] / 2.5**2)
        last = len(areas) - 1
        scales = (
            DenseScale(max(area, 64**2), 0 if n == last else 48, _LARGE_SIZE if n else 1e6)
            for n, area in enumerate(areas)
        )
        yield Layout(tuple(scales), NO_SVM, None)


def fit_to_camera(
    start: Model,
    network: DenseNetwork,
    learned: Sequence[LabelledImage],
    held: Sequence[LabelledImage],
    cache: ImageCache,
    *,
    is_own_teacher: bool,
) -> Model:
    """The quickest levels that are about as good as any, and the threshold that counts best."""
    largest = float(np.percentile(_sizes(learned, cache), _LARGE_PERCENTILE))
    sources = [Source(image, complete=True) for image in held]
    layouts = _layouts(level_pixels(learned, cache), largest)
    models = [fit_to_scene(start, network, layout, sources, cache) for layout in layouts]
    best = max(each.training["validation_ap"] for each in models)
    model = next(each for each in models if each.training["validation_ap"] >= best - _AP_SLACK)
    scores = np.concatenate([each.scores for each in detections_in(model, held, cache)])
    labelled = sum(len(image.boxes) for image in held)
    return with_threshold(model, counting_threshold(scores, labelled, is_own_teacher=is_own_teacher))


def counting_threshold(scores: np.ndarray, labelled: int, *, is_own_teacher: bool) -> float:
    """The middle of those that give about the right total, which is steadier than each frame's number.

    Where the scores part right from wrong boxes cleanly, most such thresholds lie in the gap.
    """
    thresholds = np.linspace(-1, 0.5, 151)
    shares = (scores >= thresholds[:, None]).sum(axis=1) / labelled
    misses = np.abs(shares - shares.clip(*(_COUNT_RANGE_OWN_TEACHER if is_own_teacher else _COUNT_RANGE)))
    return float(np.median(thresholds[misses == misses.min()]))


def _count_error(images: Sequence[LabelledImage], found: Sequence[Detections]) -> float:
    errors = (
        abs((each.scores >= 0).sum() - len(image.boxes)) for image, each in zip(images, found, strict=True)
    )
    return float(sum(errors) / sum(len(image.boxes) for image in images))
