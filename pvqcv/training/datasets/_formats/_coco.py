"""COCO: each JSON file is one subset, and its file names start from one folder."""

import re
from collections import Counter
from functools import partial
from pathlib import Path
from typing import Any

from pvqcv.core._internal import read_json, read_text

from ._locate import LABEL_FOLDER, Locator
from ._records import (
    Category,
    IncompleteError,
    Label,
    Layout,
    Notes,
    Record,
    Subset,
    identifier,
    is_true,
    numbers,
)
from ._splits import shared_length, split_folder, split_mentioned
from ._tree import Tree, fold

_TASK = re.compile(
    r"(instances|person_keypoints|stuff|panoptic|captions|image_info|labels)[-_](.+)", re.IGNORECASE
)


def coco_layout(tree: Tree) -> Layout | None:
    files = [tree.file] if tree.file else [path for path in tree.files(".json") if is_coco(path)]
    if not files:
        return None
    # The official download has other tasks' labels for the same images, and those have boxes too.
    instances = {(path.parent, _subset_name(path)) for path in files if _is_for_instances(path)}
    chosen = [
        path
        for path in files
        if _is_for_instances(path) or (path.parent, _subset_name(path)) not in instances
    ]
    folders = [path.parent.relative_to(tree.root).parts for path in chosen]
    shared, neighbours, locator = shared_length(folders), Counter(folders), Locator(tree)
    subsets = []
    for path, names in zip(chosen, folders, strict=True):
        name, place = _subset_name(path), split_folder(names, shared)
        if place is not None and (place >= shared or not split_mentioned(name)):
            name = name if split_mentioned(name) == split_mentioned(names[place]) else names[place]
        elif not split_mentioned(name) and names[shared:] and neighbours[names] == 1:
            name = names[shared]
        subsets.append(Subset(name, split_mentioned(name), path, partial(_read, path, name, tree, locator)))
    return Layout(subsets, files)


def is_coco(path: Path) -> bool:
    """True too of a file that should be COCO's and is cut off, which must not be passed over."""
    if _is_for_instances(path):
        return True
    text = read_text(path)
    has_images, has_annotations, has_boxes = (
        re.search(rf'"{key}"\s*:\s*\[', text) for key in ("images", "annotations", "bbox")
    )
    is_a_part = split_mentioned(path.stem) and not _TASK.fullmatch(path.stem)
    return bool(has_images and (is_a_part or (has_annotations and has_boxes)))


def _is_for_instances(path: Path) -> bool:
    return path.name.lower().startswith("instances_")


def _subset_name(path: Path) -> str:
    task = _TASK.fullmatch(path.stem)
    return task[2] if task else path.stem


def _read(path: Path, subset: str, tree: Tree, locator: Locator, notes: Notes) -> list[Record]:
    content = read_json(path)
    try:
        labels = _labels_by_image(content, path, notes)
        names = [image["file_name"].strip() for image in map(_with_file_name, content["images"])]
        sizes = [_size(image, path) for image in content["images"]]
    except KeyError as error:
        raise ValueError(f"{path}: not in COCO's form: {error} is missing") from None
    except (TypeError, AttributeError, RecursionError) as error:
        raise ValueError(f"{path}: not in COCO's form: {error}") from None
    records = []
    images = locator.locate(_image_roots(path, subset, tree), names, path)
    for name, image, own, size in zip(names, images, labels, sizes, strict=True):
        if image is None:
            raise ValueError(f"{path}: its image {name} is missing")
        records.append(Record(path, image, own, size))
    return records


def _with_file_name(image: dict[str, Any]) -> dict[str, Any]:
    """LVIS gives only an address, which ends in the folder and the name."""
    if "file_name" not in image and "coco_url" in image:
        return {"file_name": "/".join(image["coco_url"].split("/")[-2:])}
    return image


def _size(image: dict[str, Any], path: Path) -> tuple[float, float] | None:
    sides = [image.get("width") or 0, image.get("height") or 0]
    width, height = numbers(sides, 2, f"{path}, image {image['id']}")
    return (width, height) if width > 0 and height > 0 else None


def _labels_by_image(content: dict[str, Any], path: Path, notes: Notes) -> list[list[Label]]:
    """In the order of the file's images."""
    declared = content.get("categories") or []
    categories = {
        identifier(each["id"]): Category(str(each["name"]).strip(), identifier(each["id"]))
        for each in declared
    }
    # Roboflow lists the project's name as a category above the real ones.
    parents = {each.get("supercategory") for each in declared if each.get("supercategory") != each["name"]}
    notes.categories.update(category for category in categories.values() if category.name not in parents)

    labels: dict[str, list[Label]] = {}
    for image in content["images"]:
        if (key := identifier(image["id"])) in labels:
            raise ValueError(f"{path}, image {key}: two images have this id")
        labels[key] = []
    if not content.get("annotations"):
        raise IncompleteError(f"{path}: no object is labelled")
    for number, item in enumerate(content["annotations"], 1):
        where = f"{path}, annotation {item.get('id', number)}"
        if (key := identifier(item["image_id"])) not in labels:
            notes.leave_out("labels without an image", f"{where} (no image with id {key})")
            continue
        x, y, width, height = [0] * 4 if item.get("bbox") == [] else numbers(item.get("bbox"), 4, where)
        kind = identifier(item["category_id"])
        category = categories.get(kind) or Category(kind, kind)
        ignored = is_true(item.get("iscrowd")) or is_true(item.get("ignore"))
        labels[key].append(Label(where, category, (x, y, x + width, y + height), ignored))
    return list(labels.values())


def _image_roots(path: Path, subset: str, tree: Tree) -> list[Path]:
    """Where COCO, CVAT, Ultralytics, FiftyOne and Roboflow keep a file's images."""
    bases = [path.parent.parent, path.parent] if LABEL_FOLDER.fullmatch(path.parent.name) else [path.parent]
    names = dict.fromkeys([subset, _subset_name(path)])
    named = [
        (*top, name, *end) for name in names for top, end in (((), ()), (("images",), ()), ((), ("images",)))
    ]
    roots: list[Path] = []
    for base in bases:
        # instances_val.json may go with val2017 or valid, if no other folder is for that split.
        split = split_mentioned(subset)
        alike = [(name,) for name in tree.listing(base).folders if split and split_mentioned(name) == split]
        is_missing = fold(subset) not in tree.listing(base).by_name
        places = [*named, *(alike if len(alike) == 1 and is_missing else []), (), ("images",), ("data",)]
        roots += filter(None, (tree.find(base, place) for place in places))
    return roots
