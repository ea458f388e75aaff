"""Score OpenCV 4's people detector as `pvqcv evaluate` would. It should come out near 44% on INRIA.

python scripts/score_opencv.py INRIA_FOLDER [--json FILE]
"""

import itertools
from typing import TextIO

import click
import cv2
import numpy as np
from tqdm import tqdm

import pvqcv
from pvqcv.detection._nms import non_max_suppression
from pvqcv.training._evaluate import score
from pvqcv.training._formats import open_dataset
from pvqcv.training._report import as_json

WINDOW, PERSON, BORDER = np.array([64, 128]), np.array([41, 100]), 16


def detect(hog: "cv2.HOGDescriptor", image: np.ndarray) -> pvqcv.Detections:
    """Level by level: detectMultiScale clips windows to the image, which misplaces their people."""
    size, found = np.array(image.shape[1::-1]), [np.empty((0, 5))]
    for step in itertools.count():
        level_size = np.rint(size / 2 ** (step / 8)).astype(int)
        if (level_size + 2 * BORDER < WINDOW).any():
            break
        level = cv2.resize(image, level_size.tolist())
        level = cv2.copyMakeBorder(level, BORDER, BORDER, BORDER, BORDER, cv2.BORDER_REPLICATE)
        corners, weights = hog.detect(level, hitThreshold=-1, winStride=(8, 8), padding=(0, 0))
        centres, zoom = np.reshape(corners, (-1, 2)) - BORDER + WINDOW / 2, size / level_size
        found.append(
            np.column_stack([(centres - PERSON / 2) * zoom, (centres + PERSON / 2) * zoom, np.ravel(weights)])
        )
    windows = np.concatenate(found)
    windows = windows[np.argsort(-windows[:, 4], kind="stable")]
    boxes, scores = windows[:, :4], windows[:, 4]
    kept = non_max_suppression(boxes, 0.65, by_union=False)
    return pvqcv.Detections(boxes[kept].astype(np.float32), scores[kept].astype(np.float32))


@click.command()
@click.argument("inria", type=click.Path(exists=True))
@click.option("--json", "json_file", type=click.File("w"))
def main(inria: str, json_file: TextIO | None) -> None:
    hog = cv2.HOGDescriptor()
    hog.setSVMDetector(np.asarray(hog.getDefaultPeopleDetector()))
    with open_dataset(inria, "test") as dataset:
        found = [detect(hog, pvqcv.read_image(image.path)) for image in tqdm(dataset.images, disable=None)]
    result = score(dataset.images, found)
    print(f"OpenCV: log-average miss rate {result.miss_rate:.1%}, AP {result.average_precision:.3f}")
    if json_file:
        json_file.write(as_json({"OpenCV": result}))


if __name__ == "__main__":
    main()
