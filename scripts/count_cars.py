"""Count cars with a Hugging Face detector: python scripts/count_cars.py VIDEO. It needs pvqcv[adapt]."""

import sys

import numpy as np
import transformers
from PIL import Image

import pvqcv

model = transformers.pipeline("object-detection", "facebook/detr-resnet-50")
model.image_processor.size = {"shortest_edge": 288, "longest_edge": 512}  # enough for cars, and far quicker


def find_cars(image: np.ndarray) -> tuple[list[list[float]], list[float]]:
    """Every class is taken, since from above this model calls some cars phones or suitcases."""
    cars = model(Image.fromarray(image[..., ::-1]), threshold=0.1)
    return [list(car["box"].values()) for car in cars], [car["score"] for car in cars]


summary = pvqcv.count(sys.argv[1], {"road": [0, 0.5, 1, 0.5]}, detector=find_cars)
print("{name}: {in} upwards, {out} downwards".format(**summary["lines"][0]))
