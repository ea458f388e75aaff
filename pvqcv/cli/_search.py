"""`pvqcv search`."""

import click

import pvqcv

from . import _matching_options as options
from ._errors import usage_errors
from ._write import write_json


@click.command(context_settings={"show_default": True})
@click.argument("index")
@click.argument("image")
@click.option("--top", metavar="N", type=click.IntRange(1, 1_000_000), default=10, help="Most to list.")
@options.json_option
@options.threads_option
def search(index: str, image: str, top: int, json_path: str | None, threads: int | None) -> None:
    """List the pictures in INDEX that show the same scene as IMAGE.

    Each line has the number of inliers, a tab and the picture's name, best first.
    """
    with usage_errors():
        options.check_output_names(json_path)
    options.limit_opencv(threads)
    hits = pvqcv.matching.ImageIndex.load(index, threads).search(pvqcv.read_image(image), top)
    for hit in hits:
        name = hit.name if hit.name.isprintable() else ascii(hit.name)  # a name must not forge a line
        click.echo(f"{hit.inliers}\t{name}", err=json_path == "-")
    if not hits:
        click.echo("no stored picture shows this scene", err=True)
    records = [{"name": h.name, "inliers": h.inliers, "homography": h.homography.tolist()} for h in hits]
    write_json(json_path, records)
