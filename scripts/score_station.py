"""Score models on the station, whose people are marked by their heads.

docs/explanation/performance.md has the method.

python scripts/score_station.py BRT_FOLDER [--model NAME|FILE] [--yolo FILE] [--month april]

BRT_FOLDER is a clone of the Beijing BRT data set, XMU-smartdsp/Beijing-BRT-dataset on GitHub.
"""

from collections.abc import Sequence
from pathlib import Path

import click
import numpy as np
from numpy.typing import NDArray
from peers import yolo_peers
from scipy.io import loadmat
from tqdm import tqdm

import pvqcv
from pvqcv.training.evaluation._metrics import Curve

MONTHS = {"april": "201704", "may": "201705"}
MIN_SCORE, MAX_BOXES = -2, 100
# Where a head may lie and where it is expected, in widths from the box's centre and heights from its top.
MAX_ASIDE, HIGHEST, LOWEST, USUAL_DEPTH = 0.6, -0.15, 0.5, 0.12

Points = NDArray[np.float64]


def marked_heads(frame: Path) -> Points:
    marks = loadmat(frame.parents[1] / "ground_truth" / f"{frame.stem}.mat")["loc"]
    return np.rint(marks.astype(np.float64)).reshape(-1, 2)


def claim_heads(found: pvqcv.Detections, heads: Points) -> NDArray[np.bool_]:
    """Which boxes are right. In turn, each takes the nearest head in its upper half that is still free."""
    is_right = np.zeros(len(found), bool)
    for number, box in enumerate(found.xyxy.astype(np.float64)):
        width, height = box[2:] - box[:2]
        offsets = heads - (box[0] + width / 2, box[1])
        aside, below = offsets.T
        [near] = np.nonzero(
            (abs(aside) <= MAX_ASIDE * width) & (HIGHEST * height <= below) & (below <= LOWEST * height)
        )
        if len(near):
            distances = np.linalg.norm(offsets[near] - (0, USUAL_DEPTH * height), axis=1)
            is_right[number], heads = True, np.delete(heads, near[distances.argmin()], axis=0)
    return is_right


def figures(found: Sequence[pvqcv.Detections], heads: Sequence[Points]) -> tuple[float, ...]:
    """AP; and at a score of 0 the recall, precision, F1 and error of the number of people in a frame."""
    best = [each[np.argsort(-each.scores, kind="stable")[:MAX_BOXES]] for each in found]
    scores = np.concatenate([each.scores for each in best], dtype=np.float64)
    is_right = np.concatenate([claim_heads(*pair) for pair in zip(best, heads, strict=True)])
    order, people = np.argsort(-scores, kind="stable"), np.array([len(each) for each in heads])
    curve = Curve(scores[order], is_right[order], int(people.sum()), len(heads))
    reported = np.array([np.count_nonzero(each.scores >= 0) for each in found])
    return curve.average_precision(), *curve.at(0), abs(reported - people).sum() / people.sum()


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option(
    "--model", "names", multiple=True, default=("fast", "default", "accurate"), help="Repeat for several."
)
@click.option("--yolo", type=click.Path(exists=True, dir_okay=False), help="yolo26n.xml, in 8 bits.")
@click.option(
    "--month", type=click.Choice(list(MONTHS)), default="may", help="April is for choosing settings."
)
def main(folder: Path, names: tuple[str, ...], yolo: str | None, month: str) -> None:
    frames = sorted(folder.glob(f"*/frame/*-{MONTHS[month]}*.jpg"), key=lambda frame: frame.name)
    if not frames:
        raise click.ClickException(f"{folder} has no frames of {month.title()} in train/frame or test/frame")
    heads = [marked_heads(frame) for frame in frames]
    detectors = {name: pvqcv.Detector(name).detect for name in names}
    print("| | AP | recall | precision | F1 | error of the number in a frame |")
    for name, detect in (detectors | {peer.name: peer.detect for peer in yolo_peers(yolo)}).items():
        found = [
            detect(pvqcv.read_image(frame), MIN_SCORE) for frame in tqdm(frames, leave=False, disable=None)
        ]
        print(
            f"| {name} | {' | '.join(f'{100 * each:.1f}' for each in figures(found, heads))}% |", flush=True
        )


if __name__ == "__main__":
    main()
