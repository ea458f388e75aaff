"""Writing a command's result to a FILE|- option."""

import json

import click

from pvqcv.core._internal import atomic_writer


def write_text(path: str, text: str) -> None:
    if path == "-":
        click.echo(text, nl=False)
    else:
        with atomic_writer(path) as stream:
            stream.write(text.encode())


def write_json(path: str | None, result: object) -> None:
    if path is not None:
        write_text(path, f"{json.dumps(result)}\n")
