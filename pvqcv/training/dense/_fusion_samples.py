"""The clusters that the fusion learns from: of photographs, and of views that are rare among them."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvqcv.detection._internal import (
    EXTRA_FEATURES,
    Detections,
    Model,
    Pixels,
    areas,
    find_clusters,
    plan_frame,
)

from ..datasets._corpus import Corpus
from ..datasets._dataset import LabelledImage, Source
from ..datasets._image_cache import ImageCache, whole_frame
from ..evaluation._metrics import match
from ..evaluation._validation import sure_matches

Floats = NDArray[np.float64]

_LARGE_FRAME_ZOOM, _LARGE_FRAME_SIZES = 0.25, 32
_CLOSE_UP_SHARE, _MIN_CLOSE_UP = 0.65, 64  # of the object's height, and in pixels
_MIN_VISIBLE = 0.2
_TALL_ASPECT, _MAX_TALL_IMAGES = 9 / 16, 10_000
_DISTANT_SHARE = 1 / 3  # of an image's longer side, which no object of a distant view reaches
_WALL_SIZE = 1.5  # times the last of the fusion's sizes but one, or half the height of a tall frame


class Samples(NamedTuple):
    """Clusters whose truth is known."""

    features: Floats
    sizes: Floats
    is_object: NDArray[np.bool_]

    def only(self, wanted: NDArray[np.bool_]) -> "Samples":
        return Samples._make(field[wanted] for field in self)


def samples_of(model: Model, sources: list[Source], cache: ImageCache, label: str | None) -> list[Samples]:
    return cache.map(
        lambda source, _: _samples_in(model, source, cache.image(source.image.path)), sources, 0, label
    )


def _samples_in(model: Model, source: Source, image: Pixels) -> Samples:
    plan = plan_frame(model, image.shape[0], image.shape[1], None, math.inf, None)
    clusters = find_clusters(model, whole_frame(image), plan)
    ranks = np.arange(len(clusters.boxes), dtype=np.float32)
    found, is_object = match(source.image, Detections(clusters.boxes.astype(np.float32), -ranks), None)
    if not source.complete:
        found, is_object = sure_matches(source.image, found, is_object)
    counted = -found.scores.astype(np.intp)
    return Samples(clusters.features[counted], clusters.sizes[counted], is_object)


def large_frame_samples(model: Model, corpus: Corpus, cache: ImageCache) -> Samples:
    """In a large frame, the zoom or else the SVM finds the small objects. Coarser levels mimic that."""
    branch = model.dense
    assert branch is not None
    if branch.zoom:
        halved = tuple(
            dataclasses.replace(each, pixels=max(each.pixels / 4, 32**2)) for each in branch.scales
        )
        model = dataclasses.replace(model, dense=dataclasses.replace(branch, scales=halved))
        return joined(samples_of(model, corpus.held, cache, "small objects"))
    finest = branch.scales[-1]
    shrunk_scale = dataclasses.replace(finest, pixels=finest.pixels * _LARGE_FRAME_ZOOM**2)
    # The other levels would be too small to say anything of such objects.
    scales = (
        *(dataclasses.replace(shrunk_scale, min_size=1e6, max_size=1e6) for _ in branch.scales[1:]),
        shrunk_scale,
    )
    shrunk = dataclasses.replace(model, dense=dataclasses.replace(branch, scales=scales))
    samples = joined(samples_of(shrunk, corpus.held, cache, "small objects"))
    return samples.only((samples.sizes < _LARGE_FRAME_SIZES) & (samples.features[:, -EXTRA_FEATURES] > 0))


def close_up_samples(model: Model, corpus: Corpus, cache: ImageCache) -> list[Samples]:
    """Photographs seldom show what a webcam does: the top of one object, filling the frame."""
    assert model.dense is not None
    min_size = model.dense.fusion.sizes[-2]

    def close_up(source: Source, _: object) -> Samples:
        image, labels = cache.image(source.image.path), source.image
        left, top, right, bottom = max(labels.boxes, key=lambda box: box[3] - box[1])
        height = max(round(_CLOSE_UP_SHARE * (bottom - top)), _MIN_CLOSE_UP)
        width = 4 * height // 3
        corner = np.array([(left + right - width) / 2, top - 0.1 * height])
        x, y = np.minimum(corner, np.subtract(image.shape[1::-1], (width, height))).clip(0).astype(int)
        samples = _samples_in(model, *_cropped(source, image, x, y, width, height))
        return samples.only(samples.sizes >= min_size)

    return cache.map(close_up, [each for each in corpus.held if len(each.image.boxes)], 0, "close-ups")


def tall_frame_samples(model: Model, corpus: Corpus, cache: ImageCache) -> list[Samples]:
    """Tall frames of distant objects, in which a wall or the floor can look like one that is near.

    The network trained on these images, but never saw a whole scene so small.
    """
    assert model.dense is not None
    min_size = _WALL_SIZE * model.dense.fusion.sizes[-2]

    def tall_frame(source: Source, _: object) -> list[Samples]:
        image, boxes = cache.image(source.image.path), source.image.boxes
        height, whole_width = image.shape[:2]
        if (boxes[:, 2:] - boxes[:, :2]).max() >= _DISTANT_SHARE * max(height, whole_width):
            return []
        width = min(math.ceil(_TALL_ASPECT * height), whole_width)
        x = int(np.clip((boxes[0, 0] + boxes[0, 2] - width) / 2, 0, whole_width - width))
        samples = _samples_in(model, *_cropped(source, image, x, 0, width, height))
        return [samples.only(samples.sizes >= min_size)]

    labelled = [each for each in corpus.sources if each.complete and len(each.image.boxes)]
    labelled = labelled[:: len(labelled) // _MAX_TALL_IMAGES + 1]
    return [each for found in cache.map(tall_frame, labelled, 0, "tall frames") for each in found]


def _cropped(source: Source, image: Pixels, x: int, y: int, width: int, height: int) -> tuple[Source, Pixels]:
    """Objects that are then hardly visible are ignored."""
    image, labels = image[y : y + height, x : x + width], source.image
    boxes, ignored = (
        (each - (x, y, x, y)).clip(0, image.shape[1::-1] * 2) for each in (labels.boxes, labels.ignored)
    )
    shown = areas(boxes) > _MIN_VISIBLE * areas(labels.boxes)
    cut = LabelledImage(labels.path, boxes[shown], np.concatenate([boxes[~shown], ignored]))
    return Source(cut, source.complete), image


def joined(parts: list[Samples]) -> Samples:
    return Samples(*(np.concatenate(fields) for fields in zip(*parts, strict=True)))
