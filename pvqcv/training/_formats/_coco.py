"""COCO's JSON."""

import json
import re
from pathlib import Path
from typing import Any

from pvqcv.core._internal import read_text

from ._records import Label, Record, numbers


def is_coco(path: Path) -> bool:
    text = read_text(path)
    return all(re.search(rf'"{key}"\s*:', text) for key in ("images", "annotations", "bbox"))


def read_coco(path: Path) -> list[Record]:
    try:
        return _records(json.loads(read_text(path)), path)
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"{path}: the JSON is damaged: {error}") from None
    except KeyError as error:
        raise ValueError(f"{path}: not in COCO's form: {error} is missing") from None
    except (TypeError, AttributeError) as error:
        raise ValueError(f"{path}: not in COCO's form: {error}") from None


def _records(content: dict[str, Any], path: Path) -> list[Record]:
    names = {str(category["id"]): str(category["name"]).strip() for category in content.get("categories", [])}
    records: dict[str, Record] = {}
    for image in content["images"]:
        where = f"{path}, image {image['id']}"
        if str(image["id"]) in records:
            raise ValueError(f"{where}: two images have this id")
        width, height = numbers([image.get("width") or 0, image.get("height") or 0], 2, where)
        name = image["file_name"].strip().replace("\\", "/")
        records[str(image["id"])] = Record(path, (name,), [], (width, height) if width and height else None)
    for number, item in enumerate(content["annotations"], 1):
        where = f"{path}, annotation {item.get('id', number)}"
        if str(item["image_id"]) not in records:
            raise ValueError(f"{where}: there is no image with id {item['image_id']}")
        x, y, width, height = numbers(item.get("bbox"), 4, where)
        category = str(item["category_id"])
        ignored = any(str(item.get(key)).lower() in ("1", "1.0", "true") for key in ("iscrowd", "ignore"))
        label = Label(
            where, (names.get(category, category), category), (x, y, x + width, y + height), ignored
        )
        records[str(item["image_id"])].labels.append(label)
    return list(records.values())
