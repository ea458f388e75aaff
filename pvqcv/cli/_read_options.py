"""The options that say how sources are read. Each is named after a field of `ReadOptions`."""

import functools
from collections.abc import Callable
from dataclasses import fields
from typing import Any

import click

from pvqcv.media._internal import ReadOptions

from ._errors import usage_errors


def _ratio(_context: click.Context, _option: click.Parameter, text: str | None) -> float | None:
    if text is None:
        return None
    numerator, slash, denominator = text.replace(":", "/").partition("/")
    try:
        return float(numerator) / float(denominator if slash else 1)
    except (ValueError, ZeroDivisionError):
        raise click.BadParameter(f"{text} is not a number, or a ratio such as 4:3 or 30000/1001") from None


def _size(_context: click.Context, _option: click.Parameter, text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    width, _, height = text.lower().partition("x")
    try:
        return int(width), int(height)
    except ValueError:
        raise click.BadParameter(f"{text} is not a size such as 1280x720") from None


# An option that is not given is None, and leaves the field's default.
_OPTIONS = [
    click.option(
        "--timeout", metavar="SECONDS", type=float, help="Longest wait for an answer.  [default: 10]"
    ),
    click.option("--reconnect", metavar="SECONDS", type=float, help="Retry a lost stream.  [default: 30]"),
    click.option("--poll", metavar="SECONDS", type=float, help="Fetch a snapshot URL again this often."),
    click.option("--verify-tls", is_flag=True, help="Refuse a server whose certificate is not trusted."),
    click.option("--resolution", metavar="WxH", callback=_size, help="The frame size to ask a camera for."),
    click.option("--rotate", type=click.Choice([0, 90, 180, 270]), help="Turn every picture clockwise."),
    click.option(
        "--pixel-aspect",
        metavar="W:H",
        callback=_ratio,
        help="A pixel's shape, such as 2:1.  [default: the file's]",
    ),
    click.option(
        "--fps", metavar="F", callback=_ratio, help="The rate of a folder of images, or a video's true rate."
    ),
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
