"""Parsing users' JSON, TOML and YAML. Whatever is wrong with one is a ValueError of one line, and quick."""

import json
import re
from pathlib import Path
from typing import Any

from ._text import read_text

MAX_DEPTH = 64
MAX_YAML_VALUES = 1_000_000

_TOO_DEEP = "it is nested too deeply"
_KEY_PART = r"""(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')"""
_LONG_DOTTED_KEY = re.compile(rf"(?:\.[ \t]*+{_KEY_PART}[ \t]*+){{{MAX_DEPTH}}}")
_MANY_BRACKETS = re.compile(rf"(?:[\[{{]\s*+){{{MAX_DEPTH}}}")


def read_json(path: Path) -> Any:
    text = read_text(path)
    try:
        return json.loads(text)
    except RecursionError:
        raise ValueError(f"{path}: the JSON is refused: {_TOO_DEEP}") from None
    except ValueError as error:
        raise ValueError(f"{path}: not valid JSON, so damaged or cut off: {error}") from None


def parse_toml(text: str) -> dict[str, Any]:
    import tomllib

    try:
        if _LONG_DOTTED_KEY.search(text):  # tomllib's time and memory grow with the square of its length
            raise RecursionError
        content = tomllib.loads(text)
        _expanded_size(content, {}, 0)
    except RecursionError:
        raise ValueError(f"the TOML is refused: {_TOO_DEEP}") from None
    return content


def parse_yaml(text: str) -> Any:
    """Lists, dicts, strings and None. Scalars stay text, so a class named "no" keeps its name."""
    import yaml

    class Loader(yaml.BaseLoader):
        def construct_scalar(self, node: Any) -> Any:
            is_null = node.style is None and node.value in ("", "~", "null", "Null", "NULL")
            return None if is_null else super().construct_scalar(node)

    try:
        if _MANY_BRACKETS.search(text):  # PyYAML's scanner takes seconds to get that far
            raise RecursionError
        content = yaml.load(text, Loader)  # an alias shares its anchor's object, so this expands nothing
        if _expanded_size(content, {}, 0) > MAX_YAML_VALUES:
            raise ValueError(f"the YAML is refused: its aliases expand to over {MAX_YAML_VALUES:,} values")
    except RecursionError:
        raise ValueError(f"the YAML is refused: {_TOO_DEEP}") from None
    except yaml.YAMLError as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", None)
        cause = f"line {mark.line + 1}: {problem}" if mark else " ".join(str(error).split())
        raise ValueError(f"the YAML is damaged: {cause}") from None
    return content


def _expanded_size(value: object, known: dict[int, int], depth: int) -> int:
    """The number of values, if each shared one were copied. Raises RecursionError beyond MAX_DEPTH."""
    if not isinstance(value, list | dict):
        return 1
    if depth > MAX_DEPTH:
        raise RecursionError
    if id(value) not in known:
        items = value.values() if isinstance(value, dict) else value
        known[id(value)] = 1 + sum(_expanded_size(item, known, depth + 1) for item in items)
    return known[id(value)]
