"""`pvqcv.detect`, `pvqcv.track` and `pvqcv.count`."""

import itertools
import logging
import os
from collections.abc import Generator, Iterable
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from pvqcv.core._internal import opencv_advice

with opencv_advice():
    from pvqcv.media._internal import Arrays, LinkedEvent, Source

    from ._options import CountOptions, DetectOptions
    from ._result import Result
    from .runs._run import Run
    from .sequences._steps import FrameStep

FileName = str | os.PathLike[str]
Sources = (
    FileName | int | np.ndarray | Iterable[FileName | int] | Iterable[np.ndarray | tuple[float, np.ndarray]]
)

_LOG = logging.getLogger("pvqcv")


def detect(source: Sources, **options: Any) -> Generator[Result, None, None]:
    """Find people in each frame, exactly as `pvqcv detect` does.

    Frames are read and searched a little ahead, on other threads. Leaving the loop ends those threads,
    releases the camera and completes any files. If you keep the iterator in a variable, `close` it.

    Parameters
    ----------
    source : str, path, int, ndarray, or an iterable of these
        An image, a video, a folder, a URL, a camera's number, or a list of such. An array is one image, and
        an iterable of arrays is the frames of one video, at `fps`; or of `(time, image)`, at those seconds.
    **options
        The command's options, with underscores: `model`, `threshold`, `min_height`, `static_camera`, `every`,
        `output`, `json`, `rotate` and so on. `zones` and `ignore` are lists of polygons, in pixels, or in
        fractions of the frame if all of one's numbers lie within -5 to 5. Three more are for Python only.
        `detector` is as for `Pipeline`. With `skip_errors`, a source that fails is logged as a warning, and
        the others go on. Another thread can end the run with `stop`, a `threading.Event`.

    Yields
    ------
    Result

    Raises
    ------
    TypeError, ValueError, OSError
        At once, for a wrong option. While iterating, for a source that cannot be read or an output that
        cannot be written.

    Examples
    --------
    >>> import pvqcv
    >>> [(result.index, result.time) for result in pvqcv.detect("data/street.mp4", every=20)]
    [(0, 0.0), (20, 2.0), (40, 4.0)]
    """
    return _results(
        *_prepared(source, DetectOptions, options, task="detect", within=options.pop("zones", ()))
    )


def track(
    source: Sources, *, lines: Any = (), count_zones: Any = (), **options: Any
) -> Generator[Result, None, None]:
    """Find people and give each a lasting id, exactly as `pvqcv detect --track` does.

    Parameters
    ----------
    source : str, path, int, ndarray, or an iterable of these
        As for `detect`. The images of a folder are one sequence.
    lines, count_zones : mapping or list
        Shapes to count at, as `count` takes them. Each result then has its `events` and the `counts` so
        far, and keeps the weak boxes that continue a track. `zones`, by contrast, limits the search.
        The exits of the visits that are open at the end come with the last result; a live source gives
        that result once more for them.
    **options
        As for `detect`, with `tracker`, `anchor` and `start_time`.

    Yields
    ------
    Result

    Raises
    ------
    TypeError, ValueError, OSError
        As `detect`.

    Examples
    --------
    >>> import pvqcv
    >>> results = pvqcv.track("data/street.mp4", lines=[[0.5, 0, 0.5, 1]])
    >>> sorted(event.kind for result in results for event in result.events)
    ['in', 'out']
    """
    shapes = {"lines": lines, "zones": count_zones, "within": options.pop("zones", ())}
    task = "count" if len(lines) or len(count_zones) else "track"
    return _results(*_prepared(source, DetectOptions, options, task=task, **shapes))


def count(source: Sources, lines: Any = (), zones: Any = (), **options: Any) -> dict[str, Any]:
    """Count people in all, across lines and in zones, exactly as `pvqcv count` does.

    A live count runs until Ctrl-C or `stop`, and then returns. `track` gives the events as they happen.

    Parameters
    ----------
    source : str, path, int, ndarray, or an iterable of these
        As for `detect`. The images of a folder are one sequence.
    lines, zones : mapping or list
        As for `Pipeline`.
    **options
        As for `detect`, with the command's `anchor`, `tracker`, `start_time`, `events`, `plot` and `heatmap`.
        Here `json` is the summary's file.

    Returns
    -------
    dict
        What `pvqcv count --json` writes.

    Raises
    ------
    TypeError, ValueError, OSError
        For a wrong option, a source that cannot be read or an output that cannot be written, or if no frame
        was counted.

    Examples
    --------
    >>> import pvqcv
    >>> pvqcv.count("data/street.mp4", lines=[[0.5, 0, 0.5, 1]])["lines"]
    [{'points': [[384.0, 0.0], [384.0, 576.0]], 'in': 1, 'out': 1}]
    """
    run, skip_errors = _prepared(source, CountOptions, options, lines=lines, zones=zones)
    try:
        with closing(_results(run, skip_errors)) as results:
            for _ in results:
                pass
    except KeyboardInterrupt:
        if run.summary is None or not any(sequence.is_live for sequence in run.outputs.pending):
            raise
    if run.summary is None:
        raise ValueError("no frame was counted")
    return run.summary


def _prepared(
    source: Sources, kind: type[DetectOptions | CountOptions], given: Any, **own: Any
) -> tuple[Run, bool]:
    if others := given.keys() & {"lines", "zones", "within", "task", "pictures"}:
        raise TypeError(f"unexpected keyword argument {min(others)!r}")
    skip_errors = given.pop("skip_errors", False)
    if given.get("stop") is not None:  # a run sets its own as it ends
        given["stop"] = LinkedEvent(given["stop"])
    run = Run(_names(source), kind.of(**given, **own), _LOG.warning)
    run.look_ahead()()
    return run, skip_errors


def _results(run: Run, skip_errors: bool) -> Generator[Result, None, None]:
    """While a visit is open, a recording's result waits for the next step: it may have to carry the exit."""
    latest: dict[object, Result] = {}
    waiting: list[Result] = []
    with closing(run.steps()) as steps:
        for step in steps:
            if isinstance(step, FrameStep):
                yield from waiting
                latest[step.sequence] = result = step.result
                is_open = any(zone["occupancy"] for zone in (result.counts or {}).get("zones", ()))
                waiting = [result] if is_open and not step.sequence.is_live else []
                yield from [] if waiting else [result]
                continue
            last = latest.pop(step.sequence, None) if step.ends_sequence else None
            exits = step.totals.last_events if step.totals else []
            if last and waiting == [last]:
                last.events += exits
                yield waiting.pop()
            elif last and exits:
                yield replace(last, events=exits)
            if step.error is not None and skip_errors:
                _LOG.warning("%s", step.error)
            elif step.error is not None:
                yield from waiting
                raise step.error


def _names(source: Any) -> list[str | Source]:
    def is_name(value: object) -> bool:
        return isinstance(value, str | os.PathLike | int) and not isinstance(value, bool)

    if is_name(source):
        source = [source]
    if isinstance(source, list | tuple) and all(map(is_name, source)):
        return [str(each) if isinstance(each, int) else os.fsdecode(each) for each in source]
    if isinstance(source, bytes) or not isinstance(source, Iterable):
        raise TypeError(
            f"source must be a file name, a URL, a camera's number or images; got {type(source).__name__}"
        )
    if isinstance(source, np.ndarray):
        return [Arrays(source)]
    items = iter(source)
    first = list(itertools.islice(items, 1))
    everything = itertools.chain(first, items)
    if all(map(is_name, first)) and not isinstance(source, list | tuple):
        return _names(list(everything))
    return [Arrays(everything)]
