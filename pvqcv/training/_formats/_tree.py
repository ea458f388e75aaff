"""The files of a data set's folder: which part each belongs to, and which image a label file means."""

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import takewhile
from operator import eq
from pathlib import Path, PurePosixPath

from pvqcv.media._internal import IMAGES

_PART = r"(trainval|train|test|val)(?:ing|id|idation)?[-_]?\d*"
_PART_FOLDER = re.compile(_PART)
_PART_IN_NAME = re.compile(rf"(?:^|[-_.]){_PART}(?:$|[-_.])")
_BACKGROUND = re.compile(r"neg(atives?)?|backgrounds?")
_MASKS = re.compile(r"mask|segmentation")


class Tree:
    """`file` is set if the user named one annotation file, and not its folder."""

    def __init__(self, path: Path) -> None:
        self.file = path if path.is_file() else None
        self.root = path.parent if self.file else path
        self._files = list(_walk(self.root, set()))

    def files(self, *suffixes: str) -> list[Path]:
        return [path for path in self._files if path.suffix.lower() in suffixes]

    @cached_property
    def images(self) -> list[Path]:
        return self.files(*IMAGES)

    def folders_of(self, path: Path) -> list[str]:
        return [part.lower() for part in path.relative_to(self.root).parts[:-1]]

    def part_of(self, path: Path) -> str | None:
        """train, trainval, val or test, by a folder's name or, for COCO, the file's."""
        matches = [_PART_FOLDER.fullmatch(folder) for folder in self.folders_of(path)]
        if path.suffix.lower() == ".json":
            matches.append(_PART_IN_NAME.search(path.stem.lower()))
        return next((match[1] for match in matches if match), None)

    def backgrounds(self, part: str | None) -> list[Path]:
        """The object-free images of a part, or else those that belong to no part."""
        found = [path for path in self.images if any(map(_BACKGROUND.fullmatch, self.folders_of(path)))]
        own = [path for path in found if self.part_of(path) == part]
        return own or [path for path in found if self.part_of(path) is None]

    def has_image_beside(self, path: Path) -> bool:
        return any(image.parent == path.parent for image in self._by_stem.get(_key(path.stem), []))

    @cached_property
    def _by_stem(self) -> dict[str, list[Path]]:
        # A folder of annotations alone has its images beside it.
        images = self.images or Tree(Path(os.path.abspath(self.root)).parent).images
        index = defaultdict(list)
        for image in images:
            index[_key(image.stem)].append(image)
        return index

    def find_image(self, source: Path, names: Sequence[str]) -> Path:
        """The image that `source` calls by one of `names`. Copies often change the suffix and the folders."""
        for name in map(PurePosixPath, names):
            candidates = self._by_stem.get(_key(name.stem)) or self._by_stem.get(_key(name.name), [])
            if not any(
                _BACKGROUND.fullmatch(folder.lower()) for folder in (source.parent.name, name.parent.name)
            ):
                candidates = [
                    image for image in candidates if not _BACKGROUND.fullmatch(image.parent.name.lower())
                ]
            ranked = sorted(((_likeness(image, source, name), image) for image in candidates), reverse=True)
            if len(ranked) > 1 and ranked[0][0] == ranked[1][0]:
                raise ValueError(f"{source}: its image could be {ranked[0][1]} or {ranked[1][1]}")
            if ranked and not self._in_other_part(ranked[0][1], source):
                return ranked[0][1]
        raise ValueError(f"{source}: its image {names[-1]} is missing")

    def _in_other_part(self, image: Path, source: Path) -> bool:
        """Train/0001.txt must not borrow Test/0001.jpg when its own image is gone."""
        if not (image.is_relative_to(self.root) and source.is_relative_to(self.root)):
            return False
        own, other = self.part_of(source), self.part_of(image)
        return None not in (own, other) and own != other and own in self._image_parts

    @cached_property
    def _image_parts(self) -> set[str | None]:
        return set(map(self.part_of, self.images))


def _key(stem: str) -> str:
    return unicodedata.normalize("NFC", stem).lower()


def _walk(folder: Path, seen: set[Path]) -> Iterator[Path]:
    """In name order. Links to folders are followed, once."""
    seen.add(folder.resolve())
    entries = sorted(entry for entry in folder.iterdir() if not entry.name.startswith((".", "__MACOSX")))
    for entry in sorted(entries, key=Path.is_symlink):
        if not entry.is_dir():
            yield entry
        elif entry.resolve() not in seen and os.access(entry, os.R_OK | os.X_OK):
            yield from _walk(entry, seen)


def _shared(first: Sequence[str], second: Sequence[str]) -> int:
    return len(list(takewhile(bool, map(eq, first, second))))


def _likeness(image: Path, source: Path, name: PurePosixPath) -> tuple[int, ...]:
    folders, own = (Path(os.path.abspath(path)).parts[:-1] for path in (image, source))
    part = source.suffix.lower() == ".json" and _PART_IN_NAME.search(source.stem.lower())
    image_parts = [match[1] for folder in folders[-2:] if (match := _PART_FOLDER.fullmatch(folder.lower()))]
    return (
        not _MASKS.search(folders[-1].lower()),
        _shared(folders[::-1], name.parts[-2::-1]),
        _shared(folders, own),
        _shared(folders[::-1], own[::-1]),
        part[1] in image_parts if part else False,
        image.stem == name.stem,
        image.suffix == name.suffix,
    )
