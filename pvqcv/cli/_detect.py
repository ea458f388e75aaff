"""`pvqcv detect`."""

import math
import os
import sys
import time
from contextlib import closing
from functools import partial
from pathlib import Path

import click

import pvqcv

from ._errors import usage_errors
from ._signals import stop_on_signals

_HEIGHT = click.IntRange(min=1)


def _finite(_context: click.Context, _option: click.Parameter, value: float) -> float:
    if not math.isfinite(value):
        raise click.BadParameter(f"{value} is not a finite number")
    return value


@click.command()
@click.argument("names", metavar="SOURCE...", nargs=-1, required=True)
@click.option("--json", "json_path", metavar="FILE|-", help="Write one JSON record for each frame.")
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
def detect(
    names: tuple[str, ...],
    json_path: str | None,
    output: str | None,
    show: bool,
    model: str,
    min_height: int | None,
    max_height: int | None,
    threshold: float,
    threads: int | None,
    reference: bool,
) -> None:
    """Find people in images, videos or a camera's view.

    SOURCE is an image, a video, a folder of them, or a camera number such as 0.
    Without --json, --output or --show, the JSON records go to standard output.
    """
    start_time = time.perf_counter()
    os.environ.setdefault("OPENCV_LOG_LEVEL", "OFF")  # it logs each capture interface that lacks a camera

    # Imported here, so that --help is quick and works where OpenCV does not load.
    from pvqcv.media._outputs import STANDARD_OUTPUT, Outputs
    from pvqcv.media._pipeline import SourceEnd, detect_in_sources
    from pvqcv.media._sources import find_sources

    from ._detect_report import Report

    if json_path is None and output is None and not show:
        json_path = STANDARD_OUTPUT
    with usage_errors():
        detector = pvqcv.Detector(model, min_height, max_height, threads, reference=reference)
        sources = find_sources(names, skip_folder=None if output is None else Path(output))
        outputs = Outputs(sources, json_path, output, show, other_inputs=[Path(model)])

    records_on_screen = json_path == STANDARD_OUTPUT and sys.stdout.isatty()
    with stop_on_signals(outputs.stop):
        with (
            outputs,
            closing(Report(sources, start_time, show_progress=not records_on_screen)) as report,
            closing(detect_in_sources(sources, partial(detector.detect, threshold=threshold))) as events,
        ):
            for event in events:
                if isinstance(event, SourceEnd):
                    outputs.end_source()
                    report.end_source(event)
                else:
                    outputs.write(event)
                    report.add_result(event)
                if outputs.stop.is_set():
                    break
        report.print_summary()
    if report.failures:
        sys.exit(1)
