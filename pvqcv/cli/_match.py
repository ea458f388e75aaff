"""`pvqcv match`."""

from pathlib import Path
from typing import Literal

import click

import pvqcv

from . import _matching_options as options
from ._errors import usage_errors
from ._write import write_json


@click.command(context_settings={"show_default": True})
@click.argument("a")
@click.argument("b")
@click.option("-o", "--output", metavar="IMAGE", help="Draw the matches, with A outlined in B.")
@options.json_option
@options.descriptor_options
@click.option("--ratio", default=0.85, help="Of the nearest distance to the second; lower is stricter.")
@options.threads_option
def match(
    a: str,
    b: str,
    output: str | None,
    json_path: str | None,
    kind: Literal["sift", "orb"],
    code_bytes: int,
    keypoints: int,
    ratio: float,
    threads: int | None,
) -> None:
    """Find picture A in picture B.

    Prints the numbers of matches and inliers, and the homography from A to B if there is one.
    """
    from pvqcv.matching._internal import check_ratio
    from pvqcv.media._internal import write_image

    with usage_errors():
        check_ratio(ratio)
        options.check_output_names(json_path, output)
    options.limit_opencv(threads)
    first, second = pvqcv.read_image(a), pvqcv.read_image(b)
    found = pvqcv.matching.match_images(
        first, second, kind, code_bytes=code_bytes, keypoints=keypoints, ratio=ratio, threads=threads
    )

    homography = None if found.homography is None else found.homography.tolist()
    lines = [f"matches: {len(found.inliers)}", f"inliers: {found.inliers.sum()}"]
    if homography is None:
        lines.append("homography: none")
    else:
        lines += ["homography:", *("".join(f"{value:14.6g}" for value in row) for row in homography)]
    click.echo("\n".join(lines), err=json_path == "-")
    record = {
        "matches": len(found.inliers),
        "inliers": int(found.inliers.sum()),
        "homography": homography,
        "points_a": found.points_a.astype(float).round(2).tolist(),
        "points_b": found.points_b.astype(float).round(2).tolist(),
        "is_inlier": found.inliers.tolist(),
    }
    write_json(json_path, record)
    if output is not None:
        write_image(Path(output), found.draw(first, second))
