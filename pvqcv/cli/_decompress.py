"""`pvqcv decompress`."""

from pathlib import Path

import click

from pvqcv.compressed._internal import as_bgr, read_packed
from pvqcv.media._internal import write_image

from ._compressed_options import FILE, require_image_name


@click.command()
@click.argument("source", type=FILE)
@click.argument("output", type=FILE)
def decompress(source: Path, output: Path) -> None:
    """Decode SOURCE, a .pvq file, into the image OUTPUT."""
    require_image_name(output, "OUTPUT")
    write_image(output, as_bgr(read_packed(source)))
