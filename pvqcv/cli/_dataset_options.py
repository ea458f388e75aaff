"""What `train` and `evaluate` both take, and both say of their data set."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from pathlib import Path
from typing import Any

import click

from pvqcv.training._internal import FORMATS, logger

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


weight_pulses_option = click.option(
    "--weight-pulses",
    type=float,
    metavar="RATIO",
    help="Add-only weights, for an FPGA: pulses for each weight.",
)


class _Echo(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        line = ("Warning: " if record.levelno >= logging.WARNING else "") + record.getMessage()
        click.echo(line if line.isprintable() else repr(line)[1:-1], err=True)  # a name must not forge a line


@contextmanager
def echoed_log() -> Iterator[None]:
    """Training's messages go to standard error while the block lasts."""
    handler, level = _Echo(), logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def dataset_options(command: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(command)
    def run_aloud(**values: Any) -> Any:
        with echoed_log():
            return command(**values)

    decorated: Callable[..., Any] = run_aloud
    for option in reversed(_OPTIONS):
        decorated = option(decorated)
    return decorated
