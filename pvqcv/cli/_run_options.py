"""The options that `pvqcv detect` and `pvqcv count` share."""

import functools
import math
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

import click

from ._read_options import with_read_options

Shape = TypeVar("Shape")

POLYGON = "X1,Y1,X2,Y2,X3,Y3..."
_FROM_1 = click.IntRange(min=1)


def _finite(_context: click.Context, _option: click.Parameter, value: float) -> float:
    if not math.isfinite(value):
        raise click.BadParameter(f"{value} is not a finite number")
    return value


_OPTIONS: Sequence[Callable[[Any], Any]] = [
    click.argument("names", metavar="SOURCE...", nargs=-1, required=True),
    click.option("--ignore", metavar=POLYGON, multiple=True, help="Leave out whoever is in this polygon."),
    click.option("--preview", metavar="FILE", help="Write the first frame, with a grid and the shapes."),
    click.option("--output", metavar="PATH", help="Write annotated copies: to a file, or into a folder."),
    click.option("--show", is_flag=True, help="Show the results in a window; q or Escape quits."),
    click.option("--blur", is_flag=True, help="Blur those who are found, in copies and the window."),
    click.option("--crops", metavar="FOLDER", help="Write an image of each box."),
    click.option("--only-people", is_flag=True, help="Keep only the frames and files that hold somebody."),
    click.option("--every", metavar="N", type=_FROM_1, default=1, help="Use one frame in N."),
    click.option("--rate", metavar="N", type=float, help="Use about N frames a second."),
    click.option("--static-camera", is_flag=True, help="Search only where the picture has changed."),
    click.option("--model", metavar="NAME|FILE", default="default", help="A bundled model or a model file."),
    click.option(
        "--min-height", metavar="PIXELS", type=_FROM_1, help="Search everywhere for people so short."
    ),
    click.option("--max-height", metavar="PIXELS", type=_FROM_1, help="Tallest person.  [default: any]"),
    click.option(
        "--threshold", default=0.0, show_default=True, callback=_finite, help="Lowest score to keep."
    ),
    click.option("--tracker", metavar="METHOD", help="pvq, bytetrack or ocsort.  [default: pvq]"),
    click.option("--threads", metavar="N", type=_FROM_1, help="For detection.  [default: all cores]"),
    click.option("--reference", is_flag=True, help="Use the slow NumPy reference, with the same results."),
    click.option("--resume", is_flag=True, help="Skip the inputs that an earlier run finished."),
    click.option("--scheduler", metavar="ADDRESS", help="Spread the files over this Dask cluster."),
    with_read_options,
]


def with_run_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options to a command. Each is a field of the pipeline's `Options`, but for `names`."""
    return functools.reduce(lambda wrapped, option: option(wrapped), reversed(_OPTIONS), command)


def parse_shapes(kind: Callable[[list[float]], Shape], flag: str, texts: Iterable[str]) -> tuple[Shape, ...]:
    """Raises ValueError, quoting the option, for a bad one."""
    shapes = []
    for text in texts:
        try:
            shapes.append(kind([_coordinate(word) for word in re.split(r"\s*,\s*|\s+", text.strip())]))
        except ValueError as error:
            raise ValueError(f"{flag} {text}: {error}") from None
    return tuple(shapes)


def _coordinate(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        raise ValueError(f"{word!r} is not a number; give coordinates with commas between") from None
