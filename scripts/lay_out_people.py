"""Lay out the sets of people that the bundled models are trained and scored on, from the official archives.

python scripts/lay_out_people.py PEOPLE_FOLDER --coco FOLDER [--voc FOLDER] [--mot FOLDER]

data/README.md says which archives to unpack. A part is written only if all of its images are there.
"""

import json
import shutil
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import click
import numpy as np
from PIL import Image

ID_LISTS = Path(__file__).parents[1] / "data" / "people"
SMALL_SIDE = 256  # the shorter side of the small copies
PERSON = 1  # in COCO, and in MOTChallenge
MOT_OCCLUDERS, MIN_VISIBILITY = (9, 10, 11), 0.25


class Photo(NamedTuple):
    name: str
    path: Path
    boxes: list[tuple[list[float], bool]]  # left, top, width and height; and whether it is ignored
    is_small: bool = False


def voc_photos(folder: Path) -> Iterator[Photo]:
    for labels in sorted((folder / "Annotations").glob("*.xml")):
        boxes = []
        for thing in ElementTree.parse(labels).iterfind("object[name='person']"):
            corners = (thing.findtext(f"bndbox/{key}", "") for key in ("xmin", "ymin", "xmax", "ymax"))
            left, top, right, bottom = map(float, corners)
            box = [left - 1, top - 1, right - left + 1, bottom - top + 1]
            boxes.append((box, thing.findtext("difficult") == "1"))
        yield Photo(f"voc_{labels.stem}.jpg", folder / "JPEGImages" / f"{labels.stem}.jpg", boxes)


def coco_photos(folder: Path) -> dict[int, Photo]:
    photos = {}
    for part in ("train2017", "val2017"):
        labels = folder / "annotations" / f"instances_{part}.json"
        if not (labels.exists() and (folder / part).exists()):
            continue
        content, boxes = json.loads(labels.read_text()), defaultdict(list)
        for each in content["annotations"]:
            if each["category_id"] == PERSON:
                boxes[each["image_id"]].append((each["bbox"], bool(each["iscrowd"])))
        for image in content["images"]:
            name = image["file_name"]
            photos[image["id"]] = Photo(f"coco_{name}", folder / part / name, boxes[image["id"]])
    return photos


def street_photos(folder: Path) -> Iterator[Photo]:
    rows = np.loadtxt(folder / "gt" / "gt.txt", delimiter=",", ndmin=2)
    rows = rows[~np.isin(rows[:, 7], MOT_OCCLUDERS)]
    for path in sorted((folder / "img1").glob("*.jpg")):
        boxes = [
            ([left - 1, top - 1, width, height], not counts or visibility < MIN_VISIBILITY)
            for _, _, left, top, width, height, counts, _, visibility in rows[
                rows[:, 0] == int(path.stem)
            ].tolist()
        ]
        yield Photo(path.name, path, boxes)


def write_part(output: Path, part: str, photos: list[Photo]) -> None:
    images: list[dict[str, Any]] = []
    annotations: list[dict[str, Any]] = []
    (output / part).mkdir(parents=True, exist_ok=True)
    for number, photo in enumerate(photos, 1):
        with Image.open(photo.path) as image:
            zoom = SMALL_SIDE / min(image.size) if photo.is_small else 1
            width, height = (round(side * zoom) for side in image.size)
            if photo.is_small:
                image.convert("RGB").resize((width, height)).save(output / part / photo.name, quality=95)
            else:
                shutil.copyfile(photo.path, output / part / photo.name)
        images.append({"id": number, "file_name": photo.name, "width": width, "height": height})
        for box, is_ignored in photo.boxes:
            bbox = [round(value * zoom, 2) for value in box]
            ids = {"id": len(annotations) + 1, "image_id": number, "category_id": PERSON}
            annotations.append(ids | {"bbox": bbox, "area": bbox[2] * bbox[3], "iscrowd": int(is_ignored)})
    content = {"images": images, "annotations": annotations, "categories": [{"id": PERSON, "name": "person"}]}
    (output / "annotations").mkdir(exist_ok=True)
    (output / "annotations" / f"instances_{part}.json").write_text(json.dumps(content))
    print(f"{part}: {len(images)} images, {len(annotations)} boxes")


def listed(name: str) -> list[int]:
    return [int(word) for word in (ID_LISTS / f"{name}.txt").read_text().split()]


FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)


@click.command()
@click.argument("output", type=click.Path(file_okay=False, path_type=Path))
@click.option(
    "--coco", required=True, type=FOLDER, help="With annotations/, val2017/ and, to train, train2017/."
)
@click.option("--voc", type=FOLDER, help="VOC2007, with its test set; to train.")
@click.option("--mot", type=FOLDER, help="MOT17's sequence 09, which is ADL-Rundle-6; for the street.")
def main(output: Path, coco: Path, voc: Path | None, mot: Path | None) -> None:
    photos = coco_photos(coco)

    def chosen(name: str) -> list[Photo]:
        if missing := [number for number in listed(name) if number not in photos]:
            raise click.ClickException(f"{coco} lacks {len(missing)} images of {name}, such as {missing[0]}")
        return [photos[number] for number in listed(name)]

    for part in ("val", "test"):
        write_part(output, part, chosen(part))
    if mot:
        write_part(output, "street", list(street_photos(mot)))
    if voc:
        small = [
            Photo(f"coco256_{each.path.name}", *each[1:3], is_small=True) for each in chosen("train-small")
        ]
        write_part(output, "train", [*voc_photos(voc), *chosen("train"), *small])


if __name__ == "__main__":
    main()
