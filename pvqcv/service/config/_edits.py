"""The changes that the page makes to the TOML file. Each takes its text, and gives the new text."""

from typing import Any

from pvqcv.core._internal import parse_toml

from ._document import Document, Key, leaves
from ._schema import Renames, Shapes


class _Edit:
    """It makes each change in the text and in the parsed values too, so that the result can be checked."""

    def __init__(self, text: str, *opened: Key) -> None:
        self._document, self.values = Document(text), dict(leaves((), parse_toml(text)))
        for key in opened:
            self._document.open_up(key)

    def set(self, key: Key, value: Any) -> None:
        if self.values.get(key) != value:
            if not any(each[:2] == key[:2] for each in self.values):
                self._document.add_table(key[:2])
            self._document.open_up(key[:-1])
            self._document.set(key, value)
            self.values[key] = value

    def remove(self, key: Key) -> None:
        self._document.open_up(key)
        self._document.remove(key)
        self.values = {each: value for each, value in self.values.items() if each[: len(key)] != key}

    def rename(self, table: Key, names: dict[str, str]) -> None:
        self._document.rename(table, names)
        self.values |= {(*table, new): self.values.pop((*table, old)) for old, new in names.items()}

    def keep_in_areas(self, camera: str, names: dict[str, str]) -> None:
        """Of that camera's lines, only these stay in the areas, under their new names."""
        for key, lines in list(self.values.items()):
            if key[0] == "areas" and key[2:] == ("lines", camera):
                if kept := [names[each] for each in lines if each in names]:
                    self.set(key, kept)
                elif sum(each[:3] == key[:3] for each in self.values) > 1:
                    self.remove(key)
                else:
                    raise ValueError(f"the area {key[1]} would have no line left; change or delete it first")

    def text(self) -> str:
        text = str(self._document).lstrip("\n")
        if dict(leaves((), parse_toml(text))) != self.values:
            raise ValueError(
                "the configuration's layout cannot be edited safely; make the change in the file"
            )
        return text


def with_shapes(text: str, camera: str, before: Shapes, after: Shapes, renames: Renames) -> str:
    edit = _Edit(text, *(("cameras", camera, type_) for type_ in after))
    for type_, wanted in after.items():
        table, moves = ("cameras", camera, type_), renames[type_]
        names = {
            name: name for name in before[type_] if name in wanted and name not in moves.values()
        } | moves
        for name in before[type_].keys() - names.keys():
            edit.remove((*table, name))
        edit.rename(table, moves)
        unmoved = {new for old, new in names.items() if before[type_][old] == wanted[new]}
        for name, numbers in wanted.items():
            if name not in unmoved:
                edit.set((*table, name), numbers)
        if type_ == "lines":
            edit.keep_in_areas(camera, names)
    return edit.text()


def with_camera(text: str, camera: str, keys: dict[str, Any] | None) -> str:
    """Add it, or set these keys. Without any, remove it. A key whose value is None is removed."""
    edit = _Edit(text, ("cameras", camera))
    if keys is None:
        edit.keep_in_areas(camera, {})
        edit.remove(("cameras", camera))
    for name, value in (keys or {}).items():
        key = "cameras", camera, name
        edit.remove(key) if value is None else edit.set(key, value)
    return edit.text()


def with_area(text: str, area: str, keys: dict[str, Any] | None) -> str:
    """It gets these keys and no others. Without any, it is removed."""
    table = "areas", area
    edit, wanted = _Edit(text, (*table, "lines")), dict(leaves(table, keys or {}))
    for key, value in wanted.items():
        edit.set(key, value)
    for key in (
        [each for each in edit.values if each[:2] == table and each not in wanted] if keys else [table]
    ):
        edit.remove(key)
    return edit.text()
