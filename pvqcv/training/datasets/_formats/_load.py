"""Loading one part of a data set, and saying what was taken."""

import errno
import logging
import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from pvqcv.detection._internal import PERSON

from .._dataset import Dataset
from ._archive import is_archive, unpack
from ._backgrounds import backgrounds_of
from ._classes import choose_classes, class_names, display_name, is_person
from ._labels import labelled_image
from ._layouts import FORMATS, find_layout
from ._parts import Parts, names_of
from ._records import Notes
from ._tree import Tree

logger = logging.getLogger("pvqcv.training")


@dataclass(frozen=True)
class OpenedDataset(Dataset):
    format: str
    part: str  # the names of the subsets that were taken
    parts: tuple[str, ...]  # the splits that the data set declares, of train, trainval, val and test
    has_validation: bool  # this is its training part, and its "val" part shares no image with it
    is_of_people: bool
    class_name: str


@contextmanager
def open_dataset(
    path: str | os.PathLike[str],
    part: str,
    classes: str | Sequence[str] = (),
    format: str | None = None,
    *,
    exact: bool = False,
) -> Iterator[OpenedDataset]:
    """One part of a data set. What was taken and what was left out go to the logger.

    Unless `exact`, "train" and "test" stand for whatever is best to train on and to score.
    """
    path, classes = Path(path), [classes] if isinstance(classes, str | int) else classes
    if format is not None and format not in FORMATS:
        raise ValueError(f"format must be one of {', '.join(FORMATS)}; got {format!r}")
    if not path.exists():
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))
    notes = Notes()
    with _unpacked(path, notes) as tree:

        def as_given(message: object) -> str:
            """Paths as the user wrote them, and inside an archive rather than its temporary copy."""
            top = path.parent if tree.file else path
            return str(message).replace(
                f"{tree.root}{os.sep}", os.path.join(top, "").removeprefix(f".{os.sep}")
            )

        try:
            dataset, summary = _load(tree, path, part, exact, [str(name) for name in classes], format, notes)
        except ValueError as error:
            raise ValueError(as_given(error)) from error.__cause__
        logger.info("%s: %s", path, summary)
        for warning in notes.warnings():
            logger.warning("%s", as_given(warning))
        yield dataset


@contextmanager
def _unpacked(path: Path, notes: Notes) -> Iterator[Tree]:
    if is_archive(path):
        with tempfile.TemporaryDirectory(prefix="pvqcv-") as scratch:
            folder = Path(scratch, path.name)
            folder.mkdir()
            unpack(path, folder, notes)
            yield Tree(folder)
    else:
        yield Tree(path)


def _load(
    tree: Tree, path: Path, name: str, exact: bool, classes: list[str], format: str | None, notes: Notes
) -> tuple[OpenedDataset, str]:
    format, layout = find_layout(tree, path, format)
    parts = Parts(layout.subsets, path, notes)
    if exact or name not in ("train", "test"):
        part = parts.named(name)
    elif tree.file and format != "yolo":
        part = parts.named(layout.subsets[0].name)
    else:
        part = parts.for_training() if name == "train" else parts.for_scoring()
    chosen = choose_classes(part.records, classes, notes.categories, lambda: parts.other_records(part), path)
    images = [labelled_image(record, chosen, notes) for record in part.records]

    occupied = {image.path for image in images if len(image.boxes) or len(image.ignored)}
    backgrounds = [
        each for each in backgrounds_of(part.subsets, layout.subsets, tree) if each not in occupied
    ]
    spare = set(backgrounds)
    dataset = OpenedDataset(
        images=[image for image in images if image.path not in spare],
        backgrounds=backgrounds,
        format=format,
        part=names_of(part.subsets),
        parts=tuple(dict.fromkeys(subset.split for subset in layout.subsets if subset.split)),
        has_validation=name == "train" and parts.has_validation_apart_from(part),
        is_of_people=all(map(is_person, chosen)),
        class_name=PERSON if all(map(is_person, chosen)) else display_name(chosen),
    )

    taken = _counts(
        image=len(dataset.images),
        object=sum(len(image.boxes) for image in images),
        ignored_region=sum(len(image.ignored) for image in images) or None,
        background=len(backgrounds) or None,
    )
    summary = f"format {format}, part {dataset.part}, class {class_names(chosen)}: {taken}"
    left_out = []
    taken_names = {subset.name for subset in part.subsets}
    if others := [subset for subset in layout.subsets if subset.name not in taken_names | {"all"}]:
        left_out.append(f"part {names_of(others)}")
    if count := sum(label.category not in chosen for record in part.records for label in record.labels):
        left_out.append(f"{_counts(object=count)} of other classes")
    return dataset, summary + (f" (left out: {'; '.join(left_out)})" if left_out else "")


def _counts(**counts: int | None) -> str:
    return ", ".join(
        f"{count:,} {noun.replace('_', ' ')}{'s' * (count != 1)}"
        for noun, count in counts.items()
        if count is not None
    )
