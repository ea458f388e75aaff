"""What `pvqcv match`, `index` and `search` share."""

from collections.abc import Callable
from typing import Any

import click

Command = Callable[..., Any]

json_option = click.option("--json", "json_path", metavar="FILE|-", help="Write the result as JSON.")
threads_option = click.option(
    "--threads", metavar="N", type=click.IntRange(min=1), help="[default: all cores]"
)


def descriptor_options(command: Command) -> Command:
    kinds, sizes, counts = click.Choice(["sift", "orb"]), click.IntRange(4, 256), click.IntRange(1, 1_000_000)
    for option in (
        click.option("--keypoints", metavar="N", type=counts, default=2000, help="Most for each picture."),
        click.option(
            "--code-bytes", metavar="N", type=sizes, default=16, help="Size of a stored descriptor."
        ),
        click.option("--kind", type=kinds, default="sift", help="The keypoints and descriptors."),
    ):
        command = option(command)
    return command


def limit_opencv(threads: int | None) -> None:
    """Finding keypoints is most of the work, and OpenCV does that."""
    import cv2

    if threads:
        cv2.setNumThreads(threads)


def check_output_names(json_path: str | None, picture: str | None = None) -> None:
    """Raise ValueError for an output that is misnamed."""
    from pvqcv.pipeline._internal import check_image_name, check_result_paths

    if json_path is not None and json_path != "-":
        check_result_paths([json_path])
    if picture is not None:
        check_image_name(picture)
