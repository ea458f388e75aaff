"""Sharing a run among threads, in bounded memory."""

import math
import queue
import threading
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from typing import Any, TypeVar

from pvqcv.core._internal import thread_count
from pvqcv.media._internal import prefetch

from ..sequences._sequences import FrameSequence

Item = TypeVar("Item")
Result = TypeVar("Result")

_SPARE_ITEMS = 2  # enough to keep every stage busy
_POLL_SECONDS = 0.1
_JOIN_SECONDS = 2.0
_MAX_FRAME_WORKERS = 4  # one decoder feeds no more, and each holds a frame and its pyramid


def share_threads(threads: int | None, sequences: list[FrameSequence], in_order: bool) -> tuple[int, int]:
    """The workers that each search a frame of a file, and the threads that share one frame.

    Whole frames go to different cores, which scales better, unless they must be searched `in_order`.
    """
    total = thread_count(threads)
    if live := sum(sequence.is_live for sequence in sequences):
        return 0, max(1, total // live)
    if thread_count(None) == 1 or (len(sequences) == 1 and sequences[0].is_still):
        return 0, total
    if in_order:
        return 1, max(1, total - 1) if threads is None else total
    workers = max(range(1, _MAX_FRAME_WORKERS + 1), key=lambda count: (count * (total // count), count))
    return workers, total // workers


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
