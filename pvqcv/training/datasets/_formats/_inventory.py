"""Every file of a data set, so that no output lands on one."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from ._archive import is_archive
from ._backgrounds import background_folders
from ._coco import is_coco
from ._layouts import FILE_FORMATS, FORMATS, LAYOUTS
from ._records import Layout, Notes
from ._tree import Tree
from ._yolo_index import INDEX_SUFFIXES

_RESULT_SUFFIXES = (".json", ".npz")


def files_at_risk(path: Path, outputs: Iterable[str | Path]) -> Iterator[Path]:
    """The data set's files that one of these outputs could be."""

    def may_be_image(output: str | Path) -> bool:
        file = Path(os.path.realpath(output))
        return file.is_file() and (file.suffix not in _RESULT_SUFFIXES or file.stat().st_nlink > 1)

    return dataset_files(path, images=any(map(may_be_image, outputs)))


def dataset_files(path: Path, *, images: bool = True) -> Iterator[Path]:
    """Those of all its parts and formats. Leaving out the `images` spares reading most labels."""
    yield path
    if is_archive(path):
        return
    tree = Tree(path)
    formats = [FILE_FORMATS.get(path.suffix.lower(), "coco")] if tree.file else FORMATS
    if tree.file and formats == ["coco"]:
        yield from filter(is_coco, tree.files_in(tree.root, ".json"))
    is_whole = True
    for format in formats:
        layout = None
        with suppress(ValueError):
            layout = LAYOUTS[format](tree) or Layout([], [])
        if layout is None:
            is_whole = False
            yield from tree.files(".txt", ".xml", *INDEX_SUFFIXES)
            continue
        yield from layout.files
        for subset in layout.subsets if images or format == "yolo" else []:
            try:
                records = subset.read(Notes())
            except ValueError:
                is_whole = False
            else:
                yield from (file for record in records for file in (record.source, record.image))
    if images:  # any image may belong to a part that cannot be read
        for folder in background_folders(tree) if is_whole else tree.folders:
            yield from tree.images_in(folder)
