from pathlib import Path

import numpy as np
import pytest
from pycocotools.coco import COCO
from pycocotools.cocoeval import COCOeval

from pvqcv import Detections
from pvqcv.training.datasets._dataset import LabelledImage
from pvqcv.training.evaluation._metrics import Curve, match, miss_rate_curve, precision_curve

PERSON = [100, 100, 141, 200]


def labelled(boxes, ignored=()):
    return LabelledImage(
        Path("a"), np.array(boxes, float).reshape(-1, 4), np.array(ignored, float).reshape(-1, 4)
    )


def found(boxes, scores):
    return Detections(np.array(boxes, np.float32).reshape(-1, 4), np.array(scores, np.float32))


def test_a_curve_worked_by_hand():
    # Over 10 images: two of four found at no false positive, a third at 0.1, and no more up to 0.2.
    curve = Curve(np.arange(5.0)[::-1], np.array([1, 1, 0, 1, 0], bool), 4, 10)
    assert curve.log_average_miss_rate() == pytest.approx((0.5**4 * 0.25**5) ** (1 / 9))
    assert curve.average_precision() == pytest.approx((51 * 1 + 25 * 0.75) / 101)


def test_before_the_first_point_everything_is_missed():
    curve = Curve(np.array([2.0, 1.0]), np.array([False, True]), 2, 10)
    assert curve.log_average_miss_rate() == pytest.approx(0.5 ** (5 / 9))


def test_equal_scores_cannot_be_parted_by_their_order():
    first, second = (Curve(np.ones(2), np.array(hits), 2, 10) for hits in ([True, False], [False, True]))
    assert first.log_average_miss_rate() == second.log_average_miss_rate()


def test_nothing_found_and_everything_found():
    nothing = miss_rate_curve([labelled([PERSON])], [found([], [])], 0.41)
    assert (nothing.log_average_miss_rate(), nothing.average_precision()) == (1, 0)
    everything = miss_rate_curve([labelled([PERSON])], [found([PERSON], [1])], 0.41)
    assert (everything.log_average_miss_rate(), everything.average_precision()) == (0, 1)


def test_the_better_score_claims_a_person_and_the_next_takes_the_neighbour():
    neighbour = [110, 100, 151, 200]
    detections = found([PERSON] * 3, [1, 3, 2])
    assert match(labelled([PERSON]), detections, 0.41)[1].tolist() == [True, False, False]
    assert match(labelled([PERSON, neighbour]), detections, 0.41)[1].tolist() == [True, True, False]


def test_width_counts_only_without_a_common_aspect():
    wide = found([[70, 100, 171, 200]], [1])
    assert match(labelled([PERSON]), wide, 0.41)[1].tolist() == [True]
    assert match(labelled([PERSON]), wide, None)[1].tolist() == [False]


def test_a_box_in_an_ignored_region_is_not_counted():
    counted, true_positive = match(
        labelled([], [[0, 0, 150, 300]]), found([PERSON, [300, 0, 341, 100]], [2, 1]), None
    )
    assert counted.scores.tolist() == [1] and true_positive.tolist() == [False]


@pytest.mark.parametrize("seed", range(5))
def test_average_precision_is_pycocotools(seed):
    random = np.random.default_rng(seed)

    def some(count, largest):
        corners = random.uniform(0, 200, (count, 2))
        return np.hstack([corners, corners + random.uniform(20, largest, (count, 2))])

    def records(boxes, image, **fields):
        sized = np.hstack([boxes[:, :2], boxes[:, 2:] - boxes[:, :2]]).tolist()
        return [
            {"image_id": image, "category_id": 1, "bbox": box, "area": box[2] * box[3], **fields}
            for box in sized
        ]

    images, detections, truth, results = [], [], [], []
    for number in range(12):
        image = labelled(some(random.integers(0, 6), 80), some(random.integers(0, 2), 150))
        near = np.repeat(image.boxes, 2, axis=0)
        boxes = np.vstack([near + random.normal(0, 4, near.shape), some(130 if number == 3 else 5, 80)])
        each = found(boxes, random.random(len(boxes)).round(2) + (np.arange(len(boxes)) < len(near)) / 2)
        images.append(image)
        detections.append(each)
        truth += records(image.boxes, number, iscrowd=0) + records(image.ignored, number, iscrowd=1)
        results += [
            r | {"score": s} for r, s in zip(records(each.xyxy, number), each.scores.tolist(), strict=True)
        ]

    coco = COCO()
    annotations = [record | {"id": number} for number, record in enumerate(truth, 1)]
    coco.dataset = {
        "info": {},
        "images": [{"id": n} for n in range(12)],
        "annotations": annotations,
        "categories": [{"id": 1}],
    }
    coco.createIndex()
    scorer = COCOeval(coco, coco.loadRes(results), "bbox")
    scorer.evaluate()
    scorer.accumulate()
    scorer.summarize()
    assert 0.2 < scorer.stats[1] < 0.95
    assert precision_curve(images, detections).average_precision() == pytest.approx(scorer.stats[1], abs=1e-9)
