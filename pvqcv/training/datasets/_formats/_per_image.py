"""Formats with one label file for each image: their subsets, by lists or else by folders."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from pvqcv.core._internal import read_text

from ._locate import IMAGE_FOLDER, LABEL_FOLDER
from ._records import IncompleteError, Layout, Notes, Record, Subset
from ._splits import shared_length, split_folder, split_mentioned
from ._tree import Components, Tree, components, fold, image_stem

# Reads label files. If the flag is set, a list names them, so each must have its image.
Reader = Callable[[Sequence[Path], bool, Notes], list[Record]]

_CLASS_FLAG = re.compile(r"\s+-?[01]$")  # VOC's person_val.txt says after each image if it holds a person
_LABEL_SUFFIX = re.compile(r"\.(xml|txt)$", re.IGNORECASE)


def per_image_layout(tree: Tree, files: list[Path], read: Reader) -> Layout:
    """Lists decide the subsets, as in VOC's ImageSets. Files that no list names go by their folders."""
    lists = [] if tree.file else _lists(tree, files)
    index = _LabelIndex(files)
    subsets, listed = [], set()
    for path, entries in lists:
        found = index.find(path, entries)
        if any(found) or _is_image_set(path):
            listed.update(found)
            reader = partial(_read_list, path, entries, found, read)
            subsets.append(Subset(path.stem, split_mentioned(path.stem), path, reader, is_listed=True))
    folders = {folder: folder.relative_to(tree.root).parts for folder in {path.parent for path in files}}
    shared, groups = shared_length(list(folders.values())), defaultdict(list)
    for path in files:
        if path not in listed:
            groups[_subset_folder(folders[path.parent], shared)].append(path)
    for (names, split), members in groups.items():
        name = names[-1] if names else "unlisted" if listed else "all"
        subsets.append(Subset(name, split, tree.root.joinpath(*names), partial(read, members, False)))
    return Layout(subsets, files + [path for path, _ in lists])


def _subset_folder(folders: Components, shared: int) -> tuple[Components, str | None]:
    place = split_folder(folders, shared)
    if place is not None:
        return folders[: place + 1], split_mentioned(folders[place])
    return folders[: shared + 1] if len(folders) > shared else (), None


def _is_image_set(path: Path) -> bool:
    return "imagesets" in (fold(path.parent.name), fold(path.parent.parent.name))


def _lists(tree: Tree, files: list[Path]) -> list[tuple[Path, list[str]]]:
    labels, by_folder = set(files), defaultdict(list)
    for path in tree.files(".txt", ".lst"):
        if path not in labels and (_is_image_set(path) or split_mentioned(path.stem)):
            by_folder[path.parent].append((path, lines_of(path)))
    has_main = {folder.parent for folder in by_folder if fold(folder.name) == "main"}
    lists = []
    for folder, found in by_folder.items():
        if (
            folder.parent in has_main
            and fold(folder.parent.name) == "imagesets"
            and fold(folder.name) != "main"
        ):
            continue  # the lists of other tasks, such as Segmentation
        plain = [
            (path, lines) for path, lines in found if not (lines and all(map(_CLASS_FLAG.search, lines)))
        ]
        if any(lines for _, lines in plain):
            lists += plain
        else:
            lists += [(path, [_CLASS_FLAG.sub("", line) for line in lines]) for path, lines in found]
    return lists


def lines_of(path: Path) -> list[str]:
    return [line for line in map(str.strip, read_text(path).split("\n")) if line and not line.startswith("#")]


def _read_list(
    path: Path, entries: list[str], files: list[Path | None], read: Reader, notes: Notes
) -> list[Record]:
    if not any(files):
        raise IncompleteError(f"{path}: none of its images has a label file")
    if None in files:
        raise ValueError(f"{path}: {entries[files.index(None)]} has no label file")
    return read(list(dict.fromkeys(filter(None, files))), True, notes)


class _LabelIndex:
    """Label files by the names that a list may give them."""

    def __init__(self, files: list[Path]) -> None:
        self._below: dict[Path, list[Path]] = defaultdict(list)
        self._keys: dict[Path, dict[Components, list[Path]]] = {}
        by_folder = defaultdict(list)
        for path in files:
            by_folder[path.parent].append(path)
        for folder, members in by_folder.items():
            for top in (folder, *folder.parents):
                self._below[top] += members

    def find(self, path: Path, entries: list[str]) -> list[Path | None]:
        """A list speaks of the nearest folder above it that holds labels, so VOC's years stay apart."""
        top = next(folder for folder in path.parents if folder in self._below)
        if top not in self._keys:
            keys = self._keys[top] = defaultdict(list)
            for file in self._below[top]:
                keys[_key(file.parts[len(top.parts) :])].append(file)
                keys["", fold(file.stem)].append(file)
        return [self._find(path, self._keys[top], entry) for entry in entries]

    def _find(self, path: Path, keys: dict[Components, list[Path]], entry: str) -> Path | None:
        # A line may be quoted, or give an image and then its label file.
        for written in (entry, entry.strip('"'), entry.split()[-1]):
            key = _key(components(written) or ("",))
            for candidate in [key[start:] for start in range(len(key))] + [("", *key)]:
                if files := keys.get(candidate):
                    stem = _stem(components(written)[-1])
                    files = [file for file in files if file.stem == stem] or files
                    split = split_mentioned(path.stem)
                    files = [file for file in files if split_mentioned(file.parent.name) == split] or files
                    if len(files) > 1:
                        raise ValueError(f"{path}: {entry} could be {files[0]} or {files[1]}")
                    return files[0]
        return None


def _stem(name: str) -> str:
    return _LABEL_SUFFIX.sub("", name) if _LABEL_SUFFIX.search(name) else image_stem(name)


def _key(path: Components) -> Components:
    """What the paths of an image and of its label file have in common."""
    folders = (
        name for name in path[:-1] if not (LABEL_FOLDER.fullmatch(name) or IMAGE_FOLDER.fullmatch(name))
    )
    return tuple(map(fold, (*folders, _stem(path[-1]))))
