"""A data set's files, found as Windows and macOS find them: whatever their letter case or Unicode form."""

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from pvqcv.media._internal import IMAGES

Components = tuple[str, ...]


def fold(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def components(written: str) -> Components:
    """The folders and the name in a path that any system wrote."""
    return tuple(part for part in re.split(r"[\\/]", written.strip()) if part not in ("", "."))


def is_absolute(written: str) -> bool:
    return bool(re.match(r"\s*([A-Za-z]:)?[\\/]", written))


def is_image_name(name: str) -> bool:
    return os.path.splitext(name)[1].lower() in IMAGES


def image_stem(name: str) -> str:
    """The name without its suffix, if that is an image's: "a.1" has none."""
    stem, suffix = os.path.splitext(name)
    return stem if suffix.lower() in IMAGES else name


class Listing(NamedTuple):
    """The names in one folder, sorted, with links last."""

    files: list[str]
    folders: list[str]
    by_name: dict[str, list[str]]  # of files and folders, by their folded names
    images_by_stem: dict[str, list[str]]


class Tree:
    """The files below `root`, each folder listed once. `file` is set if the user named one, not a folder."""

    def __init__(self, path: Path) -> None:
        path = path.absolute()
        if ".." in path.parts:
            path = path.resolve() if path.is_dir() else path.parent.resolve() / path.name
        self.file = path if path.is_file() else None
        self.root = path.parent if self.file else path
        self._listings: dict[Path, Listing] = {}

    def listing(self, folder: Path) -> Listing:
        if (listing := self._listings.get(folder)) is None:
            listing = self._listings[folder] = _list(folder)
        return listing

    def walk(self, top: Path) -> Iterator[Path]:
        """`top` and the folders below it, depth first. Links are followed, but no folder comes twice."""
        pending, seen = [top], set()
        while pending:
            folder = pending.pop()
            if (real := os.path.realpath(folder)) not in seen:
                seen.add(real)
                yield folder
                pending += [folder / name for name in reversed(self.listing(folder).folders)]

    @cached_property
    def folders(self) -> list[Path]:
        return list(self.walk(self.root))

    def files(self, *suffixes: str) -> list[Path]:
        return [path for folder in self.folders for path in self.files_in(folder, *suffixes)]

    def files_in(self, folder: Path, *suffixes: str) -> list[Path]:
        return [folder / name for name in self.listing(folder).files if name.lower().endswith(suffixes)]

    def images_in(self, folder: Path) -> list[Path]:
        return [folder / name for name in self.listing(folder).files if is_image_name(name)]

    def find(self, base: Path, names: Sequence[str]) -> Path | None:
        """The file or folder at this path from `base`. The exact spelling wins."""
        for name in names:
            if name == "..":
                base = (base.resolve() if base.is_symlink() else base).parent
            elif spellings := self.listing(base).by_name.get(fold(name)):
                base /= name if name in spellings else spellings[0]
            elif os.path.lexists(base / name):  # hidden, or in a folder that may be entered but not listed
                base /= name
            else:
                return None
        return base

    def find_image(self, folder: Path, name: str) -> Path | None:
        """The image of that name in `folder`, or else of that stem, since copies are often converted."""
        stem = image_stem(name)
        spellings = self.listing(folder).images_by_stem.get(fold(stem))
        if not spellings:
            return folder / name if stem != name and os.path.isfile(folder / name) else None
        if name in spellings:
            return folder / name

        def likeness(other: str) -> tuple[bool, bool, bool]:
            is_jpeg = other.lower().endswith((".jpg", ".jpeg"))  # a PNG beside a JPEG is likely its mask
            return fold(other) == fold(name), image_stem(other) == stem, is_jpeg

        return folder / max(spellings, key=likeness)


def _list(folder: Path) -> Listing:
    listing = Listing([], [], defaultdict(list), defaultdict(list))
    try:
        with os.scandir(folder) as scan:
            entries = sorted(scan, key=lambda entry: (entry.is_symlink(), entry.name))
    except OSError:  # INRIA's archive leaves folders that nobody may read
        return listing
    for entry in entries:
        if entry.name.startswith((".", "__MACOSX")):
            continue
        # The entry's own tests raise on a circle of links.
        if os.path.isdir(entry) if entry.is_symlink() else entry.is_dir():
            listing.folders.append(entry.name)
        elif os.path.isfile(entry) if entry.is_symlink() else entry.is_file():
            listing.files.append(entry.name)
            if is_image_name(entry.name):
                listing.images_by_stem[fold(image_stem(entry.name))].append(entry.name)
        else:
            continue
        listing.by_name[fold(entry.name)].append(entry.name)
    return listing
