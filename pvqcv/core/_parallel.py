"""Running kernels, which release the GIL, on several threads."""

import os
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import TypeVar

Job = TypeVar("Job")

_MOST_HELPERS = 256
_pool: ThreadPoolExecutor


def _new_pool() -> None:
    global _pool
    _pool = ThreadPoolExecutor(_MOST_HELPERS, thread_name_prefix="pvqcv")  # threads start on demand


_new_pool()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_new_pool)  # a forked child has none of its parent's threads


def run_jobs(work: Callable[[Job], object], jobs: Iterable[Job], threads: int) -> None:
    """Call `work` on each job, starting them in order, on up to `threads` threads with the caller's."""
    waiting = deque(jobs)

    def drain() -> None:
        while True:
            try:
                job = waiting.popleft()
            except IndexError:
                return
            work(job)

    helpers: list[Future[None]] = []
    with suppress(RuntimeError):  # no new threads, as at interpreter exit: the caller does the rest
        for _ in range(min(threads, len(waiting)) - 1):
            helpers.append(_pool.submit(drain))
    try:
        drain()
    finally:
        waiting.clear()
        for helper in helpers:
            if not helper.cancel():
                helper.result()
