"""Results in COCO's format, under the image and category ids of the user's annotations."""

import json
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path, PurePosixPath

from pvqcv.core._internal import read_json
from pvqcv.media._internal import Source, Unreadable

from ._records import Format, Record, corner_and_size

Id = int | str
_Listed = tuple[tuple[str, ...], Id]  # the parts of an image's file name, and its id

_FIRST_ID = 1  # person in COCO itself, and the only class of most other sets


def coco_format(
    sources: Sequence[Source],
    annotations: str | None,
    category: str | None,
    class_name: str,
    notify: Callable[[str], None],
) -> Format[Record]:
    """Raises ValueError unless the inputs are images with an id each, and the category is known."""
    images = [source for source in sources if not isinstance(source, Unreadable)]
    if video := next((source for source in images if not (source.is_still or source.is_paged)), None):
        raise ValueError(f"COCO results are for images, and {video.name} is not one")
    paged = {source.name for source in images if source.is_paged}
    for name in sorted(paged):
        notify(f"{name} has several pages, and the COCO results hold only its first")
    if annotations is None:
        if category is not None and not category.isdecimal():
            raise ValueError(f"the category {category!r} needs an annotation file to look its id up in")
        category_id: Id = _FIRST_ID if category is None else int(category)
        image_ids = {source.name: _id_from_name(source.name) for source in images}
    else:
        listed, categories = _read_annotations(annotations)
        category_id = _category_id(categories, category, class_name, annotations)
        image_ids = _listed_ids(images, listed, annotations, notify)
    _check_distinct(image_ids)

    def entries(record: Record) -> str:
        if record.source not in image_ids or (record.source in paged and record.frame):
            return ""
        ids = {"image_id": image_ids[record.source], "category_id": category_id}
        return ",".join(
            "\n" + json.dumps({**ids, "bbox": corner_and_size(box), "score": score})
            for box, score in zip(record.boxes, record.scores, strict=True)
        )

    return Format(entries, header="[", separator=",", footer="\n]\n")


def check_holds_no_annotations(path: Path) -> None:
    """Catch `--coco instances.json`. Results are a list, and annotations an object."""
    if path.is_file():
        with path.open("rb") as stream:
            if re.match(rb"[^\[]*\{", stream.read(64)):
                raise ValueError(f"{path} may hold annotations, so results will not be written to it")


def _id_from_name(name: str) -> Id:
    stem = Path(name).stem
    number = re.fullmatch(r"(?:COCO_\w+_)?([0-9]+)", stem)
    return int(number[1]) if number else stem


def _read_annotations(path: str) -> tuple[list[_Listed], dict[Id, str]]:
    content = read_json(Path(path))
    try:
        images = [
            (PurePosixPath(image["file_name"].replace("\\", "/")).parts, image["id"])
            for image in content["images"]
        ]
        categories = {category["id"]: str(category["name"]) for category in content["categories"]}
    except (KeyError, TypeError, AttributeError):
        raise ValueError(
            f"{path}: COCO annotations need images with an id and a file_name, "
            "and categories with an id and a name"
        ) from None
    return images, categories


def _category_id(categories: dict[Id, str], category: str | None, class_name: str, path: str) -> Id:
    if category is None and len(categories) == 1:
        return next(iter(categories))
    category = category or class_name
    matches = [key for key, name in categories.items() if name.casefold() == category.casefold()]
    matches = matches or [key for key in categories if str(key) == category]
    if len(matches) != 1:
        choices = ", ".join(f"{key} ({name})" for key, name in categories.items())
        raise ValueError(
            f"{path} has no single category {category!r}; give --coco-category one of: {choices}"
        )
    return matches[0]


def _listed_ids(
    images: Sequence[Source], listed: list[_Listed], path: str, notify: Callable[[str], None]
) -> dict[str, Id]:
    by_stem = defaultdict(list)  # images are often converted after they were labelled
    for parts, image_id in listed:
        by_stem[PurePosixPath(*parts).stem].append((parts, image_id))
    ids, left_out = {}, []
    for source in images:
        file = Path(source.name).absolute()
        ranked = sorted(
            ((_path_similarity(file.parts, parts), image_id) for parts, image_id in by_stem[file.stem]),
            key=lambda match: match[0],
            reverse=True,
        )
        if len(ranked) > 1 and ranked[0][0] == ranked[1][0]:
            raise ValueError(f"{source.name} could be image {ranked[0][1]} or {ranked[1][1]} of {path}")
        if ranked:
            ids[source.name] = ranked[0][1]
        else:
            left_out.append(source.name)
    if left_out and not ids:
        raise ValueError(f"{path} lists none of the images, such as {left_out[0]}")
    if left_out:  # pycocotools refuses results for an image that it does not know
        notify(f"The COCO results leave out {len(left_out)} that {path} does not list, such as {left_out[0]}")
    return ids


def _path_similarity(file: tuple[str, ...], listed: tuple[str, ...]) -> tuple[int, bool, int]:
    """Folders in common, counted from the file upwards; then the same suffix; then the shorter path."""
    shared = 0
    for ours, theirs in zip(reversed(file[:-1]), reversed(listed[:-1]), strict=False):
        if ours != theirs:
            break
        shared += 1
    return shared, file[-1] == listed[-1], -len(listed)


def _check_distinct(image_ids: dict[str, Id]) -> None:
    owners: dict[str, str] = {}
    for name, image_id in image_ids.items():
        if (owner := owners.setdefault(repr(image_id), name)) != name:
            raise ValueError(f"{owner} and {name} would both get the COCO image id {image_id!r}")
