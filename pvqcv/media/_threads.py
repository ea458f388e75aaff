"""Two ways to run a generator in a thread of its own, both in bounded memory."""

import threading
from collections import deque
from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from typing import TypeVar

Item = TypeVar("Item")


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


def newest(items: Generator[Item, None, None], timeout: float) -> Generator[Item, None, None]:
    """Give the first item, and then always the latest, dropping those that were not asked for in time.

    Raises TimeoutError if no item follows within `timeout` seconds.
    """
    latest: deque[Item] = deque(maxlen=1)
    errors: list[Exception] = []
    changed = threading.Condition()
    ended = threading.Event()

    def pump() -> None:
        try:
            with closing(items):
                for item in items:
                    with changed:
                        latest.append(item)
                        changed.notify()
                    if ended.is_set():
                        break
        except Exception as error:  # raised again in the reader's thread
            errors.append(error)
        with changed:
            ended.set()
            changed.notify()

    if (item := next(items, None)) is None:
        return
    # A daemon, because a read from a stalled device cannot be interrupted.
    thread = threading.Thread(target=pump, daemon=True)
    thread.start()
    try:
        while True:
            yield item
            with changed:
                if not changed.wait_for(lambda: latest or ended.is_set(), timeout):
                    raise TimeoutError(f"nothing came for {timeout:g} s")
                if not latest:
                    break
                item = latest.pop()
    finally:
        ended.set()
        thread.join(min(timeout, 1.0))
    if errors:
        raise errors[0]
