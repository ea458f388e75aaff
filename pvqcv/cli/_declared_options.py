"""A command's options, made from their declarations."""

import functools
import re
from collections.abc import Callable, Collection
from typing import Any

import click

from pvqcv.core._internal import Option, OptionGroup

from ._errors import usage_errors

Command = Callable[..., None]

_NUMBERS: dict[type, click.ParamType] = {int: click.INT, float: click.FLOAT}
_PATHS = ("FILE", "PATH", "FOLDER")


def with_options(*groups: type[OptionGroup], without: Collection[str] = ()) -> Callable[[Command], Command]:
    """The command gets each as a keyword, which is None unless it was given."""
    declared = [each for group in groups for each in group.declared() if each.name not in without]

    def add(command: Command) -> Command:
        return functools.reduce(lambda wrapped, each: _flag(each)(wrapped), reversed(declared), command)

    return add


def _flag(option: Option) -> Callable[[Command], Command]:
    shows_default = option.default or type(option.default) is float
    text = f"{option.help}  [default: {option.default}]" if shows_default else option.help
    if option.default is True:
        return click.option(f"{option.flag}/--no-{option.flag[2:]}", option.name, default=None, help=text)
    if option.kind is bool:
        return click.option(option.flag, option.name, is_flag=True, help=text)
    kind: click.ParamType = click.UNPROCESSED
    if option.choices:
        kind = click.Choice(option.choices)
    elif any(word in (option.metavar or "") for word in _PATHS):
        kind = click.STRING  # which the guard of outputs looks at
    elif not option.convert:
        kind = _NUMBERS.get(option.kind, kind)

    def read(_context: click.Context, _parameter: click.Parameter, given: Any) -> Any:
        if option.default == ():
            return [shape for text in given for shape in _checked(option, text, _shape)]
        return None if given is None else _checked(option, given)

    details = {"type": kind, "metavar": option.metavar, "multiple": option.default == (), "help": text}
    return click.option(option.flag, option.name, callback=read, **details)


def _checked(option: Option, given: Any, parse: Callable[[Any], Any] = lambda each: each) -> Any:
    with usage_errors():
        try:
            return option.checked(parse(given))
        except ValueError as error:
            raise ValueError(f"{option.flag} {given}: {error}") from None


def _shape(text: str) -> object:
    name, has_name, numbers = text.rpartition("=")
    points = [_coordinate(word) for word in re.split(r"\s*,\s*|\s+", numbers.strip())]
    return {name.strip(): points} if has_name else [points]


def _coordinate(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        raise ValueError(f"{word!r} is not a number; give coordinates with commas between") from None
