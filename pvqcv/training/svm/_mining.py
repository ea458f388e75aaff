"""Choosing the windows that the SVM learns from."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pvqcv._native.boxes import non_max_suppression
from pvqcv.detection._internal import (
    BINS,
    BLOCK_BINS,
    HALO,
    Blocks,
    Boxes,
    FastFrame,
    Model,
    Pixels,
    SvmSettings,
    View,
    areas,
    as_view,
    best_windows,
    crop_rois,
    intersections,
    iou,
    plan_windows,
    regions_around,
    with_aspect,
)

from ..datasets._dataset import LabelledImage, Source
from ..datasets._image_cache import whole_frame
from ..evaluation._metrics import lies_on

# Where a block's cells and bins go in a mirror.
MIRRORED_CELLS = np.array([1, 0, 3, 2])[:, None]
MIRRORED_BINS = (BINS * MIRRORED_CELLS + -np.arange(BINS) % BINS).ravel()

_NEGATIVE_IOU = 0.3  # a window that matches no object this well is a mistake
_NMS_IOU = 0.5
_PRE_NMS_TOP_K = 3000
_MAX_SCALES = 8  # an octave; more would only find the same mistakes again
_PLACEMENTS, _MAX_SHIFT, _MAX_OCTAVES = 12, 5, 0.1  # that are tried in aligning an object


def mirrored(grey: Pixels, image: LabelledImage) -> tuple[Pixels, LabelledImage]:
    def flip(boxes: Boxes) -> Boxes:
        return boxes[:, [2, 1, 0, 3]] * (-1, 1, -1, 1) + (grey.shape[1], 0, grey.shape[1], 0)

    return np.ascontiguousarray(grey[:, ::-1]), LabelledImage(
        image.path, flip(image.boxes), flip(image.ignored)
    )


def jittered(boxes: Boxes, shift: float, octaves: float, random: np.random.Generator) -> Boxes:
    """The boxes moved by up to `shift` of their height, and rescaled by up to `octaves`."""
    centres, halves = (boxes[:, :2] + boxes[:, 2:]) / 2, (boxes[:, 2:] - boxes[:, :2]) / 2
    centres = centres + 2 * halves[:, 1:] * random.uniform(-shift, shift, (len(boxes), 2))
    halves = halves * 2 ** random.uniform(-octaves, octaves, (len(boxes), 1))
    return np.concatenate([centres - halves, centres + halves], axis=1)


def certain_negatives(boxes: Boxes, image: LabelledImage, complete: bool, aspect: float) -> NDArray[np.bool_]:
    """Which boxes show no object. Where some are unlabelled, that is only bad fits to labelled ones."""
    negative = (iou(boxes, with_aspect(image.boxes, aspect)) < _NEGATIVE_IOU).all(axis=1)
    negative &= (intersections(boxes, image.ignored) < _NEGATIVE_IOU * areas(boxes)[:, None]).all(axis=1)
    if not complete:
        negative &= lies_on(boxes, image.boxes)
    return np.asarray(negative)


def describe_windows(frame: FastFrame, settings: SvmSettings, rois: Sequence[View]) -> Blocks:
    """The features of each view's window, stacked on a first axis."""
    shape = (len(rois), *settings.window_blocks)
    stack = Blocks(np.empty((*shape, BLOCK_BINS), np.uint8), np.empty(shape, np.uint16))
    for number, view in enumerate(rois):
        stack.pulses[number], stack.scales[number] = frame.blocks(settings, view, *settings.window_blocks)
    return stack


def join(stacks: Sequence[Blocks]) -> Blocks:
    return Blocks(np.concatenate([s.pulses for s in stacks]), np.concatenate([s.scales for s in stacks]))


def take(stack: Blocks, which: np.ndarray) -> Blocks:
    return Blocks(stack.pulses[which], stack.scales[which])


def raw_scores(model: Model, stack: Blocks) -> NDArray[np.float64]:
    return np.einsum("nyxb,yxb,nyx->n", stack.pulses, model.weights, stack.scales, dtype=float)


def positives(
    settings: SvmSettings, grey: Pixels, image: LabelledImage, copies: int, random: np.random.Generator
) -> Blocks:
    """Each object and its mirror image, about as far off centre and scale as the scan will meet them."""
    return _jittered_windows(settings, grey, image, copies, 2, 0.3 / settings.scales_per_octave, random)


def aligned_positives(
    model: Model, grey: Pixels, image: LabelledImage, copies: int, random: np.random.Generator
) -> Blocks:
    """Of many windows near each object, those that the model scores best.

    An arm or a stride moves a box's centre off the body, which blurs the template. So the place is taken as
    latent, as in Felzenszwalb et al., PAMI 2010.
    """
    stack = _jittered_windows(model.settings, grey, image, _PLACEMENTS, _MAX_SHIFT, _MAX_OCTAVES, random)
    scores = raw_scores(model, stack).reshape(-1, _PLACEMENTS)
    best = np.argsort(-scores, axis=1, kind="stable")[:, :copies]
    return take(stack, (best + _PLACEMENTS * np.arange(len(best))[:, None]).ravel())


def _jittered_windows(
    settings: SvmSettings,
    grey: Pixels,
    image: LabelledImage,
    copies: int,
    shift: float,
    octaves: float,
    random: np.random.Generator,
) -> Blocks:
    """`shift` is in the window's pixels."""
    width, height = settings.window_width + 2 * HALO, settings.window_height + 2 * HALO
    stacks = []
    for pixels, labels in ((grey, image), mirrored(grey, image)):
        frame = whole_frame(pixels)
        boxes = np.repeat(labels.boxes, copies, axis=0)
        boxes = jittered(boxes, shift / settings.object_height, octaves, random)
        regions = regions_around(boxes, width / settings.object_height, height / settings.object_height)
        rois = crop_rois(regions, width, height, len(frame.octaves))
        stacks.append(describe_windows(frame, settings, [as_view(view) for view in rois]))
    return join(stacks)


def negatives(
    settings: SvmSettings,
    grey: Pixels,
    source: Source,
    model: Model | None,
    count: int,
    random: np.random.Generator,
) -> Blocks:
    """Up to `count` wrong windows: the model's worst mistakes inside its margin, or else any."""
    image = source.image
    if random.random() < 0.5:
        grey, image = mirrored(grey, image)
    # Each visit starts at another scale, and so meets new windows.
    min_height = settings.object_height * 2 ** random.uniform(-0.25, 0)
    if not source.complete and len(image.boxes):
        min_height = max(min_height, (image.boxes[:, 3] - image.boxes[:, 1]).min() / 4)
    mining_settings = dataclasses.replace(
        settings, scales_per_octave=min(settings.scales_per_octave, _MAX_SCALES)
    )
    plan = plan_windows(mining_settings, *grey.shape, min_height, math.inf)
    frame = FastFrame(grey, max(plan.octave_count, 1))
    if model is None:
        windows = random.permutation(plan.window_count)
    else:
        windows = best_windows(
            frame.scan(plan, model.weights), model.calibration.zero - model.calibration.unit
        )
    windows = windows[: _PRE_NMS_TOP_K if source.complete else None]
    windows = windows[certain_negatives(plan.boxes(windows), image, source.complete, settings.aspect)][
        :_PRE_NMS_TOP_K
    ]
    distinct = non_max_suppression(plan.boxes(windows), _NMS_IOU, by_union=True)
    return describe_windows(frame, settings, plan.rois(windows[distinct[:count]]))
