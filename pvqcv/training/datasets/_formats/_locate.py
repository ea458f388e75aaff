"""Finding the images that labels name, without ever taking another folder's or a mask in their place.

Names come in groups: one COCO file, one list, or one folder of label files. A group's images share a root,
which is the likely folder that holds most of them. Only if no such folder holds any is the tree searched.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from pathlib import Path

from ._splits import shared_length, split_mentioned, split_named
from ._tree import Components, Tree, components, fold, image_stem, is_absolute

BACKGROUND_FOLDER = re.compile(r"neg(atives?)?|backgrounds?", re.IGNORECASE)
_QUALIFIER = r"(train|val|test)\w*|voc|coco|yolo|xml|json|\d+"
IMAGE_FOLDER, LABEL_FOLDER = (
    re.compile(rf"(({_QUALIFIER})[-_])?({noun})([-_]({_QUALIFIER}))?", re.IGNORECASE)
    for noun in (
        r"(jpe?g|png)?[-_]?(images?|imgs?)|pos|photos?|pictures?|frames?",
        r"ann(s|os?|ots?|otations?)?|labels?|xmls?",
    )
)
_MASK_FOLDER = re.compile(
    r"mask|segment|panoptic|semantic|stuff|pixelmap|trimap|depth|annotation|label|(?<![a-z])(seg|gt)",
    re.IGNORECASE,
)
_COPY_FOLDER = re.compile(r"thumb|preview|visuali|overlay|backup|predict|^runs$|^vi[sz]$", re.IGNORECASE)
_SAMPLE = 32  # names that are enough to choose a group's root


class Locator:
    """`label_folders` hold one label file for each image, and so lay claim to their images' folders."""

    def __init__(self, tree: Tree, label_folders: Iterable[Path] = ()) -> None:
        self._tree, self._label_folders = tree, set(label_folders)

    def under(self, roots: Iterable[Path], names: Sequence[str]) -> list[Path | None]:
        """Each name's image below the best of `roots`. Leading folders may be another machine's."""
        roots, paths = list(roots), [components(name) or ("",) for name in names]
        groups = defaultdict(list)
        for number, (name, path) in enumerate(zip(names, paths, strict=True)):
            groups[path[:-1] if is_absolute(name) else None].append(number)
        found: list[Path | None] = [None] * len(names)
        for folder, members in groups.items():
            sample = [paths[number] for number in members[:: len(members) // _SAMPLE + 1]]
            anchor = [] if folder is None else [Path(self._tree.root.anchor)]
            if place := self._best_root([*roots, *anchor], sample):
                for number in members:
                    found[number] = self._image_at(*place, paths[number])
        return found

    def locate(self, roots: Iterable[Path], names: Sequence[str], source: Path) -> list[Path | None]:
        """As `under`, but if no root holds any of the images, look for each one near `source`."""
        found = [
            None if image and not fold(name).endswith(fold(image.name)) and _is_mask(image, source) else image
            for name, image in zip(names, self.under(roots, names), strict=True)
        ]
        if not any(found):
            found = self.search(names, source)
        # Of left/a.jpg and right/a.jpg, at most one can be the a.jpg that was found.
        owners: dict[Path, str] = {}
        for name, image in zip(names, found, strict=True):
            if image and (owner := owners.setdefault(image, name)) != name and _are_rivals(owner, name):
                raise ValueError(f"{source}: {image} could be {owner} or {name}, so one is missing")
        return found

    def search(self, names: Sequence[str], source: Path) -> list[Path | None]:
        return [self._nearest(components(name) or ("",), source) for name in names]

    def mirrors(self, folder: Path) -> Iterator[list[Path]]:
        """The image folders whose path differs from `folder`'s in one name: for each name, nearest first."""
        parts = folder.parts
        for depth in reversed(range(1, len(parts))):
            siblings = [
                other
                for other in self._image_folders_by_gap.get(_with_gap(parts, depth), [])
                if other not in self._label_folders
                and not self._is_foreign(other, folder)
                and not _MASK_FOLDER.search(other.parts[depth])
            ]
            if named := [other for other in siblings if IMAGE_FOLDER.fullmatch(other.parts[depth])]:
                yield named
            elif len(siblings) == 1:
                yield siblings

    def _best_root(self, roots: Sequence[Path], sample: Sequence[Components]) -> tuple[Path, int] | None:
        """A root, and how many leading folders to drop from the names."""
        best, most = None, 0
        for dropped in range(max(map(len, sample))):
            for root in roots:
                count = sum(self._image_at(root, dropped, path) is not None for path in sample)
                if count == len(sample):
                    return root, dropped
                if count > most:
                    best, most = (root, dropped), count
            if best:
                break
        return best

    def _image_at(self, root: Path, dropped: int, path: Components) -> Path | None:
        folder = self._tree.find(root, path[dropped:-1])
        return self._tree.find_image(folder, path[-1]) if folder else None

    def _nearest(self, path: Components, source: Path) -> Path | None:
        written = tuple(map(fold, path[:-1]))
        for start in range(len(written) + 1):
            folders = self._image_folders_by_tail.get((written[start:], fold(image_stem(path[-1]))), [])
            ranked = sorted(
                (
                    (_closeness(image, source), image)
                    for folder in folders
                    if (image := self._tree.find_image(folder, path[-1]))
                    and folder not in self.claimed
                    and not self._is_foreign(folder, source)
                    and not _is_mask(image, source)
                    and not (start and _is_numbered_sibling(folder, written, start))
                ),
                reverse=True,
            )
            if len(ranked) > 1 and ranked[0][0] == ranked[1][0]:
                raise ValueError(
                    f"{source}: the image {'/'.join(path)} could be {ranked[0][1]} or {ranked[1][1]}"
                )
            if ranked:
                return ranked[0][1]
            if written[start:] in self._folder_tails:
                break  # the folder that was meant is there, without this image
        return None

    def _is_foreign(self, folder: Path, source: Path) -> bool:
        """Whether a folder holds backgrounds, derived copies or another split's images."""
        shared = shared_length([folder.parts, source.parts])
        theirs, ours = folder.parts[shared:], source.parts[shared:]
        if any(map(_COPY_FOLDER.search, theirs)):
            return True
        if any(map(BACKGROUND_FOLDER.fullmatch, theirs)) and not any(map(BACKGROUND_FOLDER.fullmatch, ours)):
            return True
        own, other = _split(ours), _split(theirs)
        return None not in (own, other) and own != other and own in self._image_splits

    @cached_property
    def _image_folders(self) -> list[Path]:
        """A folder of labels alone has its images beside it."""
        tree = self._tree
        folders = [folder for folder in tree.folders if tree.listing(folder).images_by_stem]
        if not folders or LABEL_FOLDER.fullmatch(tree.root.name):
            top = next(
                (up for up in [tree.root, *tree.root.parents][:2] if LABEL_FOLDER.fullmatch(up.name)), None
            )
            around = tree.walk((top or tree.root).parent)
            folders = [folder for folder in around if tree.listing(folder).images_by_stem]
        return folders

    @cached_property
    def _image_splits(self) -> set[str | None]:
        root = self._tree.root.parts
        return {_split(folder.parts[shared_length([root, folder.parts]) :]) for folder in self._image_folders}

    @cached_property
    def _image_folders_by_gap(self) -> dict[tuple[Components, Components], list[Path]]:
        """Each folder under every way to leave one name out of its path."""
        index = defaultdict(list)
        for folder in self._image_folders:
            for depth in range(1, len(folder.parts)):
                index[_with_gap(folder.parts, depth)].append(folder)
        return index

    @cached_property
    def claimed(self) -> set[Path]:
        """The image folders that each go with one folder of labels."""
        apart = [folder for folder in self._label_folders if not self._tree.listing(folder).images_by_stem]
        return self._label_folders.union(*(next(self.mirrors(folder), []) for folder in apart))

    @cached_property
    def _folder_tails(self) -> set[Components]:
        return {tail for tail, _ in self._image_folders_by_tail if tail}

    @cached_property
    def _image_folders_by_tail(self) -> dict[tuple[Components, str], list[Path]]:
        """The folders that end in these names and hold an image of this stem."""
        index, root = defaultdict(list), self._tree.root.parts
        for folder in self._image_folders:
            names = tuple(map(fold, folder.parts[shared_length([root, folder.parts]) :]))
            for start in range(len(names) + 1):
                for stem in self._tree.listing(folder).images_by_stem:
                    index[names[start:], stem].append(folder)
        return index


def _with_gap(parts: Components, depth: int) -> tuple[Components, Components]:
    return parts[:depth], tuple(map(fold, parts[depth + 1 :]))


def _are_rivals(first: str, second: str) -> bool:
    """Whether two names are in different folders, rather than spellings of one path."""
    return any(
        fold(a) != fold(b)
        for a, b in zip(components(first)[-2::-1], components(second)[-2::-1], strict=False)
    )


def _split(names: Sequence[str]) -> str | None:
    return next(filter(None, map(split_named, names)), None) or next(
        filter(None, map(split_mentioned, names)), None
    )


def _is_numbered_sibling(folder: Path, written: Components, start: int) -> bool:
    """cam1 is not what "cam2/a.jpg" means, though a folder that was renamed "images" may be."""
    found, meant = fold(folder.parts[-1 - len(written[start:])]), written[start - 1]
    return found != meant and re.sub(r"\d+", "", found) == re.sub(r"\d+", "", meant)


def _is_mask(image: Path, source: Path) -> bool:
    """Masks are never JPEG, whereas photographs of face masks usually are."""
    folders = image.parts[:-1]
    own = folders[min(shared_length([folders, source.parts]), len(folders) - 1) :]
    if image.is_relative_to(source.parent) and LABEL_FOLDER.fullmatch(source.parent.name):
        own = (source.parent.name,)
    return image.suffix.lower() not in (".jpg", ".jpeg") and any(map(_MASK_FOLDER.search, own))


def _closeness(image: Path, source: Path) -> tuple[int, ...]:
    folders = image.parts[:-1]
    return (
        not _MASK_FOLDER.search(image.parent.name),
        shared_length([folders, source.parts]),
        shared_length([folders[::-1], source.parts[-2::-1]]),
        _split(folders[-2:]) == _split(source.parts[-2:]),
    )
