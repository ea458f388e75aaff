"""Stopping between frames, so that an interrupted run leaves valid files."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import click

_SIGNALS = (signal.SIGINT, signal.SIGTERM)


@contextmanager
def stop_on_signals(stop: threading.Event) -> Iterator[None]:
    """Let Ctrl-C or SIGTERM set `stop`, and exit with the shell's 128 + signal after the block.

    A second signal ends the process at once.
    """
    received = []

    def request_stop(number: int, _frame: object) -> None:
        for each in _SIGNALS:
            signal.signal(each, signal.SIG_DFL)
        received.append(number)
        stop.set()

    previous = {number: signal.signal(number, request_stop) for number in _SIGNALS}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
    if received:
        raise click.exceptions.Exit(128 + received[0])
