"""Options that are declared once, as fields of a dataclass.

The command line, the Python functions and the service's file all take an option's type, range, default and
help from its declaration.
"""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import cache
from types import UnionType
from typing import Any, get_args, get_origin

_KIND_NAMES = {bool: "true or false", str: "text"}


@dataclass(frozen=True)
class Option:
    name: str
    kind: type
    default: Any
    help: str
    metavar: str | None = None
    limits: tuple[float, float] = (-1e30, 1e30)
    choices: tuple[Any, ...] = ()
    convert: Callable[[Any], Any] | None = None  # checks a value of any other kind, and reads it from text
    changes_results: bool = False  # so a resumed run must not change it
    spelling: str | None = None  # of the flag, if that is not the name

    @property
    def flag(self) -> str:
        return f"--{self.spelling or self.name.replace('_', '-')}"

    def checked(self, value: Any) -> Any:
        """The value in its usual form, or the default for None. Raises ValueError or TypeError."""
        from ._checks import real_number, whole_number  # late: a command must set NumPy up before it loads

        if value is None or value is self.default:
            return self.default
        if self.convert:
            value = self.convert(value)
        if self.choices and value not in self.choices:
            raise ValueError(f"{self.name} must be one of {', '.join(map(str, self.choices))}; got {value!r}")
        if self.kind in (int, float) and not self.choices:
            return (whole_number if self.kind is int else real_number)(value, self.name, *self.limits)
        if isinstance(value, os.PathLike):
            value = os.fspath(value)
        if self.kind is bool and value in (0, 1):
            return bool(value)
        if self.kind in _KIND_NAMES and not isinstance(value, self.kind):
            raise TypeError(f"{self.name} must be {_KIND_NAMES[self.kind]}, not {type(value).__name__}")
        return value


def option(default: Any, help: str, metavar: str | None = None, **details: Any) -> Any:
    """Declare a field of an `OptionGroup`. `details` are `Option`'s, and the kind is the annotation."""
    return field(default=default, metadata={"help": help, "metavar": metavar, **details})


@dataclass(frozen=True, kw_only=True)
class OptionGroup:
    """Making one checks each value."""

    def __post_init__(self) -> None:
        for each in self.declared():
            object.__setattr__(self, each.name, each.checked(getattr(self, each.name)))

    def settings(self) -> dict[str, Any]:
        """The options that change the results, by flag. A default is None, as for a run that lacked it."""
        values = {each: getattr(self, each.name) for each in self.declared() if each.changes_results}
        return {each.flag: None if value == each.default else value for each, value in values.items()}

    @classmethod
    @cache
    def declared(cls) -> tuple[Option, ...]:
        return tuple(
            Option(each.name, _kind(each.type), each.default, **each.metadata)
            for each in fields(cls)
            if each.metadata
        )

    @classmethod
    def take(cls, given: dict[str, Any]) -> dict[str, Any]:
        """Move this group's keywords out of `given`."""
        return {each.name: given.pop(each.name) for each in fields(cls) if each.name in given}


def _kind(annotation: Any) -> type:
    first = get_args(annotation)[0] if isinstance(annotation, UnionType) else annotation
    return get_origin(first) or first


def ratio(value: Any) -> Any:
    """Reads text such as 4:3 or 30000/1001."""
    if not isinstance(value, str):
        return value
    numerator, slash, denominator = value.replace(":", "/").partition("/")
    try:
        return float(numerator) / float(denominator if slash else 1)
    except (ValueError, ZeroDivisionError):
        raise ValueError(f"{value} is not a number, or a ratio such as 4:3 or 30000/1001") from None


FROM_1 = (1, math.inf)
