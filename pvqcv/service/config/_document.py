"""Editing a TOML file statement by statement, so that all else stays as it was typed.

tomlkit cannot rename a key in place, drops the comments of a value that it replaces, and writes inline
tables, to which no later line can add.
"""

import re
import tomllib
from collections.abc import Iterator
from typing import Any, NamedTuple

import tomlkit

Key = tuple[str, ...]

_STRING = r'''"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?\'{3,5}|"(?:\\.|[^"\\])*"|'[^']*\''''
_TOKEN = re.compile(rf"{_STRING}|#[^\n]*|[\[\]{{}}=\n]", re.DOTALL)


class _Statement(NamedTuple):
    """A table's header, a key with its value, or a line with neither."""

    text: str  # with its line's end
    table: Key
    key: Key | None = None  # in full; a header's is its table's
    value: slice | None = None  # within `text`

    @property
    def indent(self) -> str:
        return self.text[: len(self.text) - len(self.text.lstrip())]


class Document:
    def __init__(self, text: str) -> None:
        """It must be valid TOML."""
        self._statements = list(_statements(text.removesuffix("\n") + "\n"))

    def __str__(self) -> str:
        return "".join(each.text for each in self._statements)

    def open_up(self, key: Key) -> None:
        """Write any inline table at or above this key as dotted keys."""
        for old in self._statements:
            if old.key and old.value and key[: len(old.key)] == old.key:
                values = leaves(old.key, tomllib.loads(f"value = {old.text[old.value]}")["value"])
                self._replace(old, _comments(old) + "".join(_line(old, *each) for each in values))

    def set(self, key: Key, value: Any) -> None:
        if old := self._find(key):
            assert old.value
            inner = _comments(old._replace(text=old.text[: old.value.stop]))
            new = old.text[: old.value.start] + tomlkit.item(value).as_string() + old.text[old.value.stop :]
            self._replace(old, inner + new)
            return
        # After the last of its nearest relatives.
        places = [each for each in self._statements if each.key and key[: len(each.table)] == each.table]
        last = max(reversed(places), key=lambda each: _shared(key, each.key or ()))
        self._replace(last, last.text + _line(last, key, value))

    def add_table(self, key: Key) -> None:
        """At the end, unless its header is there."""
        self.open_up(key)
        if not any(each.key == key for each in self._statements):
            self._statements = list(_statements(f"{str(self).rstrip()}\n\n[{_key_text(key)}]\n"))

    def remove(self, key: Key) -> None:
        """With all that is below it. The comments stay."""
        texts = (
            _comments(each) if (each.key or ())[: len(key)] == key else each.text for each in self._statements
        )
        self._statements = list(_statements("".join(texts)))

    def rename(self, table: Key, names: dict[str, str]) -> None:
        """All at once, so two may swap."""
        texts = []
        for each in self._statements:
            if each.key and each.value and each.key[:-1] == table and each.key[-1] in names:
                key = _key_text((*table, names[each.key[-1]])[len(each.table) :])
                texts.append(f"{each.indent}{key} = {each.text[each.value.start :]}")
            else:
                texts.append(each.text)
        self._statements = list(_statements("".join(texts)))

    def _find(self, key: Key) -> _Statement | None:
        return next((each for each in self._statements if each.key == key and each.value), None)

    def _replace(self, old: _Statement, text: str) -> None:
        texts = (text if each == old else each.text for each in self._statements)
        self._statements = list(_statements("".join(texts)))


def _statements(text: str) -> Iterator[_Statement]:
    table: Key = ()
    start, depth, equals, comment = 0, 0, None, None
    for token in _TOKEN.finditer(text):
        depth += (token[0] in "[{") - (token[0] in "]}")
        if depth:
            continue
        if token[0] == "=":
            equals = token.start() - start
        elif token[0].startswith("#"):
            comment = token.start() - start
        elif token[0] == "\n":
            whole = text[start : token.end()]
            code = whole[:comment].rstrip()
            if equals is not None:
                value = slice(len(code) - len(code[equals + 1 :].lstrip()), len(code))
                yield _Statement(whole, table, table + _parsed_key(code[:equals]), value)
            elif code:
                table = _parsed_key(code.strip().strip("[]"))
                yield _Statement(whole, table, table)
            else:
                yield _Statement(whole, table)
            start, equals, comment = token.end(), None, None


def _parsed_key(text: str) -> Key:
    [(key, _)] = leaves((), tomllib.loads(f"{text} = 0"))
    return key


def leaves(key: Key, value: Any) -> list[tuple[Key, Any]]:
    if not isinstance(value, dict):
        return [(key, value)]
    return [leaf for name, each in value.items() for leaf in leaves((*key, name), each)]


def _shared(one: Key, other: Key) -> int:
    return sum(one[:length] == other[:length] for length in range(1, len(one) + 1))


def _key_text(key: Key) -> str:
    return ".".join(tomlkit.key(each).as_string() for each in key)


def _line(beside: _Statement, key: Key, value: Any) -> str:
    return f"{beside.indent}{_key_text(key[len(beside.table) :])} = {tomlkit.item(value).as_string()}\n"


def _comments(statement: _Statement) -> str:
    """Each on a line of its own."""
    return "".join(f"{statement.indent}{each}\n" for each in _TOKEN.findall(statement.text) if each[0] == "#")
