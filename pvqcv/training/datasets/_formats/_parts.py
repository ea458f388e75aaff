"""Choosing the subsets that a command takes, so that no image is both trained on and scored."""

import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ._records import IncompleteError, Notes, Record, Subset
from ._splits import split_mentioned, split_named
from ._tree import fold


class Part(NamedTuple):
    subsets: list[Subset]
    records: list[Record]


class Parts:
    def __init__(self, subsets: Sequence[Subset], path: Path, notes: Notes) -> None:
        self._subsets, self._path, self._notes = subsets, path, notes

    def named(self, name: str) -> Part:
        """A split, or a subset by its own name."""
        chosen = [subset for subset in self._subsets if fold(subset.name) == fold(name)]
        if not chosen and name.isalpha() and (split := split_named(name)):
            chosen = self._of_split(split)
        if not chosen:
            raise ValueError(f"{self._path}: there is no part {name!r}; there are {names_of(self._subsets)}")
        return self._read(chosen, self._notes)

    def for_scoring(self) -> Part:
        if part := self._held_out(self._notes):
            self._check_nothing_is_borrowed(part)
            return part
        training = self._training_subsets()
        if rest := self._of_split(None):
            part = self._read(rest, self._notes)
            if records := _without(part.records, self._quietly(training)):
                return part._replace(records=records)
        if not any(subset.is_listed for subset in training):
            raise ValueError(
                f"{self._path}: there is no test or val part; --part picks one of {names_of(self._subsets)}"
            )
        # CVAT lists a task without subsets as training data.
        self._notes.remarks.append("the only part is for training, so a model trained on it scores too well")
        return self._read(training, self._notes)

    def for_training(self) -> Part:
        subsets = self._training_subsets() or self._of_split(None)
        if not subsets:
            raise ValueError(
                f"{self._path}: there is no trainval or train part; to use another, name its folder or file"
            )
        part = self._read(subsets, self._notes)
        try:
            held_out = self._held_out(Notes())
        except ValueError as error:
            self._notes.remarks.append(f"the held-out part cannot be read, so it may share images: {error}")
            return part
        records = _without(part.records, held_out.records if held_out else [])
        if held_out and not records:
            self._notes.remarks.append(
                f"every image is in {names_of(held_out.subsets)} too, so it will score too well"
            )
        elif held_out and len(records) < len(part.records):
            count = len(part.records) - len(records)
            self._notes.remarks.append(
                f"left out the {count:,} images that are in {names_of(held_out.subsets)} too"
            )
        return part._replace(records=records or part.records)

    def has_validation_apart_from(self, part: Part) -> bool:
        if any(subset.split == "val" for subset in part.subsets):
            return False
        validation = self._quietly(self._of_split("val"))
        return bool(validation) and len(_without(validation, part.records)) == len(validation)

    def other_records(self, part: Part) -> list[Record]:
        others = [subset for subset in self._subsets if subset not in part.subsets]
        return [record for subset in others for record in self._quietly([subset])]

    def _check_nothing_is_borrowed(self, part: Part) -> None:
        """A COCO file may be cut from a training folder, or its own folder may be gone."""
        suspects = [
            record
            for record in part.records
            if record.source.suffix.lower() == ".json"
            and split_mentioned(record.image.parent.name) == "train"
        ]
        if suspects and not _without(suspects, self._quietly(self._of_split("train"))):
            source, image = suspects[0][:2]
            raise ValueError(
                f"{source}: its image {image.name} is missing, or else is the training image {image}"
            )

    def _of_split(self, split: str | None) -> list[Subset]:
        return [subset for subset in self._subsets if subset.split == split]

    def _training_subsets(self) -> list[Subset]:
        """Each of VOC's years gives its trainval, or else its train."""
        whole = {subset.source.parent for subset in self._of_split("trainval")}
        return [
            subset
            for subset in self._subsets
            if subset.split == "trainval" or (subset.split == "train" and subset.source.parent not in whole)
        ]

    def _held_out(self, notes: Notes) -> Part | None:
        """Benchmarks often withhold their test labels."""
        incomplete = None
        for split in ("test", "val"):
            if subsets := self._of_split(split):
                try:
                    return self._read(subsets, notes)
                except IncompleteError as error:
                    notes.remarks.append(f"passed over the {split} part: {error}")
                    incomplete = error
        if incomplete and notes is self._notes:
            raise incomplete
        return None

    def _quietly(self, subsets: list[Subset]) -> list[Record]:
        """The records of a part that was not asked for, whose flaws must not stop the command."""
        try:
            return [record for subset in subsets for record in subset.read(Notes())]
        except ValueError:
            return []

    def _read(self, subsets: list[Subset], notes: Notes) -> Part:
        files = [subset for subset in subsets if subset.source.suffix.lower() == ".json"]
        if max(Counter(subset.source.parent for subset in files).values(), default=0) > 1:
            choices = ", ".join(str(subset.source) for subset in files)
            raise ValueError(f"{self._path}: name one of {choices}")
        records: dict[Path, Record] = {}
        labelled, errors = [], []
        for subset in subsets:
            try:
                found = subset.read(notes)
            except IncompleteError as error:
                errors.append(error)
                continue
            labelled.append(subset)
            for record in found:
                _add(records, record)
        if not labelled:
            raise errors[0]
        notes.remarks += [f"passed over {error}" for error in errors]
        return Part(labelled, list(records.values()))


def names_of(subsets: Sequence[Subset]) -> str:
    names = list(dict.fromkeys(subset.name for subset in subsets))
    return ", ".join(names[:8]) + (f" and {len(names) - 8:,} more" if len(names) > 8 else "")


def _add(records: dict[Path, Record], record: Record) -> None:
    """An image that is listed twice counts once."""
    first = records.setdefault(record.image, record)
    if first is not record:
        if first.source != record.source and first.source.suffix.lower() != ".json":
            raise ValueError(
                f"{first.source} and {record.source} both label {record.image}; is an image missing?"
            )
        known = {label[1:] for label in first.labels}
        first.labels.extend(label for label in record.labels if label[1:] not in known)


def _without(records: list[Record], others: list[Record]) -> list[Record]:
    if not others:
        return records
    taken = {_identity(record.image) for record in others}
    return [record for record in records if _identity(record.image) not in taken]


def _identity(path: Path) -> tuple[int, int]:
    status = os.stat(path)
    return status.st_dev, status.st_ino
