"""Score the bundled models, each of their branches alone, and the peers.

docs/explanation/performance.md has the method.

python scripts/score_detectors.py PEOPLE_FOLDER INRIA_FOLDER [--yolo FILE] [--opencv] [--branches]
"""

import dataclasses
import json
from collections.abc import Callable
from functools import partial
from typing import Any, TextIO

import click
import numpy as np
from peers import OpenCvHog, yolo_peers
from tqdm import tqdm

import pvqcv
from pvqcv.detection import bundled_models
from pvqcv.detection.model._model import Calibration, Model
from pvqcv.detection.model._model_file import load_model
from pvqcv.training import Recipe
from pvqcv.training.augmentation._photometric import in_grey
from pvqcv.training.datasets._dataset import LabelledImage
from pvqcv.training.datasets._formats import open_dataset
from pvqcv.training.evaluation._evaluate import Evaluation, score

Detect = Callable[[np.ndarray], pvqcv.Detections]

INRIA_MIN_HEIGHT, MIN_SCORE = 96, -2


def branches(name: str) -> dict[str, Model]:
    """The SVM branch alone searches every size. The dense network alone keeps the model's fusion weights."""
    model = load_model(name)
    if model.dense is None:
        return {}
    assert model.rescoring
    # The SVM alone gives every window that it would propose to the crop network.
    scale = Calibration(zero=model.rescoring.min_svm_score - MIN_SCORE, unit=1)
    no_windows = dataclasses.replace(model.dense, svm_gap=(0, 1e9))
    return {
        f"{name}, SVM alone": dataclasses.replace(model, dense=None, rescoring=None, calibration=scale),
        f"{name}, SVM and crop network": dataclasses.replace(model, dense=None),
        f"{name}, dense network alone": dataclasses.replace(model, dense=no_windows),
    }


def evaluated(images: list[LabelledImage], detect: Detect) -> Evaluation:
    bar = tqdm(images, leave=False, disable=None)
    return score(images, [detect(pvqcv.read_image(image.path)) for image in bar])


def detect_in_grey(detect: Detect, image: np.ndarray) -> pvqcv.Detections:
    return detect(in_grey(image))


@click.command()
@click.argument("people", type=click.Path(exists=True))
@click.argument("inria", type=click.Path(exists=True))
@click.option("--model", "names", multiple=True, default=bundled_models(), help="Repeat for several.")
@click.option("--yolo", type=click.Path(exists=True, dir_okay=False), help="yolo26n.xml, in 8 bits.")
@click.option("--opencv", is_flag=True, help="Score OpenCV's HOG too, which takes a quarter of an hour.")
@click.option("--branches", "with_branches", is_flag=True, help="Score each branch alone too.")
@click.option("--json", "json_file", type=click.File("w"), help="Write the figures, for plot_tradeoff.py.")
def main(
    people: str,
    inria: str,
    names: tuple[str, ...],
    yolo: str | None,
    opencv: bool,
    with_branches: bool,
    json_file: TextIO | None,
) -> None:
    models: dict[str, Any] = {name: name for name in names}
    for name in names if with_branches else ():
        models |= branches(name)
    detectors: dict[str, list[Detect]] = {
        name: [
            partial(pvqcv.Detector(model, height).detect, threshold=MIN_SCORE)
            for height in (None, INRIA_MIN_HEIGHT)
        ]
        for name, model in models.items()
    }
    for peer in yolo_peers(yolo):
        detectors[peer.name] = [partial(peer.detect, threshold=MIN_SCORE)] * 2
    if opencv:
        detectors[OpenCvHog.name] = [OpenCvHog().detect] * 2

    results = {}
    with (
        open_dataset(people, "test") as photos,
        open_dataset(people, "street", exact=True) as street,
        open_dataset(inria, "test") as pedestrians,
        open_dataset(inria, "train") as training,
    ):
        empty = training.split(Recipe().validation)[1].backgrounds
        print("| | photos: AP | recall | precision | F1 | AP in grey | street: AP | INRIA | false alarms |")
        for name, (detect, detect_pedestrians) in detectors.items():
            on_photos = evaluated(photos.images, detect)
            results[name] = {
                "people": on_photos.average_precision,
                **{key: getattr(on_photos, key) for key in ("recall", "precision", "f1")},
                "grey": evaluated(photos.images, partial(detect_in_grey, detect)).average_precision,
                "street": evaluated(street.images, detect).average_precision,
                "inria": evaluated(pedestrians.images, detect_pedestrians).miss_rate,
            }
            alarms = np.mean([(detect(pvqcv.read_image(path)).scores >= 0).sum() for path in empty])
            figures = " | ".join(f"{100 * x:.1f}" for x in results[name].values())
            print(f"| {name} | {figures}% | {alarms:.2f} |", flush=True)
    if json_file:
        json.dump(results, json_file)


if __name__ == "__main__":
    main()
