"""`pvqcv detect`."""

from typing import Any

import click

from pvqcv.media._internal import ReadOptions
from pvqcv.pipeline._internal import DetectOptions, PipelineOptions

from ._declared_options import with_options
from ._errors import usage_errors
from ._run import execute


@click.command()
@click.argument("names", metavar="SOURCE...", nargs=-1, required=True)
@click.option("--track", is_flag=True, help="Give each person a lasting id.")
@with_options(DetectOptions, PipelineOptions, ReadOptions, without=["lines", "zones", "anchor", "start_time"])
def detect(names: tuple[str, ...], track: bool, **options: Any) -> None:
    """Find people in images, videos, streams or a camera's view.

    SOURCE is an image, a video, a folder of them, a URL, a camera number such as 0, or - for standard input.
    If no output is chosen, the JSON records go to standard output.
    """
    with usage_errors():
        if options["tracker"] and not track:
            raise ValueError("--tracker needs --track")
    outputs = "json", "csv", "mot", "coco", "output", "crops", "preview"
    if not options["show"] and all(options[name] is None for name in outputs):
        options["json"] = "-"
    execute(names, DetectOptions, options | {"task": "track" if track else "detect"})
