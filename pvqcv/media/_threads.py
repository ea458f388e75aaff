"""Two ways to run a generator in a thread of its own, both in bounded memory."""

import threading
import time
from collections import deque
from collections.abc import Generator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import closing
from typing import TypeVar

Item = TypeVar("Item")

_POLL_SECONDS = 0.1


def prefetch(items: Generator[Item, None, None], depth: int) -> Generator[Item, None, None]:
    """Give every item in order, while the next `depth` are made. Items must not be None."""

    def make_next() -> Item | None:
        return next(items, None)

    with closing(items), ThreadPoolExecutor(1) as worker:
        pending = deque(worker.submit(make_next) for _ in range(depth))
        try:
            while (item := _result(pending.popleft())) is not None:
                pending.append(worker.submit(make_next))
                yield item
        finally:
            worker.shutdown(cancel_futures=True)


def _result(future: Future[Item]) -> Item:
    """Wait in short spells: a Ctrl-C that lands just before a wait is handled only when that wait ends."""
    while not future.done():
        wait([future], _POLL_SECONDS)
    return future.result()


def newest(
    items: Generator[Item, None, None], timeout: float, stop: threading.Event | None = None
) -> Generator[Item, None, None]:
    """Give the first item, and then always the latest, dropping those that were not asked for in time.

    Ends early when `stop` is set. Raises TimeoutError if no item comes within `timeout` seconds.
    """
    first: deque[Item] = deque()
    latest: deque[Item] = deque(maxlen=1)
    errors: list[Exception] = []
    changed = threading.Condition()
    ended = threading.Event()

    def pump() -> None:
        try:
            with closing(items):
                for number, item in enumerate(_in_time(items, timeout)):
                    with changed:
                        (latest if number else first).append(item)
                        changed.notify()
                    if ended.is_set():
                        break
        except Exception as error:  # raised again in the reader's thread
            errors.append(error)
        with changed:
            ended.set()
            changed.notify()

    # A daemon, because a read from a stalled device cannot be interrupted.
    thread = threading.Thread(target=pump, daemon=True)
    thread.start()
    try:
        deadline = time.monotonic() + timeout
        while not (stop and stop.is_set()):
            with changed:
                if not changed.wait_for(lambda: first or latest or ended.is_set(), _POLL_SECONDS):
                    if time.monotonic() > deadline:
                        raise TimeoutError(f"no frame came for {timeout:g} s")
                    continue
                if not (first or latest):
                    break
                item = (first or latest).pop()
            yield item
            deadline = time.monotonic() + timeout
    finally:
        ended.set()
        thread.join(min(timeout, 1.0))
    if errors:
        raise errors[0]


def _in_time(items: Generator[Item, None, None], timeout: float) -> Generator[Item, None, None]:
    """A stall is a stall even if the reader was too busy to see it, and the source then gave up by itself."""
    while True:
        start = time.monotonic()
        item = next(items, None)
        if time.monotonic() - start > timeout:
            raise TimeoutError(f"no frame came for {timeout:g} s")
        if item is None:
            return
        yield item
