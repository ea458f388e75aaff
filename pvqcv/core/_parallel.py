"""Running kernels, which release the GIL, on several threads."""

import os
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import TypeVar

Job = TypeVar("Job")

_MAX_WORKERS = 256
_pool: ThreadPoolExecutor


def _new_pool() -> None:
    global _pool
    _pool = ThreadPoolExecutor(_MAX_WORKERS, thread_name_prefix="pvqcv")  # threads start on demand


_new_pool()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_new_pool)  # a forked child has none of its parent's threads


def start_workers(work: Callable[[], None], count: int) -> list[Future[None]]:
    """Start `work` on up to `count` other threads. The caller must be able to do without them."""
    workers = []
    with suppress(RuntimeError):  # no new threads, as at interpreter exit
        for _ in range(count):
            workers.append(_pool.submit(work))
    return workers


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

    workers = start_workers(drain, min(threads, len(waiting)) - 1)
    try:
        drain()
    finally:
        waiting.clear()
        for worker in workers:
            if not worker.cancel():
                worker.result()
