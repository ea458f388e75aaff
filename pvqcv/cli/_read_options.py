"""The options that say how sources are read. Each is named after a field of `ReadOptions`."""

import functools
from collections.abc import Callable
from dataclasses import fields
from typing import Any

import click

from pvqcv.media._internal import ReadOptions

from ._errors import usage_errors

# An option that is not given is None, and leaves the field's default.
_OPTIONS = [
    click.option(
        "--timeout", metavar="SECONDS", type=float, help="Longest wait for an answer.  [default: 10]"
    ),
    click.option("--reconnect", metavar="SECONDS", type=float, help="Retry a lost stream.  [default: 30]"),
]


def with_read_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options to a command, which gets them as the one argument `read_options`."""

    @functools.wraps(command)
    def gather(**arguments: Any) -> None:
        given = {field.name: arguments.pop(field.name, None) for field in fields(ReadOptions)}
        with usage_errors():
            options = ReadOptions(**{name: value for name, value in given.items() if value is not None})
        command(read_options=options, **arguments)

    return functools.reduce(lambda wrapped, option: option(wrapped), reversed(_OPTIONS), gather)
