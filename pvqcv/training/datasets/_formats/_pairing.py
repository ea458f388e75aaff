"""Pairing label files with their images, where no index does."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from ._locate import LABEL_FOLDER, Locator
from ._records import IncompleteError, Notes
from ._tree import components, fold, image_stem


def pair_with_images(
    files: Sequence[Path], written: Sequence[str], locator: Locator, is_listed: bool, notes: Notes
) -> Iterator[tuple[int, Path]]:
    """The number of each label file that has an image, and that image. `written` is what each calls it."""
    by_folder = defaultdict(list)
    found: dict[int, Path | None] = {}
    for number, path in enumerate(files):
        by_folder[path.parent].append(number)
    for folder, members in by_folder.items():
        # Renaming a pair of files leaves the old name inside, so the file's own name counts for more.
        own = [_own_name(files[number], written[number]) for number in members]
        inside = [(components(written[number]) or ("",))[-1] for number in members]
        found.update(zip(members, _images_for(folder, own, inside, files[members[0]], locator), strict=True))
    owners: dict[Path, Path] = {}
    is_lacking_all = not any(found.values())
    for number, path in enumerate(files):
        if (image := found[number]) is None:
            if is_listed or is_lacking_all:
                raise (ValueError if is_listed else IncompleteError)(
                    f"{path}: its image {written[number] or path.stem} is missing"
                )
            notes.leave_out("labels without an image", path)
        elif owners.setdefault(image, path) != path:
            raise ValueError(f"{owners[image]} and {path} both label {image}; is an image missing?")
        else:
            yield number, image


def _own_name(path: Path, written: str) -> str:
    name = (components(written) or ("",))[-1]
    return (
        name if fold(os.path.splitext(name)[0]) == fold(path.stem) and image_stem(name) != name else path.stem
    )


def _images_for(
    folder: Path, own: list[str], inside: list[str], source: Path, locator: Locator
) -> list[Path | None]:
    for roots in _likely_roots(folder, locator):
        found = locator.under(roots, own)
        if None in found:
            taken = set(found)
            renamed = locator.under([image.parent for image in taken if image] or roots, inside)
            found = [
                image or (None if other in taken else other)
                for image, other in zip(found, renamed, strict=True)
            ]
        if any(found):
            return found
    # The images' folders may end as the labels' do.
    tail = [name for name in folder.parts[-2:] if not LABEL_FOLDER.fullmatch(name)]
    for names in (own, inside):
        if any(found := locator.search(["/".join([*tail, name]) for name in names], source)):
            break
    return found


def _likely_roots(folder: Path, locator: Locator) -> Iterator[list[Path]]:
    is_for_labels = any(map(LABEL_FOLDER.fullmatch, folder.parts[-2:]))
    if not is_for_labels:
        yield [folder]
    yield from filter(None, locator.mirrors(folder))
    if is_for_labels:
        yield [folder]
