"""Stopping between frames, so that an interrupted run leaves valid files."""

import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import click

_HANG_UP = getattr(signal, "SIGHUP", None)
_SAME_REQUEST_SECONDS = 1.0  # `timeout` signals its child and then its group, and `sudo` passes signals on


@contextmanager
def stop_on_signals(stop: threading.Event) -> Iterator[None]:
    """Let Ctrl-C, SIGTERM or a closed terminal set `stop`, and exit with 128 + signal after the block.

    A later Ctrl-C or SIGTERM ends the process at once.
    """
    received: list[tuple[int, float]] = []
    signals = [signal.SIGINT, signal.SIGTERM]
    if _HANG_UP and signal.getsignal(_HANG_UP) != signal.SIG_IGN:  # as under nohup
        signals.append(_HANG_UP)
    on_terminal = [number for number in (1, 2) if os.isatty(number)]

    def leave_terminal() -> None:
        """Writing to a terminal that is gone would fail."""
        with open(os.devnull, "wb") as nowhere:
            for number in on_terminal:
                os.dup2(nowhere.fileno(), number)

    def request_stop(number: int, _frame: object) -> None:
        is_first = not received
        received.append((number, time.monotonic()))
        if number == _HANG_UP:  # a closing terminal and its shell each send one
            leave_terminal()
        elif received[-1][1] - received[0][1] > _SAME_REQUEST_SECONDS:
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)
        if is_first:  # a second call could wait for the lock that the first holds
            stop.set()

    previous = {number: signal.signal(number, request_stop) for number in signals}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
    if received:
        raise click.exceptions.Exit(128 + received[0][0])
