"""What lists a YOLO data set's subsets and classes: Ultralytics' YAML file, or Darknet's .data file."""

import re
from pathlib import Path
from typing import Any, NamedTuple

from pvqcv.core._internal import parse_yaml, read_text

from ._per_image import lines_of
from ._records import identifier
from ._splits import split_mentioned, split_named
from ._tree import Tree, components, is_absolute, is_image_name

INDEX_SUFFIXES = (".yaml", ".yml", ".data")
NAME_LISTS = ("classes.txt", "labels.txt", "_darknet.labels")

_INDEX_KEY = re.compile(r"""^[ \t{]*["']?(names|nc|train|val\w*)["']?\s*[:=]""", re.MULTILINE | re.IGNORECASE)
_DARKNET_LINE = re.compile(r"^[ \t]*(\w[\w -]*?)[ \t]*=[ \t]*(.*?)[ \t]*(?:[ \t]#.*)?$", re.MULTILINE)
_USUAL_NAMES = ("data", "dataset", "obj")
_NOT_SUBSETS = ("path", "names", "nc", "classes", "backup", "download", "labels", "results", "map")


class Index(NamedTuple):
    path: Path
    bases: list[Path]  # what its paths may start from, the documented one first
    entries: dict[str, list[str]]  # for each subset, its folders and lists of images
    names: dict[str, str] | Path | None  # of the classes by number, or their file
    has_keypoints: bool = False


def find_index(tree: Tree) -> Index | None:
    """The named file, or else the index nearest the top."""
    if tree.file:
        return _read_index(tree.file, tree) if tree.file.suffix.lower() in INDEX_SUFFIXES else None
    found = [
        index
        for path in tree.files(*INDEX_SUFFIXES)
        if _INDEX_KEY.search(read_text(path)) and (index := _read_index(path, tree))
    ]

    def rank(index: Index) -> tuple[bool, int, bool, bool]:
        is_here = any(
            resolve(entry, index.bases, tree) for entries in index.entries.values() for entry in entries
        )
        return (
            not is_here,
            len(index.path.parts),
            index.path.suffix == ".data",
            index.path.stem not in _USUAL_NAMES,
        )

    found.sort(key=rank)
    if len(found) > 1 and rank(found[0]) == rank(found[1]) and found[0][1:] != found[1][1:]:
        raise ValueError(f"{tree.root}: name one of {found[0].path} and {found[1].path}")
    return found[0] if found else None


def _read_index(path: Path, tree: Tree) -> Index | None:
    text = read_text(path)
    if path.suffix.lower() == ".data":
        content: Any = {key: value.strip("\"'") or None for key, value in _DARKNET_LINE.findall(text)}
    else:
        try:
            content = parse_yaml(text)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
    if not isinstance(content, dict):
        return None
    entries = {
        str(key): paths
        for key, value in content.items()
        if key not in _NOT_SUBSETS and (paths := _paths(value)) and _is_subset(str(key), paths)
    }
    if not (entries or "names" in content):
        return None
    bases = [path.parent]
    if top := "".join(_paths(content.get("path"))[:1]):
        # Ultralytics starts a relative `path` from its datasets folder, or else from the working one.
        starts = [path.parent, path.parent / "datasets", path.parent.parent, path.parent.parent / "datasets"]
        if found := resolve(top, [*starts, Path.cwd()], tree, shorten=False):
            bases.insert(0, found)
    if path.suffix.lower() == ".data":
        bases.append(path.parent.parent)  # Darknet runs one folder above its cfg and data
    return Index(
        path, bases, entries, _names(content.get("names"), path, bases, tree), "kpt_shape" in content
    )


def _paths(value: object) -> list[str]:
    values = value if isinstance(value, list) else [value]
    return [each.strip() for each in values if isinstance(each, str) and each.strip()]


def _is_subset(key: str, paths: list[str]) -> bool:
    """CVAT writes each subset's own name as a key, with a list of images."""
    if paths[0].lower() in ("true", "false"):  # the settings of a training run
        return False
    return bool(split_named(key) or key.lower() == "test-dev") or paths[0].lower().endswith(".txt")


def _names(value: object, path: Path, bases: list[Path], tree: Tree) -> dict[str, str] | Path | None:
    if isinstance(value, str):
        return resolve(value, bases, tree)
    if not isinstance(value, dict | list):
        return None
    names = value if isinstance(value, dict) else dict(enumerate(value))
    if not all(isinstance(name, str) for name in names.values()):
        raise ValueError(f"{path}: names must give one name for each class")
    return {identifier(number): name.strip() for number, name in names.items()}


def names_file(tree: Tree) -> Path | None:
    found = [path for path in tree.files(".names", *NAME_LISTS) if is_names_file(path)]
    return min(found, key=lambda path: len(path.parts), default=None)


def is_names_file(path: Path) -> bool:
    return path.suffix.lower() == ".names" or path.name.lower() in NAME_LISTS


def resolve(written: str, bases: list[Path], tree: Tree, *, shorten: bool = True) -> Path | None:
    """A path of an index. Its first folders may be another machine's, or the needless "../" of Roboflow."""
    names = components(written)
    if is_absolute(written) and (found := tree.find(Path(tree.root.anchor), names)):
        return found
    for start in range(max(len(names), 1) if shorten else 1):
        if start and split_named(names[start - 1]):
            break  # val/images is not images
        if found := next(filter(None, (tree.find(base, names[start:]) for base in bases)), None):
            return found
    return None


def image_lists(tree: Tree) -> dict[str, list[str]]:
    """Darknet's train.txt and the like, for a data set that came without its .data file."""
    entries: dict[str, list[str]] = {}
    for path in tree.files(".txt"):
        if split_mentioned(path.stem) and (lines := lines_of(path)) and is_image_name(lines[0]):
            entries.setdefault(path.stem, []).append(str(path))
    return entries
