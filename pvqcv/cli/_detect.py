"""`pvqcv detect`."""

import hashlib
import math
import os
import sys
import time
import warnings
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Any

import click

import pvqcv
from pvqcv.media._internal import ReadOptions

from ._errors import usage_errors
from ._read_options import with_read_options
from ._signals import stop_on_signals

_HEIGHT = click.IntRange(min=1)


def _finite(_context: click.Context, _option: click.Parameter, value: float) -> float:
    if not math.isfinite(value):
        raise click.BadParameter(f"{value} is not a finite number")
    return value


@click.command()
@click.argument("names", metavar="SOURCE...", nargs=-1, required=True)
@click.option("--json", metavar="FILE|-", help="Write one JSON record for each frame.")
@click.option("--csv", metavar="FILE|-", help="Write one CSV row for each box.")
@click.option("--mot", metavar="FILE|-", help="Write MOTChallenge detections, for one sequence.")
@click.option("--coco", metavar="FILE|-", help="Write COCO results, for images.")
@click.option("--coco-annotations", metavar="FILE", help="Take the COCO image and category ids from here.")
@click.option("--coco-category", metavar="NAME|ID", help="The COCO category.  [default: person]")
@click.option("--output", metavar="PATH", help="Write annotated copies: to a file, or into a folder.")
@click.option("--show", is_flag=True, help="Show the detections in a window; q or Escape quits.")
@click.option("--model", metavar="NAME|FILE", default="default", help="A bundled model or a model file.")
@click.option("--min-height", metavar="PIXELS", type=_HEIGHT, help="Shortest person.  [default: 48 to 96]")
@click.option("--max-height", metavar="PIXELS", type=_HEIGHT, help="Tallest person.  [default: any]")
@click.option("--threshold", default=0.0, show_default=True, callback=_finite, help="Lowest score to keep.")
@click.option(
    "--threads", metavar="N", type=click.IntRange(min=1), help="For detection.  [default: all cores]"
)
@click.option("--reference", is_flag=True, help="Use the slow NumPy reference, with the same results.")
@click.option("--resume", is_flag=True, help="Skip the inputs that an earlier run finished.")
@click.option("--scheduler", metavar="ADDRESS", help="Spread the files over this Dask cluster.")
@with_read_options
def detect(
    names: tuple[str, ...],
    model: str,
    min_height: int | None,
    max_height: int | None,
    threshold: float,
    threads: int | None,
    reference: bool,
    resume: bool,
    scheduler: str | None,
    read_options: ReadOptions,
    **destinations: Any,
) -> None:
    """Find people in images, videos, streams or a camera's view.

    SOURCE is an image, a video, a folder of them, a stream's URL, or a camera number such as 0.
    If no output is chosen, the JSON records go to standard output.
    """
    start_time = time.perf_counter()
    os.environ.setdefault("OPENCV_LOG_LEVEL", "OFF")  # it logs each capture interface that lacks a camera
    warnings.filterwarnings("ignore", category=UserWarning, module="PIL")  # about metadata, naming no file

    # Imported here, so that --help is quick and works where OpenCV does not load.
    from pvqcv.media._internal import Reading, find_sources
    from pvqcv.pipeline._internal import (
        Destinations,
        FrameResult,
        Outputs,
        SourceEnd,
        connect,
        detect_in_sources,
        detect_on_cluster,
    )

    from ._detect_report import Report, notify

    to = Destinations(**destinations)
    with usage_errors():
        threads = threads or (1 if scheduler else None)  # a Dask worker runs a task on each of its cores
        detector = pvqcv.Detector(model, min_height, max_height, threads, reference=reference)
        sources = find_sources(names, skip_folder=None if to.output is None else Path(to.output))
        if scheduler is not None and (to.show or any(source.is_live for source in sources)):
            raise ValueError("--scheduler is for files, and cannot go with --show, a camera or a stream")
        outputs = Outputs(sources, to, notify, other_inputs=[Path(model)])
        settings = {"--min-height": min_height, "--max-height": max_height, "--threshold": threshold}
        outputs.track_progress(
            {"--model": _fingerprint(model), **settings, **read_options.frame_settings()}, resume
        )
        reading = Reading(detector._plan, read_options, notify, outputs.stop)
    if resume:
        notify(f"Resuming: {len(sources) - len(outputs.pending)} of {len(sources)} inputs are finished")

    find = partial(detector.detect, threshold=threshold)
    with stop_on_signals(outputs.stop):
        with ExitStack() as stack:
            if scheduler is None:
                events: Any = detect_in_sources(outputs.pending, find, reading)
            else:
                client = stack.enter_context(connect(scheduler, read_options.timeout))
                events = detect_on_cluster(client, outputs.pending, find, reading, outputs.copies)
            stack.enter_context(outputs)
            show_progress = not (outputs.prints and sys.stdout.isatty())
            report = stack.enter_context(closing(Report(outputs.pending, start_time, show_progress)))
            for event in stack.enter_context(closing(events)):
                if isinstance(event, SourceEnd):
                    outputs.end_source(event)
                    report.end_source(event)
                elif isinstance(event, FrameResult):
                    outputs.write(event)
                    report.add_record(event.record)
                else:
                    outputs.write_record(event)
                    report.add_record(event)
                if outputs.stop.is_set():
                    break
        report.print_summary()
    if report.failures:
        sys.exit(1)


def _fingerprint(model: str) -> str:
    """Changes when the model does."""
    if model in pvqcv.detection.bundled_models():
        return f"{model} of pvqcv {pvqcv.__version__}"
    return f"the file with SHA-256 {hashlib.sha256(Path(model).read_bytes()).hexdigest()}"
