"""`pvqcv index`."""

import sys
from pathlib import Path
from typing import Literal

import click

import pvqcv

from . import _matching_options as options
from ._errors import describe, usage_errors


@click.command(context_settings={"show_default": True})
@click.argument("folder", type=click.Path(exists=True, file_okay=False))
@click.option(
    "-o",
    "--output",
    metavar="INDEX",
    type=click.Path(dir_okay=False, path_type=Path),
    help="[default: the folder's name with .pvqindex, here]",
)
@options.descriptor_options
@options.threads_option
def index(
    folder: str,
    output: Path | None,
    kind: Literal["sift", "orb"],
    code_bytes: int,
    keypoints: int,
    threads: int | None,
) -> None:
    """Index the pictures in FOLDER and below, for `pvqcv search`.

    Prints the name of the index. A picture that cannot be read is reported and left out.
    """
    from tqdm import tqdm

    from pvqcv.matching._internal import check_replaceable
    from pvqcv.media._internal import Reading, Unreadable, find_sources

    output = output or Path(f"{Path(folder).resolve().name or 'pictures'}.pvqindex")
    with usage_errors():
        check_replaceable(output)
    options.limit_opencv(threads)
    pictures = pvqcv.matching.ImageIndex(kind, code_bytes, threads, keypoints=keypoints)
    sources = [s for s in find_sources([folder]) if s.is_still or s.is_paged or isinstance(s, Unreadable)]
    stored = 0
    for source in tqdm(sources, unit=" files", disable=None, leave=False):
        try:
            count = pictures.add(source.name, next(source.read(Reading())).image)
        except (ValueError, OSError) as error:
            tqdm.write(f"Error: {describe(error)}", file=sys.stderr)
        else:
            stored += count
            if count == 0:
                tqdm.write(f"Warning: {source.name} has no keypoints, so no search finds it", file=sys.stderr)
    if len(pictures) == 0:
        raise ValueError(f"{folder}: no picture could be read, so no index is written")
    pictures.save(output)
    click.echo(f"indexed {len(pictures)} of {len(sources)} pictures, with {stored:,} keypoints", err=True)
    click.echo(click.format_filename(output))
    if len(pictures) < len(sources):
        sys.exit(1)
