"""YOLO's text: a line of class, centre and size for each object, as fractions of the image."""

import os
import re
from collections.abc import Sequence
from functools import cached_property, partial
from pathlib import Path

from pvqcv.core._internal import read_text

from ._locate import BACKGROUND_FOLDER, LABEL_FOLDER, Locator
from ._pairing import pair_with_images
from ._pascal import is_pascal_text
from ._per_image import lines_of, per_image_layout
from ._records import Category, IncompleteError, Label, Layout, Notes, Record, Subset, numbers
from ._splits import split_mentioned
from ._tree import Tree, fold, image_stem, is_image_name
from ._yolo_index import Index, find_index, image_lists, is_names_file, names_file, resolve

_ROUNDING = 0.01
_ROW = re.compile(r"[\d.]+(\s+[-+\d.e]+){4}")


def yolo_layout(tree: Tree) -> Layout | None:
    index = find_index(tree)
    if not (index and index.entries) and (lists := image_lists(tree)):
        index = (index or Index(tree.root, [tree.root], {}, None))._replace(entries=lists)
    reader = _Reader(tree, index)
    subsets, files = [], []
    if index:
        files.append(index.path)
        for name, entries in index.entries.items():
            read = partial(reader.read_entries, index, entries)
            subsets.append(Subset(name, split_mentioned(name), index.path, read, is_listed=True))
            files += filter(None, (resolve(entry, index.bases, tree) for entry in entries))

    # Labels that the index leaves out count only if it lacks either the training or the held-out side.
    splits = {subset.split for subset in subsets}
    is_complete = splits & {"train", "trainval"} and splits & {"val", "test"}
    labels = [] if is_complete and tree.file else _label_files(tree)
    if labels and not is_complete:
        guessed = per_image_layout(
            tree, labels, partial(reader.read_files, Locator(tree, {path.parent for path in labels}))
        )
        subsets += [each for each in guessed.subsets if each.split not in splits - {None}]
        labels = guessed.files
    elif not labels and not (tree.file or reader.finds_labels_elsewhere()):
        return None  # the index of some other format
    files = [path for path in (*files, *labels, reader.names_file) if path and not path.is_dir()]
    return Layout(subsets, files) if subsets else None


def _label_files(tree: Tree) -> list[Path]:
    """In a folder of labels, one that is garbled must be an error, and not pass for some other file."""
    texts = [path for path in tree.files(".txt") if not _is_other_text(path)]
    labels = {path for path in texts if _is_label(path, tree)}
    folders = {path.parent for path in labels if LABEL_FOLDER.fullmatch(path.parent.name)}
    return [path for path in texts if path in labels or path.parent in folders]


def _is_other_text(path: Path) -> bool:
    if is_names_file(path) or fold(path.stem) == "readme" or is_pascal_text(path):
        return True
    return bool(split_mentioned(path.stem)) and any(map(is_image_name, lines_of(path)[:1]))


def _is_label(path: Path, tree: Tree) -> bool:
    images = tree.listing(path.parent).images_by_stem
    if fold(path.stem) in images or "labels" in map(fold, path.parts[len(tree.root.parts) - 1 : -1]):
        return True
    return bool(images or any(map(LABEL_FOLDER.fullmatch, path.parts[-3:-1]))) and _starts_with_row(path)


def _starts_with_row(path: Path) -> bool:
    return any(map(_ROW.match, lines_of(path)[:1]))


