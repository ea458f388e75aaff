"""Spreading files over a Dask cluster, a task for each. Workers see the files under the same paths."""

import itertools
import pickle
import secrets
import shutil
import threading
from collections import deque
from collections.abc import Callable, Generator, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from pvqcv import __version__
from pvqcv.media._internal import Reading, Source, without_secrets

from ._annotated import AnnotatedWriter
from ._pipeline import Detect, SourceEnd, detect_in_sources
from ._records import Record

_TASKS_AHEAD = 2000  # results wait on the workers until all earlier ones are written
_POLL_SECONDS = 0.2

_Outcome = tuple[list[Record], Exception | None]


@contextmanager
def connect(address: str, timeout: float) -> Generator[Any, None, None]:
    """Give a Dask client, or raise ImportError or OSError."""
    try:
        from distributed import Client
    except ImportError as error:
        raise ImportError("--scheduler needs Dask: pip install 'pvqcv[cluster]'") from error
    try:
        client = Client(address, timeout=timeout, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError):
        raise OSError(f"no Dask scheduler answers at {without_secrets(address)}") from None
    with client:
        yield client


def detect_on_cluster(
    client: Any, sources: Sequence[Source], detect: Detect, reading: Reading, copies: Mapping[Source, Path]
) -> Generator[Record | SourceEnd, None, None]:
    """Give each source's records and then its end, in order.

    Workers write annotated copies into a hidden folder, and each is moved out when its records arrive.
    So a worker that dies leaves nothing behind, and a task that Dask repeats changes nothing.
    """
    hidden = f".{secrets.token_hex(6)}.partial"
    partials = {source: copy.absolute().parent / hidden / copy.name for source, copy in copies.items()}
    try:
        with closing(_outcomes(client, sources, detect, reading, partials)) as outcomes:
            for source, (records, error) in outcomes:
                if records and source in copies:
                    if not partials[source].exists():
                        raise OSError(f"{copies[source]}: the workers do not share this folder")
                    partials[source].replace(copies[source])
                yield from records
                yield SourceEnd(source, error)
    finally:
        for folder in {partial.parent for partial in partials.values()}:
            shutil.rmtree(folder, ignore_errors=True)


def _outcomes(
    client: Any, sources: Sequence[Source], detect: Detect, reading: Reading, partials: Mapping[Source, Path]
) -> Generator[tuple[Source, _Outcome], None, None]:
    if sources and not client.nthreads():
        reading.notify("The cluster has no workers yet; waiting for one")
    # A task and not scattered data, so that Dask can make it again when its worker dies.
    job = client.submit(bytes, pickle.dumps((detect, reading.check_size, reading.options)), pure=False)

    def submit(number: int, source: Source) -> tuple[Source, Any]:
        arguments = (__version__, job, source, partials.get(source))
        return source, client.submit(_detect_in_file, *arguments, pure=False, priority=-number)

    tasks = itertools.starmap(submit, enumerate(sources))
    running = deque(itertools.islice(tasks, _TASKS_AHEAD))
    while running:
        source, future = running.popleft()
        if not _wait(client, future, reading.stop):
            return
        outcome = _outcome(source, future)
        future.release()
        running.extend(itertools.islice(tasks, 1))
        yield source, outcome


def _outcome(source: Source, future: Any) -> _Outcome:
    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker:
        return [], OSError(f"{source.name}: each worker that tried this file died")
    except CancelledError as lost:
        raise OSError("the Dask scheduler was lost, or it cancelled the work") from lost
    except (ImportError, RuntimeError) as failure:
        raise OSError(f"the cluster cannot run pvqcv {__version__}: {failure}") from failure


def _wait(client: Any, future: Any, stop: threading.Event) -> bool:
    """False if the run was stopped first."""
    while not (future.done() or stop.is_set()):
        if client.status != "running":
            raise OSError("the Dask scheduler was lost")
        try:
            future.exception(timeout=_POLL_SECONDS)
        except TimeoutError:
            continue
        except CancelledError:
            break
    return not stop.is_set()


def _detect_in_file(version: str, job: bytes, source: Source, copy: Path | None) -> _Outcome:
    """Runs on a worker. A bad input is part of the outcome; an output that fails raises, and ends the run."""
    if version != __version__:
        raise ImportError(f"a worker has pvqcv {__version__}")
    detect: Detect
    check_size: Callable[[int, int], object]
    detect, check_size, options = pickle.loads(job)
    records, error = [], None
    annotated = AnnotatedWriter({source: copy} if copy else {})
    try:
        with closing(detect_in_sources([source], detect, Reading(check_size, options))) as events:
            for event in events:
                if isinstance(event, SourceEnd):
                    error = event.error
                    continue
                records.append(event.record)
                if copy:
                    annotated.write(event)
    finally:
        annotated.end_source()
    return records, error
