"""Two ways to run a generator in a thread of its own, both in bounded memory."""

import threading
import time
from collections import deque
from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor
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
            while (item := pending.popleft().result()) is not None:
                pending.append(worker.submit(make_next))
                yield item
        finally:
            worker.shutdown(cancel_futures=True)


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
                for number, item in enumerate(items):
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
