"""`pvqcv detect`."""

import time
from typing import Any

import click

from ._errors import usage_errors
from ._run_options import POLYGON, with_run_options
from ._startup import prepare_libraries


@click.command()
@click.option("--json", metavar="FILE|-", help="Write one JSON record for each frame.")
@click.option("--csv", metavar="FILE|-", help="Write one CSV row for each box.")
@click.option("--mot", metavar="FILE|-", help="Write MOTChallenge text, for one sequence.")
@click.option("--coco", metavar="FILE|-", help="Write COCO results, for images.")
@click.option("--coco-annotations", metavar="FILE", help="Take the COCO image and category ids from here.")
@click.option("--coco-category", metavar="NAME|ID", help="The COCO category.  [default: the model's class]")
@click.option("--track", is_flag=True, help="Give each person a lasting id.")
@click.option("--zone", metavar=POLYGON, multiple=True, help="Keep only those who are in such a polygon.")
@with_run_options
def detect(names: tuple[str, ...], zone: tuple[str, ...], **options: Any) -> None:
    """Find people in images, videos, streams or a camera's view.

    SOURCE is an image, a video, a folder of them, a URL, a camera number such as 0, or - for standard input.
    If no output is chosen, the JSON records go to standard output.
    """
    start_time = time.perf_counter()
    prepare_libraries()

    # Imported here, so that --help is quick and works where OpenCV does not load.
    from ._run import execute, parse_zones

    outputs = "json", "csv", "mot", "coco", "output", "crops", "preview"
    if not options["show"] and all(options[name] is None for name in outputs):
        options["json"] = "-"
    with usage_errors():
        options["zones"] = parse_zones("--zone", zone)
    execute(names, options, start_time)
