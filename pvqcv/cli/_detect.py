"""`pvqcv detect`."""

import time
from typing import Any

import click

from ._errors import usage_errors
from ._run_options import POLYGON, RunOptions, with_run_options
from ._startup import prepare_libraries


@click.command()
@click.option("--json", metavar="FILE|-", help="Write one JSON record for each frame.")
@click.option("--csv", metavar="FILE|-", help="Write one CSV row for each box.")
@click.option("--mot", metavar="FILE|-", help="Write MOTChallenge text, for one sequence.")
@click.option("--coco", metavar="FILE|-", help="Write COCO results, for images.")
@click.option("--coco-annotations", metavar="FILE", help="Take the COCO image and category ids from here.")
@click.option("--coco-category", metavar="NAME|ID", help="The COCO category.  [default: person]")
@click.option("--track", is_flag=True, help="Give each person a lasting id.")
@click.option("--zone", metavar=POLYGON, multiple=True, help="Keep only those who are in such a polygon.")
@with_run_options
def detect(options: RunOptions, track: bool, zone: tuple[str, ...], **files: Any) -> None:
    """Find people in images, videos, streams or a camera's view.

    SOURCE is an image, a video, a folder of them, a URL, a camera number such as 0, or - for standard input.
    If no output is chosen, the JSON records go to standard output.
    """
    start_time = time.perf_counter()
    prepare_libraries()

    # Imported here, so that --help is quick and works where OpenCV does not load.
    from pvqcv.pipeline._internal import BoxFiles, BoxReports, box_formats

    from ._detect_report import notify
    from ._run import Run, parse_zones

    has_files = any(files[name] is not None for name in ("json", "csv", "mot", "coco"))
    if not (has_files or options.has_pictures or options.preview is not None):
        files["json"] = "-"
    to = BoxFiles(**files)
    with usage_errors():
        if options.tracker is not None and not track:
            raise ValueError("--tracker needs --track")
        run = Run(
            options,
            lambda sources, sequences: BoxReports(
                sequences, to, box_formats(to, sources, track, notify), options.only_people
            ),
            track=track,
            zones=parse_zones("--zone", zone),
        )
    run.execute(start_time)
