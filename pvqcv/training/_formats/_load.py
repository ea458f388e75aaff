"""Telling a data set's format, and choosing its training or test part."""

import errno
import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from pvqcv.core._internal import read_text

from .._dataset import Dataset
from . import _coco, _pascal, _yolo
from ._archive import ARCHIVE_SUFFIXES, unpack
from ._labels import labelled_images
from ._records import Record
from ._tree import Tree

FORMATS = ("pascal", "voc", "coco", "yolo")
_PARTS = {"train": ("trainval", "train"), "test": ("test", "val")}
_READERS = {"pascal": _pascal.read_pascal_text, "voc": _pascal.read_voc, "coco": _coco.read_coco}
_FILE_FORMATS = {".json": "coco", ".yaml": "yolo", ".yml": "yolo", ".xml": "voc", ".txt": "pascal"}


@contextmanager
def open_dataset(
    path: str | os.PathLike[str], part: str, classes: str | Sequence[str] = (), format: str | None = None
) -> Iterator[Dataset]:
    """The "train" or "test" part of a data set, or all of it if it has no parts."""
    path, classes = Path(path), [classes] if isinstance(classes, str | int) else classes
    if format is not None and format not in FORMATS:
        raise ValueError(f"format must be one of {', '.join(FORMATS)}; got {format!r}")
    if not path.exists():
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))
    load = partial(_load, parts=_PARTS[part], classes=[str(name) for name in classes], format=format)
    if path.is_file() and path.suffix.lower() in ARCHIVE_SUFFIXES:
        with tempfile.TemporaryDirectory(prefix="pvqcv-") as scratch:
            folder = Path(scratch, path.name)
            folder.mkdir()
            unpack(path, folder)
            yield load(Tree(folder))
    else:
        yield load(Tree(path))


def _load(tree: Tree, parts: Sequence[str], classes: Sequence[str], format: str | None) -> Dataset:
    format, files = _label_files(tree, format)
    listed = _yolo.listed_images(tree, parts) if format == "yolo" else None
    if listed is None:
        part, files = _files_of_part(tree, files, parts)
    else:
        part = parts[-1]
    backgrounds = tree.backgrounds(part)
    if format == "yolo":
        records = _yolo_records(tree, files, listed, set(backgrounds))
    else:
        records = [record for file in files for record in _READERS[format](file)]
    images = labelled_images(records, tree, classes)
    occupied = {image.path for image in images if len(image.boxes) or len(image.ignored)}
    backgrounds = [path for path in backgrounds if path not in occupied]
    spare = set(backgrounds)
    return Dataset([image for image in images if image.path not in spare], backgrounds)


def _label_files(tree: Tree, format: str | None) -> tuple[str, list[Path]]:
    if tree.file:
        format = format or _FILE_FORMATS.get(tree.file.suffix.lower())
        if format is None:
            raise ValueError(f"{tree.file}: expected a folder, an archive, COCO's .json or YOLO's .yaml")
        if format != "yolo":
            return format, [tree.file]
    texts = tree.files(".txt")
    pascal = {path for path in texts if _pascal.is_pascal_text(path)}
    finders = {
        "pascal": lambda: _with_siblings([path for path in texts if path in pascal], tree, ".txt"),
        "voc": lambda: _with_siblings(
            [path for path in tree.files(".xml") if _pascal.is_voc(path)], tree, ".xml"
        ),
        "coco": lambda: [path for path in tree.files(".json") if _coco.is_coco(path)],
        "yolo": lambda: [path for path in texts if path not in pascal and _yolo.is_yolo(path, tree)],
    }
    found = {name: files for name, find in finders.items() if format in (None, name) and (files := find())}
    if not found:
        wanted = f"{format} labels" if format else "PASCAL 1.00, VOC, COCO or YOLO labels"
        raise ValueError(f"{tree.root}: found no {wanted} in this folder or below it")
    if len(found) > 1:
        examples = ", ".join(f"{name} ({files[0]})" for name, files in found.items())
        raise ValueError(f"{tree.root}: found labels as {examples}; pick one with --format")
    return found.popitem()


def _with_siblings(files: list[Path], tree: Tree, suffix: str) -> list[Path]:
    """A label file that is emptied or garbled must be an error, and not pass for some other file."""
    folders, known = {path.parent for path in files}, set(files)
    stems = {image.stem for image in tree.images}
    for path in tree.files(suffix):
        if path.parent in folders and path not in known and path.stem in stems:
            raise ValueError(f"{path}: not in the format of the label files beside it")
    return files


def _files_of_part(tree: Tree, files: list[Path], parts: Sequence[str]) -> tuple[str | None, list[Path]]:
    if tree.file and tree.file in files:
        return tree.part_of(tree.file), files
    lists = {
        path.stem: path for path in tree.files(".txt") if tree.folders_of(path)[-2:] == ["imagesets", "main"]
    }
    for part in parts:
        if part in lists:
            return None, _listed(lists[part], files)
    for candidate in (*parts, None):
        if chosen := [path for path in files if tree.part_of(path) == candidate]:
            if chosen[0].suffix.lower() == ".json" and len({path.parent for path in chosen}) < len(chosen):
                raise ValueError(f"{tree.root}: name one of {', '.join(map(str, chosen))}")
            return candidate, chosen
    raise ValueError(
        f"{tree.root}: there is no {' or '.join(parts)} part; to use another, name its folder or file"
    )


def _listed(image_set: Path, files: list[Path]) -> list[Path]:
    """The label files that one of VOC's image sets names."""
    by_stem = {path.stem: path for path in files}
    stems = [line.strip() for line in read_text(image_set).split("\n") if line.strip()]
    if missing := [stem for stem in stems if stem not in by_stem]:
        raise ValueError(f"{image_set}: {missing[0]} has no label file")
    return [by_stem[stem] for stem in stems]


def _yolo_records(
    tree: Tree, files: list[Path], listed: list[Path] | None, backgrounds: set[Path]
) -> list[Record]:
    if listed is None:
        labels = {tree.find_image(path, (path.name,)): path for path in files}
        folders = {image.parent for image in labels}
        listed = sorted(
            {image for image in tree.images if image.parent in folders} - backgrounds | set(labels)
        )
    else:
        labels = {image: _yolo.label_file_for(image) for image in listed}
        folders = {path.parent for path in labels.values()}
        for path in files:
            if path.parent in folders:
                tree.find_image(path, (path.name,))  # or a label whose image is gone would pass unnoticed
    names = _yolo.class_names(tree)
    return [
        _yolo.read_yolo(labels.get(image) or _yolo.label_file_for(image), image, names) for image in listed
    ]
