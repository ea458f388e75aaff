"""`pvqcv.detect`, `pvqcv.track` and `pvqcv.count`."""

import itertools
import logging
import os
import threading
from collections.abc import Generator, Iterable, Sequence
from contextlib import closing
from datetime import datetime
from typing import Any, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from pvqcv.core._internal import opencv_advice

with opencv_advice():
    from pvqcv.media._internal import Arrays, Source

    from ._options import Options
    from ._run import Run
    from .stages._results import Result, SourceEnd

FileName = str | os.PathLike[str]
Sources = FileName | int | np.ndarray | Iterable[FileName | int] | Iterable[np.ndarray]
Shapes = Sequence[ArrayLike] | Sequence[Any]

_LOG = logging.getLogger("pvqcv")


class SharedOptions(TypedDict, total=False):
    model: FileName
    threshold: float
    min_height: float | None
    max_height: float | None
    ignore: Shapes
    every: int
    rate: float | None
    static_camera: bool
    output: FileName | None
    crops: FileName | None
    preview: FileName | None
    show: bool
    blur: bool
    only_people: bool
    json: FileName | None
    threads: int | None
    reference: bool
    resume: bool
    scheduler: str | None
    rotate: int
    pixel_aspect: float | None
    fps: float | None
    timeout: float
    reconnect: float
    poll: float | None
    verify_tls: bool
    resolution: tuple[int, int] | None
    skip_errors: bool
    stop: threading.Event


class BoxOptions(SharedOptions, total=False):
    zones: Shapes
    csv: FileName | None
    mot: FileName | None
    coco: FileName | None
    coco_annotations: FileName | None
    coco_category: str | int | None


class CountOptions(SharedOptions, total=False):
    events: FileName | None
    plot: FileName | None


def detect(source: Sources, **options: Unpack[BoxOptions]) -> Generator[Result, None, None]:
    """Find people in each frame, exactly as `pvqcv detect` does.

    Frames are read and searched a little ahead, on other threads. Leaving the loop ends those threads,
    releases the camera and completes any files. If you keep the iterator in a variable, `close` it.

    Parameters
    ----------
    source : str, path, int, ndarray, or an iterable of these
        An image, a video, a folder, a URL, a camera's number, or a list of such. An array is one image, and
        an iterable of arrays is the frames of one video, at `fps`.
    **options
        The command's options, with underscores: `model`, `threshold`, `min_height`, `static_camera`, `every`,
        `output`, `json`, `rotate` and so on. `zones` and `ignore` are lists of polygons, in pixels, or in
        fractions of the frame if all of one's numbers lie within 0 to 1. Two more are for Python only.
        With `skip_errors`, a source that fails is logged as a warning, and the others go on. `stop` is a
        `threading.Event` with which another thread can end the run; it is set when the run ends.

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
    return _results(*_prepared("detect", source, BoxOptions, options))


def track(
    source: Sources,
    *,
    tracker: str = "pvq",
    lines: Shapes = (),
    count_zones: Shapes = (),
    anchor: str = "centre",
    start_time: datetime | str | None = None,
    **options: Unpack[BoxOptions],
) -> Generator[Result, None, None]:
    """Find people and give each a lasting id, exactly as `pvqcv detect --track` does.

    Parameters
    ----------
    source : str, path, int, ndarray, or an iterable of these
        As for `detect`. The images of a folder are one sequence.
    tracker : {"pvq", "bytetrack", "ocsort"}
        See `pvqcv.tracking.Tracker`.
    lines, count_zones : list
        Shapes to count at, as `count` takes them. Each result then has its `events` and the `counts` so
        far, and keeps the weak boxes that continue a track. `zones`, by contrast, limits the search.
    anchor, start_time
        As for `count`.
    **options
        As for `detect`.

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
    counting = {"lines": lines, "count_zones": count_zones, "anchor": anchor, "start_time": start_time}
    own = counting | {"track": True, "tracker": tracker, "count": bool(len(lines) or len(count_zones))}
    return _results(*_prepared("track", source, BoxOptions, options, own))


def count(
    source: Sources,
    lines: Shapes = (),
    zones: Shapes = (),
    *,
    anchor: str = "centre",
    tracker: str = "pvq",
    start_time: datetime | str | None = None,
    **options: Unpack[CountOptions],
) -> dict[str, Any]:
    """Count people in all, across lines and in zones, exactly as `pvqcv count` does.

    A live count runs until Ctrl-C or `stop`, and then returns. `track` gives the events as they happen.

    Parameters
    ----------
    source : str, path, int, ndarray, or an iterable of these
        As for `detect`. The images of a folder are one sequence.
    lines : list of [x1, y1, x2, y2] or Line
        In pixels, or in fractions of the frame if all of one's numbers lie within 0 to 1. Across a line
        that is drawn downwards, "in" is from left to right.
    zones : list of [x1, y1, x2, y2, x3, y3, ...] or Zone
        Polygons, likewise.
    anchor : {"centre", "feet"}
        The point of a box that is counted.
    tracker : {"pvq", "bytetrack", "ocsort"}
        See `pvqcv.tracking.Tracker`.
    start_time : datetime or str, optional
        When a recording began, so that its events get the time of day. Without an offset it is local time.
    **options
        As for `detect`, with the command's `events` and `plot`. Here `json` is the summary's file.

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
    counting = {"lines": lines, "count_zones": zones, "anchor": anchor, "start_time": start_time}
    own = counting | {"track": True, "tracker": tracker, "count": True, "summarise": True}
    run, skip_errors = _prepared("count", source, CountOptions, options, own)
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


def _prepared(function: str, source: Sources, known: type, given: Any, own: Any = None) -> tuple[Run, bool]:
    if unknown := given.keys() - known.__annotations__.keys():
        raise TypeError(f"{function}() got an unexpected keyword argument {min(unknown)!r}")
    skip_errors = given.pop("skip_errors", False)
    run = Run(_names(source), Options.of(**given, **own or {}), _LOG.warning)
    run.look_ahead()()
    return run, skip_errors


def _results(run: Run, skip_errors: bool) -> Generator[Result, None, None]:
    with closing(run.steps()) as steps:
        for step in steps:
            if not isinstance(step, SourceEnd):
                yield step
            elif step.error is not None and skip_errors:
                _LOG.warning("%s", step.error)
            elif step.error is not None:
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
