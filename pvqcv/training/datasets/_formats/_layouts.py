"""Telling a data set's format."""

from pathlib import Path

from ._coco import coco_layout
from ._pascal import pascal_layout, voc_layout
from ._records import Layout
from ._tree import Tree
from ._yolo import yolo_layout
from ._yolo_index import INDEX_SUFFIXES

LAYOUTS = {"pascal": pascal_layout, "voc": voc_layout, "coco": coco_layout, "yolo": yolo_layout}
FILE_FORMATS = {".json": "coco", ".xml": "voc", ".txt": "pascal"} | dict.fromkeys(INDEX_SUFFIXES, "yolo")
FORMATS = tuple(LAYOUTS)


def find_layout(tree: Tree, path: Path, format: str | None) -> tuple[str, Layout]:
    if tree.file and not (format := format or FILE_FORMATS.get(tree.file.suffix.lower())):
        raise ValueError(f"{path}: expected a folder, an archive, COCO's .json, or YOLO's .yaml or .data")
    found = {
        name: layout for name, find in LAYOUTS.items() if format in (None, name) and (layout := find(tree))
    }
    if not found:
        kinds = f"{format} labels" if format else "PASCAL 1.00, VOC, COCO or YOLO labels"
        raise ValueError(f"{path}: found no {kinds} in this folder or below it")
    if len(found) > 1:
        examples = ", ".join(f"{name} ({layout.files[0]})" for name, layout in found.items())
        raise ValueError(f"{path}: found labels as {examples}; pick one with --format")
    return found.popitem()
