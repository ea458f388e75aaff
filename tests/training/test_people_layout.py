"""scripts/lay_out_people.py, on small stand-ins for the official archives."""

import json
import runpy
from pathlib import Path

import numpy as np
from click.testing import CliRunner
from PIL import Image

from pvqcv.training.datasets._formats import open_dataset

ROOT = Path(__file__).parents[2]


def write(path, text=None):
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.new("RGB", (640, 512)).save(path) if text is None else path.write_text(text)


def test_the_parts_share_no_image():
    lists = {path.stem: path.read_text().split() for path in (ROOT / "data/people").glob("*.txt")}
    counts = {"train": 1359, "train-small": 5051, "val": 269, "test": 530}
    assert {name: len(ids) for name, ids in lists.items()} == counts
    assert not set(lists["test"]) & {*lists["val"], *lists["train"], *lists["train-small"]}
    assert not set(lists["val"]) & {*lists["train"], *lists["train-small"]}


def test_every_part_is_laid_out(tmp_path):
    main = runpy.run_path(ROOT / "scripts/lay_out_people.py")["main"]
    main.callback.__globals__["ID_LISTS"] = tmp_path
    labels = {"images": [], "annotations": []}
    for number, name in enumerate(["train", "train-small", "val", "test"]):
        write(tmp_path / f"{name}.txt", str(number))
        write(tmp_path / f"coco/val2017/{number}.jpg")
        labels["images"].append({"id": number, "file_name": f"{number}.jpg"})
        for category in (1, 18):
            box = {"bbox": [10, 20, 40, 80], "iscrowd": 0}
            labels["annotations"].append({"image_id": number, "category_id": category} | box)
    write(tmp_path / "coco/annotations/instances_val2017.json", json.dumps(labels))
    box = "<bndbox><xmin>1</xmin><ymin>2</ymin><xmax>30</xmax><ymax>60</ymax></bndbox>"
    write(tmp_path / "voc/Annotations/7.xml", f"<a><object><name>person</name>{box}</object></a>")
    write(tmp_path / "voc/JPEGImages/7.jpg")
    write(tmp_path / "mot/gt/gt.txt", "1,1,5,5,10,30,1,1,1\n1,2,50,5,10,30,1,1,0.2\n1,3,9,9,9,9,0,9,1\n")
    write(tmp_path / "mot/img1/000001.jpg")
    options = [f"--{name}={tmp_path / name}" for name in ("coco", "voc", "mot")]
    assert CliRunner().invoke(main, [str(tmp_path / "people"), *options]).exit_code == 0
    with open_dataset(tmp_path / "people", "train") as train:
        boxes = sorted(image.boxes[0].tolist() for image in train.images)
    assert boxes == [[0, 1, 30, 60], [5, 10, 25, 50], [10, 20, 50, 100]]
    with open_dataset(tmp_path / "people", "street", exact=True) as street:
        [image] = street.images
    np.testing.assert_array_equal([*image.boxes, *image.ignored], [[4, 4, 14, 34], [49, 4, 59, 34]])
    write(tmp_path / "test.txt", "99")
    assert "lacks 1 images of test" in CliRunner().invoke(main, [str(tmp_path / "other"), *options]).output
