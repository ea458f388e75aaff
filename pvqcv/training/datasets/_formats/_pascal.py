"""PASCAL Annotation Version 1.00 text, as INRIA and Penn-Fudan have it, and PASCAL VOC's XML."""

import codecs
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from pvqcv.core._internal import read_text

from ._locate import Locator
from ._pairing import pair_with_images
from ._per_image import per_image_layout
from ._records import Category, Label, Layout, Notes, Record, is_true, numbers
from ._tree import Tree, fold

_FLAGS = re.IGNORECASE | re.MULTILINE
_SIGN = re.compile(r"PASCAL\s+Annotation|^\W*(Image\s+filename|Bounding\s+box\s+for)", _FLAGS)
_FILENAME = re.compile(r'^\s*Image\s+filename\s*:\s*"(.*)"', _FLAGS)
_SIZE = re.compile(r"^\s*Image\s+size[^:\n]*:\s*(\d+)\s*x\s*(\d+)", _FLAGS)
_COUNT = re.compile(r"^\s*Objects\s+with\s+ground\s+truth\s*:\s*(\d+)", _FLAGS)
_ORIGIN = re.compile(r"Top\s+left\s+pixel[^:\n]*:\s*\(\s*(\d+)\s*,\s*(\d+)\s*\)", _FLAGS)
_BOX_LINE = re.compile(r"\s*Bounding\s+box", _FLAGS)
_BOX = re.compile(r'"(.*?)".*:\s*\((.*?),(.*?)\)\s*-\s*\((.*?),(.*?)\)\s*$')
_CODE_PAGE = re.compile(rb"""\s*<\?xml[^>]*encoding=["'](?!utf)([\w.-]+)""", re.IGNORECASE)
_VOC_ROOT = re.compile(r"<([\w.-]+:)?annotation[\s>/]", re.IGNORECASE)


class _Parsed(NamedTuple):
    image_name: str
    labels: list[Label]
    size: tuple[float, float] | None


def pascal_layout(tree: Tree) -> Layout | None:
    return _layout(tree, ".txt", is_pascal_text, _parse_text)


def voc_layout(tree: Tree) -> Layout | None:
    return _layout(tree, ".xml", _is_voc, _parse_xml)


def _layout(
    tree: Tree, suffix: str, is_label: Callable[[Path], bool], parse: Callable[[Path], _Parsed]
) -> Layout | None:
    candidates = [tree.file] if tree.file else tree.files(suffix)
    files = [path for path in candidates if tree.file or is_label(path)]
    if not files:
        return None
    # A label file that is emptied or garbled must be an error, and not pass for some other file.
    folders, known = {path.parent for path in files}, set(files)
    if others := [path for path in candidates if path.parent in folders and path not in known]:
        stems = {stem for folder in tree.folders for stem in tree.listing(folder).images_by_stem}
        if garbled := [path for path in others if fold(path.stem) in stems]:
            raise ValueError(f"{garbled[0]}: not in the format of the label files beside it")
    return per_image_layout(tree, files, partial(_read, parse, Locator(tree, folders)))


def _read(
    parse: Callable[[Path], _Parsed], locator: Locator, files: Sequence[Path], is_listed: bool, notes: Notes
) -> list[Record]:
    parsed = list(map(parse, files))
    pairs = pair_with_images(files, [each.image_name for each in parsed], locator, is_listed, notes)
    return [
        Record(files[number], image, parsed[number].labels, parsed[number].size) for number, image in pairs
    ]


def is_pascal_text(path: Path) -> bool:
    return path.stem.lower() != "readme" and bool(_SIGN.search(read_text(path)[:2000]))


def _parse_text(path: Path) -> _Parsed:
    text = read_text(path)
    origin, size, name, count = (pattern.search(text) for pattern in (_ORIGIN, _SIZE, _FILENAME, _COUNT))
    left, top = (int(origin[1]), int(origin[2])) if origin else (1, 1)
    labels = []
    for number, line in enumerate(text.split("\n"), 1):
        if _BOX_LINE.match(line):
            where = f"{path}, line {number}"
            if not (box := _BOX.search(line)):
                raise ValueError(
                    f'{where}: expected "label" ... : (x, y) - (x, y); got {line.strip()[:120]!r}'
                )
            x1, y1, x2, y2 = numbers(box.groups()[1:], 4, where)
            labels.append(Label(where, Category(box[1]), (x1 - left, y1 - top, x2 - left + 1, y2 - top + 1)))
    if count and int(count[1]) != len(labels):
        raise ValueError(f"{path}: {count[1]} objects are declared, but {len(labels)} have a bounding box")
    return _Parsed(name[1] if name else "", labels, (int(size[1]), int(size[2])) if size else None)


def _read_xml(path: Path) -> str:
    """In the code page that it declares, which ElementTree cannot do for Chinese or Japanese."""
    with suppress(LookupError):
        if declared := _CODE_PAGE.match(path.read_bytes()):
            return read_text(path, [codecs.lookup(declared[1].decode()).name])
    return read_text(path)


def _is_voc(path: Path) -> bool:
    """Its first element is <annotation>. CVAT's own XML starts with <annotations>."""
    text = re.sub(r"<!--.*?(-->|\Z)", "", _read_xml(path), flags=re.DOTALL)
    first = re.search(r"<\w", text)
    return bool(first and _VOC_ROOT.match(text, first.start()))


def _parse_xml(path: Path) -> _Parsed:
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", _read_xml(path), flags=re.DOTALL))
    except ElementTree.ParseError as error:
        raise ValueError(f"{path}: the XML is damaged: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].lower()  # without its namespace
    labels = []
    for number, item in enumerate(root.iter("object"), 1):
        where = f"{path}, object {number}"
        x1, y1, x2, y2 = numbers(
            [item.findtext(f"bndbox/{side}") for side in ("xmin", "ymin", "xmax", "ymax")], 4, where
        )
        category = Category(item.findtext("name", "").strip())
        labels.append(Label(where, category, (x1 - 1, y1 - 1, x2, y2), is_true(item.findtext("difficult"))))
    width, height = numbers(
        [root.findtext(f"size/{side}", "").strip() or 0 for side in ("width", "height")], 2, str(path)
    )
    return _Parsed(
        root.findtext("filename", "").strip(), labels, (width, height) if width and height else None
    )
