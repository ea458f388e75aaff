"""Add every public name, signature and flag to tests/public_interface.txt, which never loses a line.

python scripts/list_interface.py
"""

import dataclasses
import inspect
import typing
from collections.abc import Callable, Iterator
from inspect import Parameter
from pathlib import Path
from typing import Any

import click

import pvqcv
from pvqcv.cli import main

SNAPSHOT = Path(__file__).parents[1] / "tests" / "public_interface.txt"


def parameters(function: Callable[..., Any]) -> list[Parameter]:
    """With the keys of `**options: Unpack[...]` spelled out."""
    found = []
    for each in inspect.signature(function).parameters.values():
        if typing.get_origin(each.annotation) is typing.Unpack:
            keys = typing.get_args(each.annotation)[0].__annotations__
            found += [Parameter(key, Parameter.KEYWORD_ONLY, default=...) for key in keys]
        else:
            found.append(each)
    return found


def _signature(name: str, function: Callable[..., Any]) -> str:
    def bare(each: Parameter) -> Parameter:
        is_plain = each.default is Parameter.empty or isinstance(
            each.default, int | float | str | tuple | None
        )
        return each.replace(annotation=Parameter.empty, default=each.default if is_plain else ...)

    return f"{name}{inspect.Signature([bare(each) for each in parameters(function)])}".replace(
        "Ellipsis", "..."
    )


def _members(name: str, kind: type) -> Iterator[str]:
    fields = [each.name for each in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    ours = [base for base in kind.__mro__ if base.__module__.startswith("pvqcv")]
    for member in {*fields, *(member for base in ours for member in vars(base))}:
        value = getattr(kind, member, None)
        if member.startswith(("_", "set_")):  # scikit-learn adds set_..._request to an estimator
            continue
        yield _signature(f"{name}.{member}", value) if inspect.isroutine(value) else f"{name}.{member}"


def _names(module: Any) -> Iterator[str]:
    for short in module.__all__:
        name, value = f"{module.__name__}.{short}", getattr(module, short)
        if inspect.ismodule(value):
            yield from _names(value)
        else:
            yield _signature(name, value) if callable(value) else name
        if inspect.isclass(value):
            yield from _members(name, value)


def _flags(words: str, command: click.Command) -> Iterator[str]:
    yield words
    for parameter in command.params:
        if isinstance(parameter, click.Option):
            for flag in (*parameter.opts, *parameter.secondary_opts):
                yield f"{words} {flag}{'' if parameter.is_flag else ' VALUE'}"
                yield from (f"{words} {flag} {each}" for each in getattr(parameter.type, "choices", ()))
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            yield from _flags(f"{words} {name}", command.get_command(context, name) or command)


def interface() -> set[str]:
    return {*_names(pvqcv), *_flags("pvqcv", main)}


if __name__ == "__main__":
    lines = interface() | set(SNAPSHOT.read_text().splitlines())
    SNAPSHOT.write_text("".join(f"{line}\n" for line in sorted(lines)))
