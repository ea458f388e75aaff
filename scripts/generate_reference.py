"""A hook for MkDocs. It replaces each `<!-- generated: NAME -->` with that part of the reference."""

import inspect
import json
import re
from collections.abc import Iterator
from types import ModuleType
from typing import Any, get_args, get_origin

import click
from pydantic import BaseModel

import pvqcv
from pvqcv.cli import main
from pvqcv.service.config._schema import Settings


def commands(command: click.Command = main, parent: click.Context | None = None) -> Iterator[str]:
    context = click.Context(command, parent, command.name, terminal_width=100, **command.context_settings)
    if isinstance(command, click.Group):
        for name in command.list_commands(context):
            yield from commands(command.get_command(context, name) or command, context)
    else:
        yield f"## {context.command_path}\n\n```text\n{command.get_help(context)}\n```\n"


def python_names(module: ModuleType = pvqcv, listed: frozenset[int] = frozenset()) -> Iterator[str]:
    values = {name: getattr(module, name) for name in sorted(module.__all__, key=str.lower)}
    yield f"## {module.__name__}\n"
    for name, value in values.items():
        if callable(value) and id(value) not in listed:
            yield f"::: {module.__name__}.{name}\n"
    for value in filter(inspect.ismodule, values.values()):
        yield from python_names(value, frozenset(map(id, values.values())))


def service_keys(table: type[BaseModel] = Settings, path: str = "") -> Iterator[str]:
    if not path:
        yield "| key | default | meaning |\n|---|---|---|"
    for name, field in table.model_fields.items():
        is_named = get_origin(field.annotation) is dict
        key = f"{path}{name}{'.NAME' * is_named}"
        kinds = [each for each in (field.annotation, *get_args(field.annotation)) if inspect.isclass(each)]
        if inner := next((each for each in kinds if issubclass(each, BaseModel)), None):
            yield from service_keys(inner, f"{key}.")
            continue
        if not field.description:
            raise ValueError(f"the key {key} has no description")
        has_default = not field.is_required() and field.default_factory is None and field.default is not None
        default = f"`{json.dumps(field.default, default=str)}`" if has_default else ""
        yield f"| `{key}` | {default} | {field.description} |"


def on_page_markdown(markdown: str, **_others: Any) -> str:
    parts = {"commands": commands, "python": python_names, "service keys": service_keys}
    return re.sub("<!-- generated: (.*) -->", lambda found: "\n".join(parts[found[1]]()), markdown)  # type: ignore[operator]
