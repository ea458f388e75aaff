"""YOLO's text: a line of class, centre and size for each object, as fractions of the image."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pvqcv.core._internal import read_text

from ._records import Label, Record, numbers
from ._tree import Tree

_NAME_LISTS = ("classes.txt", "labels.txt")
_ROUNDING = 0.01


def is_yolo(path: Path, tree: Tree) -> bool:
    return path.name.lower() not in _NAME_LISTS and (
        "labels" in tree.folders_of(path) or tree.has_image_beside(path)
    )


def yolo_settings(tree: Tree) -> tuple[Path, dict[str, Any]] | None:
    """The data set's YAML file and its content, if it has one."""
    for path in [tree.file] if tree.file else tree.files(".yaml", ".yml"):
        import yaml

        try:
            content = yaml.safe_load(read_text(path))
        except (yaml.YAMLError, RecursionError) as error:
            raise ValueError(f"{path}: the YAML is damaged: {error}") from None
        if isinstance(content, dict) and ("names" in content or "train" in content):
            return path, content
    return None


def class_names(tree: Tree) -> dict[str, str]:
    settings = yolo_settings(tree)
    names = settings[1].get("names") if settings else None
    if not isinstance(names, dict | list):
        lists = [
            path
            for path in tree.files(".txt", ".names")
            if path.suffix == ".names" or path.name.lower() in _NAME_LISTS
        ]
        names = [line for line in read_text(lists[0]).split("\n") if line.strip()] if lists else []
    return {
        str(key): str(name).strip()
        for key, name in (names.items() if isinstance(names, dict) else enumerate(names))
    }


def listed_images(tree: Tree, parts: Sequence[str]) -> list[Path] | None:
    """The images of the first of `parts` that the YAML file names, by folders or by lists."""
    path, content = yolo_settings(tree) or (tree.root, {})
    entries = next((content[part] for part in parts if content.get(part)), None)
    if entries is None:
        return None
    images = []
    for entry in map(str, entries if isinstance(entries, list) else [entries]):
        # `path` is often from another machine, and some exporters start entries with a needless "../".
        tries = (
            path.parent / str(content.get("path") or "") / entry,
            path.parent / entry.removeprefix("../"),
            path.parent / entry,
        )
        if not (found := next((each for each in tries if each.exists()), None)):
            raise ValueError(f"{path}: {entry} does not exist")
        if found.is_dir():
            images += Tree(found).images
        else:
            names = (line.strip().replace("\\", "/") for line in read_text(found).split("\n"))
            images += [tree.find_image(found, (name,)) for name in names if name]
    return images


def label_file_for(image: Path) -> Path:
    """Beside the image, or else where its last folder named images is named labels."""
    parts = list(image.with_suffix(".txt").parts)
    folders = [number for number, part in enumerate(parts[:-1]) if part.lower() in ("images", "jpegimages")]
    if folders and not Path(*parts).exists():
        parts[folders[-1]] = "labels"
    return Path(*parts)


def read_yolo(path: Path, image: Path, names: dict[str, str]) -> Record:
    """A missing file is YOLO's way to say that an image holds nothing."""
    labels = []
    for number, line in enumerate(read_text(path).split("\n") if path.exists() else [], 1):
        if line.strip() and not line.lstrip().startswith("#"):
            where = f"{path}, line {number}"
            kind, x, y, width, height = numbers(line.split(), 5, where)
            if not (kind.is_integer() and kind >= 0):
                raise ValueError(f"{where}: the class must be a whole number from 0; got {kind:g}")
            if not all(-_ROUNDING <= value <= 1 + _ROUNDING for value in (x, y, width, height)):
                raise ValueError(
                    f"{where}: the box must be in fractions of the image, 0 to 1; got {line.strip()}"
                )
            key, box = str(int(kind)), (x - width / 2, y - height / 2, x + width / 2, y + height / 2)
            labels.append(Label(where, (names.get(key, key), key), box))
    return Record(path, (), labels, fractions=True, image=image)
