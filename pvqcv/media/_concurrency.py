"""Sharing a stream of items among threads, in bounded memory."""

import math
import queue
import threading
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from typing import Any, TypeVar

from ._threads import prefetch

Item = TypeVar("Item")
Result = TypeVar("Result")

_SPARE_ITEMS = 2  # enough to keep every stage busy
_POLL_SECONDS = 0.1
_JOIN_SECONDS = 2.0


def map_in_order(
    function: Callable[[Item], Result], items: Generator[Item, None, None], workers: int
) -> Generator[Result, None, None]:
    """One thread makes the items, and `workers` others apply the function, starting in order.

    With no workers, the caller's thread does it all, which takes the least CPU time.
    """
    if not workers:
        with closing(items):
            yield from map(function, items)
        return

    def submit_each() -> Generator[Future[Result], None, None]:
        with closing(items):
            for item in items:
                yield pool.submit(function, item)

    pool = ThreadPoolExecutor(workers)
    try:
        with closing(prefetch(submit_each(), workers + _SPARE_ITEMS)) as futures:
            for future in futures:
                yield future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def interleave(
    generators: Sequence[Generator[Item, None, None]], stop: threading.Event
) -> Generator[Item, None, None]:
    """Give the items as they come. Each generator has its own thread, so one that waits holds up no other.

    Ends when all have ended, or soon after `stop` is set, which they must heed. Closing it early sets `stop`.
    """
    # Each item comes with its generator's allowance. Without one, it is that generator's error, or None.
    arrivals: queue.SimpleQueue[tuple[Any, threading.Semaphore | None]] = queue.SimpleQueue()

    def pump(items: Generator[Item, None, None], allowance: threading.Semaphore) -> None:
        try:
            with closing(items):
                for item in items:
                    arrivals.put((item, allowance))
                    allowance.acquire()
                    if stop.is_set():
                        break
        except BaseException as error:  # raised again in the caller's thread
            arrivals.put((error, None))
        else:
            arrivals.put((None, None))

    allowances = [threading.Semaphore(0) for _ in generators]
    # Daemons, because a call that opens a stalled stream cannot be interrupted.
    threads = [
        threading.Thread(target=pump, args=pair, daemon=True)
        for pair in zip(generators, allowances, strict=True)
    ]
    for thread in threads:
        thread.start()
    running, deadline = len(threads), math.inf
    try:
        while running and time.monotonic() < deadline:
            if stop.is_set():  # what they have made by now has been counted, and must still be given
                deadline = min(deadline, time.monotonic() + _JOIN_SECONDS)
            try:
                item, allowance = arrivals.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            if allowance is not None:
                allowance.release()
                yield item
            elif item is not None:
                raise item
            else:
                running -= 1
    finally:
        if running:
            stop.set()
        for allowance in allowances:
            allowance.release()
        deadline = min(deadline, time.monotonic() + _JOIN_SECONDS)
        for thread in threads:
            thread.join(max(0, deadline - time.monotonic()))
