"""Stopping between frames, so that an interrupted run leaves valid files."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import click

_HANG_UP = getattr(signal, "SIGHUP", None)


@contextmanager
def stop_on_signals(stop: threading.Event) -> Iterator[None]:
    """Let Ctrl-C, SIGTERM or a closed terminal set `stop`, and exit with 128 + signal after the block.

    A second Ctrl-C or SIGTERM ends the process at once.
    """
    received, signals = [], [signal.SIGINT, signal.SIGTERM]
    if _HANG_UP and signal.getsignal(_HANG_UP) != signal.SIG_IGN:  # as under nohup
        signals.append(_HANG_UP)
    on_terminal = [number for number in (1, 2) if os.isatty(number)]

    def leave_terminal() -> None:
        """Writing to a terminal that is gone would fail."""
        with open(os.devnull, "wb") as nowhere:
            for number in on_terminal:
                os.dup2(nowhere.fileno(), number)

    def request_stop(number: int, _frame: object) -> None:
        for each in signals:  # a closing terminal and its shell each send a hang-up
            signal.signal(each, signal.SIG_IGN if each == _HANG_UP else signal.SIG_DFL)
        if number == _HANG_UP:
            leave_terminal()
        received.append(number)
        stop.set()

    previous = {number: signal.signal(number, request_stop) for number in signals}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
    if received:
        raise click.exceptions.Exit(128 + received[0])
