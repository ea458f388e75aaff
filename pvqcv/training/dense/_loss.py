"""What the dense network should say: which anchors answer for each object, and the loss."""

from functools import cache
from typing import NamedTuple

import numpy as np

from pvqcv.detection._internal import BLOCK, BOX_GAIN

from .._torch import functional, torch
from ._architecture import HEADS, SIDE
from ._mosaics import Batch

_ANCHORS_PER_OBJECT = 7
_MIN_ASSIGNED_SIDE = 12  # pixels, so that an object thinner than the stride still holds an anchor
_TEACHER_SHARE = 0.6
_MIN_TAUGHT_CHANCE = 0.05  # of an anchor whose box the student copies
_POSITIVES_PER_PICTURE = 20  # about; a fixed divisor is steadier than each batch's own count


class Anchors(NamedTuple):
    centres: torch.Tensor  # (n, 2)
    sides: torch.Tensor  # these are (n,)
    min_sizes: torch.Tensor
    max_sizes: torch.Tensor


class Matches(NamedTuple):
    objects: torch.Tensor
    anchors: torch.Tensor
    ious: torch.Tensor
    weights: torch.Tensor  # 1 for each object's best anchor


def dense_loss(outputs: torch.Tensor, batch: Batch, box_weight: float) -> torch.Tensor:
    """Cross-entropy towards the IoU that each matched box reaches, plus generalised IoU."""
    boxes, owners = torch.from_numpy(batch.boxes), torch.from_numpy(batch.owners)
    matches = _match(outputs.detach(), boxes, owners)
    matched = owners[matches.objects], matches.anchors
    columns, rows = (_anchors().centres // BLOCK).long().T
    targets, counted = (
        torch.zeros(outputs.shape[:2]),
        torch.from_numpy(batch.background)[:, rows, columns].float(),
    )
    targets[matched], counted[matched] = matches.ious * matches.weights, 1
    scores = functional.binary_cross_entropy_with_logits(outputs[..., 0], targets, counted, reduction="sum")
    _, generalised = _ious(_decode(outputs[matched], matches.anchors), boxes[matches.objects])
    return (scores + box_weight * (1 - generalised) @ matches.weights) / (
        _POSITIVES_PER_PICTURE * len(outputs)
    )


def student_loss(
    outputs: torch.Tensor, batch: Batch, teacher: torch.Tensor, box_weight: float
) -> torch.Tensor:
    """Knowledge distillation: partly the labels, partly the teacher's score and box at every anchor."""
    chances = teacher[..., 0].sigmoid()
    scores = functional.binary_cross_entropy_with_logits(outputs[..., 0], chances, reduction="sum")
    taught = _, places = (chances > _MIN_TAUGHT_CHANCE).nonzero(as_tuple=True)
    _, generalised = _ious(_decode(outputs[taught], places), _decode(teacher[taught], places))
    copying = scores + 1.5 * box_weight * (1 - generalised) @ chances[taught]
    return dense_loss(outputs, batch, box_weight).lerp(
        copying / (_POSITIVES_PER_PICTURE * len(outputs)), _TEACHER_SHARE
    )


def _match(outputs: torch.Tensor, boxes: torch.Tensor, owners: torch.Tensor) -> Matches:
    """Each object takes the anchors inside it that already do best, as in TOOD (Feng et al., ICCV 2021)."""
    anchors = _anchors()
    centres, sides = (boxes[:, :2] + boxes[:, 2:]) / 2, boxes[:, 2:] - boxes[:, :2]
    reach, sizes = sides.clamp(min=_MIN_ASSIGNED_SIDE) / 2, sides.amax(1, keepdim=True)
    eligible = (sizes >= anchors.min_sizes) & (sizes < anchors.max_sizes)
    for axis in range(2):
        eligible &= (anchors.centres[:, axis] - centres[:, axis, None]).abs() < reach[:, axis, None]
    pairs = objects, places = eligible.nonzero(as_tuple=True)
    guesses = outputs[owners[objects], places]
    ious, alignment = torch.zeros(eligible.shape), torch.zeros(eligible.shape)
    ious[pairs] = _ious(_decode(guesses, places), boxes[objects])[0]
    alignment[pairs] = guesses[:, 0].sigmoid() ** 0.5 * (ious[pairs] + 1e-3) ** 4

    best, chosen = alignment.topk(_ANCHORS_PER_OBJECT, 1)
    objects, ranks = best.nonzero(as_tuple=True)
    places = chosen[objects, ranks]
    matches = Matches(
        objects, places, ious[objects, places], (best[objects, ranks] / best[objects, 0]) ** 0.25
    )
    # An anchor that two objects want goes to the one that it fits better.
    cells = owners[objects] * outputs.shape[1] + places
    highest = torch.zeros(outputs.shape[:2].numel()).scatter_reduce_(0, cells, matches.ious, "amax")
    return Matches(*(field[matches.ious >= highest[cells]] for field in matches))


@cache
def _anchors() -> Anchors:
    heads = []
    for head in HEADS:
        cells = np.indices((SIDE // head.stride,) * 2).reshape(2, -1)[::-1].T
        constants = np.tile([head.anchor, head.min_size, head.max_size], (len(cells), 1))
        heads.append(np.hstack([(cells + 0.5) * head.stride, constants]))
    table = torch.tensor(np.concatenate(heads), dtype=torch.float32)
    return Anchors(table[:, :2], *table[:, 2:].T.contiguous())


def _decode(outputs: torch.Tensor, places: torch.Tensor) -> torch.Tensor:
    """As `Candidates.add_head` in the detector."""
    sides = _anchors().sides[places, None]
    centres = _anchors().centres[places] + BOX_GAIN * outputs[:, 1:3] * sides
    halves = (1 + BOX_GAIN * outputs[:, 3:5]) ** 2 * sides / 2
    return torch.cat([centres - halves, centres + halves], 1)


def _ious(first: torch.Tensor, second: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
    """The IoU of each pair of boxes, and the generalised IoU."""

    def area(near: torch.Tensor, far: torch.Tensor) -> torch.Tensor:
        width, height = (far - near).clamp(min=0).T
        return width * height

    shared = area(first[:, :2].maximum(second[:, :2]), first[:, 2:].minimum(second[:, 2:]))
    hull = area(first[:, :2].minimum(second[:, :2]), first[:, 2:].maximum(second[:, 2:]))
    union = area(first[:, :2], first[:, 2:]) + area(second[:, :2], second[:, 2:]) - shared + 1e-6
    return shared / union, shared / union - 1 + union / (hull + 1e-6)
