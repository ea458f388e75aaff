"""The picture of held-out frames, before and after."""

from collections.abc import Sequence

import cv2
import numpy as np

from pvqcv.detection._internal import Detections, Pixels
from pvqcv.media._internal import draw_boxes, draw_caption, read_image

from ..datasets._dataset import LabelledImage

_WIDTH, _TILE_PIXELS = 1500, 230_000


def before_and_after(
    images: Sequence[LabelledImage], before: Sequence[Detections], after: Sequence[Detections]
) -> Pixels:
    """Two rows of frames, from the crowded to the quiet. They are picked by the teacher's count alone."""
    height, width = read_image(images[0].path).shape[:2]
    zoom = (_TILE_PIXELS / (height * width)) ** 0.5
    size = max(round(width * zoom), 1), max(round(height * zoom), 1)
    by_crowding = sorted(range(len(images)), key=lambda number: -len(images[number].boxes))
    count = min(max(round(_WIDTH / size[0]), 1), len(images))
    columns = []
    for number in (by_crowding[(2 * n + 1) * len(images) // (2 * count + 2)] for n in range(count)):
        image, pair = read_image(images[number].path), []
        for title, found in (("before", before[number]), ("after", after[number])):
            boxes = found.xyxy[found.scores >= 0] * np.tile(np.divide(size, image.shape[1::-1]), 2)
            pair.append(
                draw_boxes(np.asarray(cv2.resize(image, size, interpolation=cv2.INTER_AREA), np.uint8), boxes)
            )
            draw_caption(pair[-1], f"{title}: {len(boxes)}")
        columns.append(np.vstack([np.pad(each, ((2, 2), (2, 2), (0, 0))) for each in pair]))
    return np.hstack(columns)
