"""Ways to run a generator or a call in a thread of its own, all in bounded memory."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import closing
from typing import TypeVar

Item = TypeVar("Item")

_POLL_SECONDS = 0.1


class LinkedEvent(threading.Event):
    """Is set while `other` is. Setting it leaves `other` alone."""

    def __init__(self, other: threading.Event) -> None:
        super().__init__()
        self._other = other

    def is_set(self) -> bool:
        return super().is_set() or self._other.is_set()

    def wait(self, timeout: float | None = None) -> bool:
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        while not self.is_set() and (left := deadline - time.monotonic()) > 0:
            super().wait(min(left, _POLL_SECONDS))
        return self.is_set()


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


def call_in_thread(function: Callable[[], Item], stop: threading.Event, timeout: float = math.inf) -> Item:
    """Make a call that may block for good. Raises InterruptedError once `stop` is set, or TimeoutError."""
    future: Future[Item] = Future()

    def run() -> None:
        try:
            future.set_result(function())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    deadline = time.monotonic() + timeout
    while not wait([future], _POLL_SECONDS).done:
        if stop.is_set():
            raise InterruptedError("stopped")
        if time.monotonic() > deadline:
            raise TimeoutError(f"cannot be opened: no answer in {timeout:g} s")
    return future.result()


def newest(
    items: Generator[Item, None, None],
    timeout: float,
    stop: threading.Event | None = None,
    due: Callable[[Item], float] = lambda _: -math.inf,
) -> Generator[Item, None, None]:
    """Give the first item, and then always the latest, dropping those that were not asked for in time.

    An item takes the place of an unread one at `due(item)` on the monotonic clock; the source waits till
    then. Ends early when `stop` is set. Raises TimeoutError if no item comes within `timeout` seconds.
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
                    due_time = due(item)
                    with changed:
                        while latest and not ended.is_set() and (early := due_time - time.monotonic()) > 0:
                            changed.wait(min(early, _POLL_SECONDS))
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
                changed.notify()
            yield item
            deadline = time.monotonic() + timeout
    finally:
        ended.set()
        thread.join(min(timeout, 1.0))
    if errors:
        raise errors[0]


def interruptible(items: Generator[Item, None, None], stop: threading.Event) -> Generator[Item, None, None]:
    """Give every item in order, but end as soon as `stop` is set, even if the next one never comes."""
    return newest(items, math.inf, stop, due=lambda _: math.inf)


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
