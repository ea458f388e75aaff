"""Images that are known to hold no object, by the name of their folder."""

from pathlib import Path

from ._locate import BACKGROUND_FOLDER
from ._records import Subset
from ._splits import split_folder, split_mentioned
from ._tree import Tree


def background_folders(tree: Tree) -> list[Path]:
    depth = len(tree.root.parts)
    return [folder for folder in tree.folders if any(map(BACKGROUND_FOLDER.fullmatch, folder.parts[depth:]))]


def backgrounds_of(subsets: list[Subset], every_subset: list[Subset], tree: Tree) -> list[Path]:
    """Those in the subsets' own folders, or else in their split's, or else those of no split."""
    folders = background_folders(tree)
    sources = {subset.source for subset in subsets if subset.split}
    splits = {subset.split for subset in subsets}
    has_splits = any(subset.split for subset in every_subset)
    for chosen in (
        [folder for folder in folders if not sources.isdisjoint(folder.parents)],
        [folder for folder in folders if _split_of(folder, tree) in splits],
        [folder for folder in folders if _split_of(folder, tree) is None or not has_splits],
    ):
        if images := [image for folder in chosen for image in tree.images_in(folder)]:
            return images
    return []


def _split_of(folder: Path, tree: Tree) -> str | None:
    names = folder.relative_to(tree.root).parts
    place = split_folder(names, 0)
    return None if place is None else split_mentioned(names[place])