class _Reader:
    def __init__(self, tree: Tree, index: Index | None) -> None:
        self._tree, self._index, self._locator = tree, index, Locator(tree)
        self._label_folders: dict[Path, list[Path]] = {}

    @cached_property
    def names_file(self) -> Path | None:
        names = self._index.names if self._index else None
        return None if isinstance(names, dict) else names or names_file(self._tree)

    @cached_property
    def _categories(self) -> dict[str, Category]:
        names = self._index.names if self._index else None
        if not isinstance(names, dict):
            lines = read_text(self.names_file).split("\n") if self.names_file else []
            names = {str(number): name for number, name in enumerate(filter(None, map(str.strip, lines)))}
        return {number: Category(name, number) for number, name in names.items()}

    def finds_labels_elsewhere(self) -> bool:
        """Whether the index leads out of the folder that it is in."""
        index, tree = self._index, self._tree
        entries = [entry for entries in index.entries.values() for entry in entries] if index else []
        found = (resolve(entry, index.bases, tree) for entry in entries) if index else ()
        return any(path and not path.is_relative_to(tree.root) for path in found)

    def read_entries(self, index: Index, entries: list[str], notes: Notes) -> list[Record]:
        """Start from the images, as Darknet and Ultralytics do."""
        images, whole_folders = [], []
        for entry in entries:
            if not (found := resolve(entry, index.bases, self._tree)):
                raise IncompleteError(f"{index.path}: {entry} does not exist")
            if found.is_dir():
                whole_folders += (folders := list(self._tree.walk(found)))
                images += [image for folder in folders for image in self._tree.images_in(folder)]
            else:
                images += self._listed_images(found, index)
        files = {image: self._label_file(image) for image in images}
        if not any(files.values()):
            raise IncompleteError(f"{index.path}: no image of {', '.join(entries)} has a label file")
        used = set(files.values())
        for path in self._texts_for(whole_folders):
            if path not in used and _starts_with_row(path):
                notes.leave_out("labels without an image", path)
        return self._records(files, notes)

    def read_files(
        self, locator: Locator, files: Sequence[Path], is_listed: bool, notes: Notes
    ) -> list[Record]:
        """Start from the label files. Other images in their images' folders hold nothing."""
        pairs = pair_with_images(files, [""] * len(files), locator, is_listed, notes)
        labelled: dict[Path, Path | None] = {image: files[number] for number, image in pairs}
        if not is_listed:
            for folder in {image.parent for image in labelled} & locator.claimed:
                if not BACKGROUND_FOLDER.fullmatch(folder.name):
                    others = (image for image in self._tree.images_in(folder) if not self._label_file(image))
                    for image in others:
                        labelled.setdefault(image, None)
        return self._records(dict(sorted(labelled.items())), notes)

    def _listed_images(self, path: Path, index: Index) -> list[Path]:
        names = [line.strip('"') for line in lines_of(path)]
        images = self._locator.locate([path.parent, *index.bases], names, path)
        if None in images:
            # COCO's list of test images comes without them.
            error = ValueError if any(images) else IncompleteError
            raise error(f"{path}: its image {names[images.index(None)]} is missing")
        return list(filter(None, images))

    def _folders_for(self, folder: Path) -> list[Path]:
        """Where its images' labels are: with its last "images" named "labels", or else in the folder."""
        if folder not in self._label_folders:
            names, found = folder.parts, None
            if places := [
                place for place, name in enumerate(names) if fold(name) in ("images", "jpegimages")
            ]:
                found = self._tree.find(Path(*names[: places[-1]]), ("labels", *names[places[-1] + 1 :]))
            self._label_folders[folder] = [found, folder] if found else [folder]
        return self._label_folders[folder]

    def _texts_for(self, image_folders: list[Path]) -> list[Path]:
        folders = dict.fromkeys(folder for each in image_folders for folder in self._folders_for(each))
        return [path for folder in folders for path in self._tree.files_in(folder, ".txt")]

    def _label_file(self, image: Path) -> Path | None:
        stem = image_stem(image.name)
        twins = self._tree.listing(image.parent).images_by_stem.get(fold(stem), [])
        others = {image_stem(name) for name in twins} - {stem}  # A.jpg must not take the labels of a.jpg
        for folder in self._folders_for(image.parent):
            spellings = self._tree.listing(folder).by_name.get(fold(f"{stem}.txt"), [])
            spellings = [name for name in spellings if os.path.splitext(name)[0] not in others]
            if spellings:
                return folder / spellings[0]
        return None

    def _records(self, files: dict[Path, Path | None], notes: Notes) -> list[Record]:
        """An image without a label file holds nothing."""
        notes.categories.update(self._categories.values())
        records = []
        for image, path in files.items():
            first = self._tree.find_image(image.parent, image_stem(image.name))
            if first != image and first in files:
                notes.leave_out("second images of one name", image)
            else:
                records.append(
                    Record(path or image, image, self._labels(path, notes) if path else [], fractions=True)
                )
        return records

    def _labels(self, path: Path, notes: Notes) -> list[Label]:
        labels: dict[tuple[float, ...], Label] = {}
        for number, line in enumerate(read_text(path).split("\n"), 1):
            if not line.strip() or line.lstrip().startswith("#"):
                continue
            where = f"{path}, line {number}"
            kind, x, y, width, height = row = self._row(line.split(), where)
            if not (kind.is_integer() and kind >= 0):
                raise ValueError(f"{where}: the class must be a whole number from 0; got {kind:g}")
            if not all(-_ROUNDING <= value <= 1 + _ROUNDING for value in (x, y, width, height)):
                raise ValueError(
                    f"{where}: the box must be in fractions of the image, 0 to 1; got {line.strip()[:80]}"
                )
            if row in labels:
                notes.leave_out("repeated rows", where)
            key, box = str(int(kind)), (x - width / 2, y - height / 2, x + width / 2, y + height / 2)
            labels.setdefault(row, Label(where, self._categories.get(key) or Category(key, key), box))
        return list(labels.values())

    def _row(self, words: list[str], where: str) -> tuple[float, ...]:
        """Class, centre and size. Only a YAML file tells key points from the corners of a polygon."""
        if self._index and self._index.path.suffix.lower() in (".yaml", ".yml"):
            if self._index.has_keypoints or (
                len(words) == 6 and words[5].isdigit()
            ):  # CVAT adds a track's id
                words = words[:5]
            elif len(words) > 5 and len(words) % 2:
                kind, *corners = numbers(words, len(words), where)
                (x1, x2), (y1, y2) = ((min(side), max(side)) for side in (corners[::2], corners[1::2]))
                return kind, (x1 + x2) / 2, (y1 + y2) / 2, x2 - x1, y2 - y1
        return tuple(numbers(words, 5, where))
