"""Spreading sequences over a Dask cluster, a task for each. Workers see the files under the same paths."""

import gzip
import io
import itertools
import logging
import pickle
import secrets
import shutil
import threading
from collections import deque
from collections.abc import Generator, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from pvqcv import __version__
from pvqcv.media._internal import Reading, Source, without_secrets

from .._options import PipelineOptions
from .._result import Marks, Result
from ..drawing._pictures import PictureFiles, Pictures
from ..sequences._loop import run_pipelines
from ..sequences._sequences import FrameSequence
from ..sequences._steps import FrameStep, SourceEnd, Steps

_TASKS_AHEAD = 2000  # results wait on the workers until all earlier ones are written
_POLL_SECONDS = 0.2

_LOST = "the Dask scheduler was lost"


class _Outcome(NamedTuple):
    steps: bytes  # compressed, as a long video has many: pickles of results, and of (error, totals)
    copies: set[Path]  # those that were written
    crops: list[Path]  # a few of them
    messages: list[str]


@contextmanager
def connect(address: str, timeout: float) -> Generator[Any, None, None]:
    """Give a Dask client, or raise ImportError or OSError."""
    try:
        from distributed import Client
    except ImportError as error:
        raise ImportError("--scheduler needs Dask: pip install 'pvqcv[cluster]'") from error
    with _without_logs():
        try:
            client = Client(address, timeout=timeout, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError):
            raise OSError(f"no Dask scheduler answers at {without_secrets(address)}") from None
        try:
            yield client
        except Exception as error:  # each of Dask's calls has its own way to fail without a scheduler
            if client.status == "running":
                raise
            raise OSError(f"{_LOST}; --resume goes on from the finished inputs") from error
        finally:
            with suppress(OSError):  # would hide the error that brought us here
                client.close()


@contextmanager
def _without_logs() -> Iterator[None]:
    """Dask and its event loop log tracebacks for the failures that we report in a line."""
    previous = logging.root.manager.disable
    logging.disable()
    try:
        yield
    finally:
        logging.disable(previous)


def run_on_cluster(
    client: Any,
    sequences: Sequence[FrameSequence],
    camera: PipelineOptions,
    reading: Reading,
    files: PictureFiles,
) -> Steps:
    """Give each source's results, without their frames, and then its end, in order.

    Workers write annotated copies into a hidden folder, and each is moved out when its records arrive.
    So a worker that dies leaves nothing behind, and a task that Dask repeats changes nothing.
    """
    hidden = f".{secrets.token_hex(6)}.partial"
    partials = {source: copy.absolute().parent / hidden / copy.name for source, copy in files.copies.items()}
    try:
        with closing(_outcomes(client, sequences, camera, reading, files, partials)) as outcomes:
            for sequence, outcome in outcomes:
                moves = {partials[each]: files.copies[each] for each in sequence.sources if each in partials}
                for path in (*outcome.copies, *outcome.crops):
                    if not path.exists():
                        raise OSError(f"{moves.get(path, path)}: the workers do not share this folder")
                for partial in outcome.copies:
                    partial.replace(moves[partial])
                for message in outcome.messages:
                    reading.notify(message)
                for step in _unpack(sequence, outcome.steps):
                    yield step
                    if reading.stop.is_set():
                        return
    finally:
        for folder in {partial.parent for partial in partials.values()}:
            shutil.rmtree(folder, ignore_errors=True)


def _unpack(sequence: FrameSequence, steps: bytes) -> Steps:
    with gzip.open(io.BytesIO(steps)) as stream:
        for source in sequence.sources:
            while isinstance(item := pickle.load(stream), Result):
                yield FrameStep(sequence, source, item)
            yield SourceEnd(sequence, source, *item)


def _outcomes(
    client: Any,
    sequences: Sequence[FrameSequence],
    camera: PipelineOptions,
    reading: Reading,
    files: PictureFiles,
    partials: Mapping[Source, Path],
) -> Generator[tuple[FrameSequence, _Outcome], None, None]:
    def submit(number: int, sequence: FrameSequence) -> tuple[FrameSequence, Any]:
        task = pickle.dumps((sequence, files.for_worker(sequence, partials)))  # together: they share sources
        return sequence, client.submit(
            _detect_in_sequence, __version__, job, task, pure=False, priority=-number
        )

    if sequences and not client.nthreads():
        reading.notify("The cluster has no workers yet; waiting for one")
    # A task and not scattered data, so that Dask can make it again when its worker dies.
    job = client.submit(
        bytes, pickle.dumps((camera, reading.check_size, reading.options, reading.thinning)), pure=False
    )
    tasks = itertools.starmap(submit, enumerate(sequences))
    running = deque(itertools.islice(tasks, _TASKS_AHEAD))
    while running:
        sequence, future = running.popleft()
        if not _wait(client, future, reading.stop):
            return
        outcome = _outcome(sequence, future)
        future.release()
        running.extend(itertools.islice(tasks, 1))
        yield sequence, outcome


def _outcome(sequence: FrameSequence, future: Any) -> _Outcome:
    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker:
        errors = (
            (OSError(f"{each.name}: each worker that tried this file died"),) for each in sequence.sources
        )
        return _Outcome(gzip.compress(b"".join(map(pickle.dumps, errors))), set(), [], [])
    except CancelledError as lost:
        raise OSError(f"{_LOST}, or it cancelled the work") from lost
    except (ImportError, RuntimeError) as failure:
        raise OSError(f"the cluster cannot run pvqcv {__version__}: {failure}") from failure


def _wait(client: Any, future: Any, stop: threading.Event) -> bool:
    """False if the run was stopped first."""
    while not (future.done() or stop.is_set()):
        if client.status != "running":
            raise OSError(_LOST)
        try:
            future.exception(timeout=_POLL_SECONDS)
        except TimeoutError:
            continue
        except CancelledError:
            break
    return not stop.is_set()


def _detect_in_sequence(version: str, job: bytes, task: bytes) -> _Outcome:
    """Runs on a worker. A bad input is part of the outcome; an output that fails raises, and ends the run."""
    if version != __version__:
        raise ImportError(f"a worker has pvqcv {__version__}")
    camera, check_size, options, thinning = pickle.loads(job)
    sequence, files = pickle.loads(task)
    packed, messages = io.BytesIO(), list[str]()
    reading = Reading(check_size, options, messages.append, thinning=thinning)
    with (
        gzip.open(packed, "wb", compresslevel=1) as stream,
        closing(Pictures(files)) as pictures,
        closing(run_pipelines([sequence], camera, reading)) as steps,
    ):
        for step in steps:
            if isinstance(step, SourceEnd):
                pickle.dump((step.error, step.totals), stream)
                continue
            pictures.write(step)
            pickle.dump(
                replace(step.result, counts=None, _frame=None, _marks=Marks(pages=step.result._marks.pages)),
                stream,
            )
    copies = {path for path in files.copies.values() if path.exists()}
    return _Outcome(packed.getvalue(), copies, pictures.latest_crops, messages)
