"""What `train` and `evaluate` both take."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from pvqcv.training._internal import FORMATS

_OPTIONS = (
    click.argument("dataset", type=click.Path(exists=True, path_type=Path)),
    click.option(
        "--class", "classes", multiple=True, metavar="NAME", help="Which objects. Repeat to merge classes."
    ),
    click.option(
        "--format", type=click.Choice(FORMATS), help="Of the labels, if the folder has several kinds."
    ),
    click.option("--threads", type=click.IntRange(min=1), show_default="all cores"),
)


def dataset_options(command: Callable[..., Any]) -> Callable[..., Any]:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command
