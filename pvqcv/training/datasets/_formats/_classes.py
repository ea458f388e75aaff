"""Choosing the classes to train on or to score."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from pathlib import Path

from pvqcv.detection._internal import MAX_CLASS_NAME

from ._records import Category, Record, identifier
from ._tree import fold

_PEOPLE = ("person", "persons", "people", "pedestrian", "pedestrians")


def choose_classes(
    records: Sequence[Record],
    names: Sequence[str],
    declared: Collection[Category],
    other_records: Callable[[], Sequence[Record]],
    path: Path,
) -> set[Category]:
    """Those that `names` ask for. Without any: people, or else the only class of the whole data set."""
    present = _present(records)
    if not present:
        raise ValueError(f"{path}: no object is labelled")
    chosen: set[Category] = set()
    for name in names:
        if not (found := _called(name, present | set(declared)) & present):
            raise ValueError(f"{path}: no object has the class {name!r}; there are {class_names(present)}")
        chosen |= found
    if chosen := chosen or set(filter(is_person, present)):
        return chosen
    everywhere = present if len(present) > 1 else present | _present(other_records())
    if any(map(is_person, (*declared, *everywhere))):
        raise ValueError(
            f"{path}: no person is labelled in this part; --class picks one of {class_names(present)}"
        )
    if len({fold(category.name) for category in everywhere}) > 1:
        raise ValueError(f"{path}: pick a class with --class; there are {class_names(everywhere)}")
    return present


def is_person(category: Category) -> bool:
    return any(name in _PEOPLE for name in _spellings(category))


def class_names(categories: Iterable[Category]) -> str:
    return ", ".join(sorted({category.name for category in categories}))


def display_name(categories: Iterable[Category]) -> str:
    """What a model calls them: one short line, without PASCAL 1.00's prefix."""
    name = " or ".join(sorted({re.sub("^PAS(?=[a-z])", "", category.name) for category in categories}))
    return "".join(filter(str.isprintable, name))[:MAX_CLASS_NAME].strip() or "object"


def _present(records: Sequence[Record]) -> set[Category]:
    return {label.category for record in records for label in record.labels}


def _spellings(category: Category) -> list[str]:
    """PASCAL 1.00 writes a walking person as PASpersonWalking."""
    family = re.match(r"PAS([a-z]+)", category.name)
    return [fold(category.name), *([family[1]] if family else [])]


def _called(name: str, categories: set[Category]) -> set[Category]:
    """A name comes before a number, as classes may be named by digits."""
    by_name = {category for category in categories if fold(name.strip()) in _spellings(category)}
    return by_name or {category for category in categories if category.number == identifier(name)}
