"""CSV, MOTChallenge and COCO results of `pvqcv detect`."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from pycocotools.coco import COCO
from pycocotools.cocoeval import COCOeval

import pvqcv


def copies(photo, *names):
    for name in names:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(photo, name)
    return names


def write_annotations(images, categories, annotations=(), encoding="utf-8"):
    content = {
        "images": [{"id": key, "file_name": name} for key, name in images.items()],
        "categories": [{"id": key, "name": name} for key, name in categories.items()],
        "annotations": list(annotations),
    }
    Path("truth.json").write_text(json.dumps(content, ensure_ascii=False), encoding)
    return "--coco-annotations", "truth.json"


def ids_in(text):
    return list(dict.fromkeys((entry["image_id"], entry["category_id"]) for entry in json.loads(text)))


def test_csv_and_mot_hold_the_boxes_of_the_records(detect, clip):
    records = detect(clip, "--json", "-", "--csv", "found.csv", "--mot", "det.txt").records
    expected = [
        [r["frame"], r["time"], *box, score]
        for r in records
        for box, score in zip(r["boxes"], r["scores"], strict=True)
    ]
    header, *rows = csv.reader(Path("found.csv").read_text().splitlines())
    assert header == ["source", "frame", "time", "x1", "y1", "x2", "y2", "score"]
    assert [list(map(float, row[1:])) for row in rows] == expected
    assert {row[0] for row in rows} == {str(clip)}
    mot = [[f + 1, -1, x + 1, y + 1, x2 - x, y2 - y, s, -1, -1, -1] for f, _, x, y, x2, y2, s in expected]
    np.testing.assert_allclose(np.loadtxt("det.txt", delimiter=","), mot, atol=1e-3)


def test_a_name_stays_text_in_csv(detect, photo):
    detect(*copies(photo, "=1+1.png", 'a,"b"\nß.png'), "--csv", "found.csv")
    with open("found.csv", newline="", encoding="utf-8") as stream:
        assert {row["source"] for row in csv.DictReader(stream)} == {"./=1+1.png", 'a,"b"\nß.png'}


@pytest.mark.parametrize(
    ("stems", "frames"), [(["10", "9"], ["10", "9"]), (["000", "004"], ["1", "5"]), (["b", "a"], ["1", "2"])]
)
def test_images_are_the_frames_of_a_mot_sequence(detect, photo, stems, frames):
    result = detect(*copies(photo, *(f"{stem}.png" for stem in stems)), "--mot", "-")
    assert list(dict.fromkeys(line.split(",")[0] for line in result.stdout.splitlines())) == frames


def test_pycocotools_scores_the_results_against_a_users_annotations(detect, street_image):
    """The pictures differ, and ids follow neither their names nor their order. A mix-up would cost AP."""
    pictures = {70: ("day/1.png", street_image), 5: ("night/1.png", street_image[:, ::-1])}
    pictures[1] = ("2.png", np.zeros_like(street_image))
    truth = []
    for image_id, (name, image) in pictures.items():
        Path("set", name).parent.mkdir(parents=True, exist_ok=True)
        Image.fromarray(image[..., ::-1]).save(Path("set", name))
        for x1, y1, x2, y2 in pvqcv.Detector().detect(image).xyxy.tolist():
            box = {"bbox": [x1, y1, x2 - x1, y2 - y1], "area": (x2 - x1) * (y2 - y1), "iscrowd": 0}
            truth.append({"id": len(truth) + 1, "image_id": image_id, "category_id": 4, **box})
    shutil.copy("set/day/1.png", "set/unlisted.png")
    names = {image_id: name for image_id, (name, _) in pictures.items()}

    result = detect("set", "--coco", "found.json", *write_annotations(names, {1: "car", 4: "Person"}, truth))
    assert result.exit_code == 0 and "set/unlisted.png" in result.stderr
    coco = COCO("truth.json")
    scoring = COCOeval(coco, coco.loadRes("found.json"), "bbox")
    scoring.evaluate()
    scoring.accumulate()
    scoring.summarize()
    assert scoring.stats[0] == pytest.approx(1)


def test_coco_ids_come_from_names_without_annotations(detect, photo):
    names = copies(photo, "000139.png", "COCO_val2014_000042.png", "lane.png")
    assert ids_in(detect(*names, "--coco", "-").stdout) == [(139, 1), (42, 1), ("lane", 1)]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
@pytest.mark.parametrize(
    ("categories", "options"), [({0: "walker"}, []), ({0: "walker", 1: "car"}, ["--coco-category", "walker"])]
)
def test_coco_annotations_as_other_tools_write_them(detect, photo, encoding, categories, options):
    annotations = write_annotations({"x7": "D:\\set\\café.jpg"}, categories, encoding=encoding)
    result = detect(*copies(photo, "café.png"), "--coco", "-", *annotations, *options)
    assert ids_in(result.stdout) == [("x7", 0)]


@pytest.mark.parametrize(
    ("images", "categories", "cause"),
    [
        ({1: "street.png"}, {1: "car", 2: "bus"}, "1 (car), 2 (bus)"),
        ({1: "other.png"}, {1: "person"}, "lists none"),
        ({1: "a/street.png", 2: "b/street.png"}, {1: "person"}, "could be image 1 or 2"),
        ({1: None}, {1: "person"}, "file_name"),
    ],
)
def test_coco_ids_are_never_guessed(detect, photo, images, categories, cause):
    result = detect(photo, "--coco", "found.json", *write_annotations(images, categories))
    assert result.exit_code == 2 and cause in result.stderr


def test_two_images_never_share_a_coco_id(detect, photo):
    assert "both get" in detect(*copies(photo, "a/1.png", "b/01.png"), "--coco", "-").stderr


def test_annotations_are_never_overwritten(detect, photo):
    annotations = write_annotations({1: "street.png"}, {1: "person"})
    before = Path("truth.json").read_text()
    assert detect(photo, "--coco", "truth.json").exit_code == 2
    assert detect(photo, "--json", "truth.json", "--coco", "-", *annotations).exit_code == 2
    assert Path("truth.json").read_text() == before
