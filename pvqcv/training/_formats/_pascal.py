"""PASCAL Annotation Version 1.00 text, as INRIA and Penn-Fudan have it, and PASCAL VOC's XML."""

import re
from pathlib import Path
from xml.etree import ElementTree

from pvqcv.core._internal import read_text

from ._records import Label, Record, numbers

_FLAGS = re.IGNORECASE | re.MULTILINE
_SIGN = re.compile(r"PASCAL\s+Annotation|^\W*(Image\s+filename|Bounding\s+box\s+for)", _FLAGS)
_FILENAME = re.compile(r'^\s*Image\s+filename\s*:\s*"(.*)"', _FLAGS)
_SIZE = re.compile(r"^\s*Image\s+size[^:\n]*:\s*(\d+)\s*x\s*(\d+)", _FLAGS)
_COUNT = re.compile(r"^\s*Objects\s+with\s+ground\s+truth\s*:\s*(\d+)", _FLAGS)
_ORIGIN = re.compile(r"Top\s+left\s+pixel[^:\n]*:\s*\(\s*(\d+)\s*,\s*(\d+)\s*\)", _FLAGS)
_BOX_LINE = re.compile(r"\s*Bounding\s+box", _FLAGS)
_BOX = re.compile(r'"(.*?)".*:\s*\((.*?),(.*?)\)\s*-\s*\((.*?),(.*?)\)\s*$')


def is_pascal_text(path: Path) -> bool:
    text = read_text(path)
    return bool(_SIGN.search(text[:2000])) and path.stem.lower() != "readme"


def read_pascal_text(path: Path) -> list[Record]:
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
            labels.append(Label(where, (box[1],), (x1 - left, y1 - top, x2 - left + 1, y2 - top + 1)))
    if count and int(count[1]) != len(labels):
        raise ValueError(f"{path}: {count[1]} objects are declared, but {len(labels)} have a bounding box")
    names = _own_name_first(path, name[1] if name else "")
    return [Record(path, names, labels, (int(size[1]), int(size[2])) if size else None)]


def is_voc(path: Path) -> bool:
    return bool(re.search(r"<annotation[\s>]", read_text(path)[:2000]))


def read_voc(path: Path) -> list[Record]:
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", read_text(path), flags=re.DOTALL))
    except ElementTree.ParseError as error:
        raise ValueError(f"{path}: the XML is damaged: {error}") from None
    labels = []
    for number, item in enumerate(root.findall("object"), 1):
        where = f"{path}, object {number}"
        x1, y1, x2, y2 = numbers(
            [item.findtext(f"bndbox/{side}") for side in ("xmin", "ymin", "xmax", "ymax")], 4, where
        )
        difficult = item.findtext("difficult", "").strip().lower() in ("1", "true")
        labels.append(Label(where, (item.findtext("name", "").strip(),), (x1 - 1, y1 - 1, x2, y2), difficult))
    width, height = numbers(
        [root.findtext(f"size/{side}", "").strip() or 0 for side in ("width", "height")], 2, str(path)
    )
    names = _own_name_first(path, root.findtext("filename", "").strip())
    return [Record(path, names, labels, (width, height) if width and height else None)]


def _own_name_first(path: Path, written: str) -> tuple[str, ...]:
    """Renaming a pair of files leaves the old name inside, so the file's own name counts for more."""
    written = written.replace("\\", "/")
    return (written,) if Path(written).stem == path.stem else (path.name, *filter(None, [written]))
