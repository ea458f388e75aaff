"""`pvqcv compress`."""

from pathlib import Path
from typing import Any

import click

from pvqcv.compressed._internal import GROUPINGS, TRANSFORMS, Codec, encode_signal, read_pixels
from pvqcv.core._internal import atomic_writer
from pvqcv.media._internal import MEDIA

from ._compressed_options import FILE
from ._errors import usage_errors


@click.command(context_settings={"show_default": True})
@click.argument("image", type=FILE)
@click.argument("output", type=FILE)
@click.option("-k", "k", multiple=True, default=[10], help="Pulses in a vector. Repeat to set each vector's.")
@click.option("--block", default=8, help="The side of a block, in pixels.")
@click.option("--transform", type=click.Choice(TRANSFORMS), default="dct")
@click.option("--grouping", type=click.Choice(GROUPINGS), default="single")
@click.option("--chroma-k", type=int, show_default="a third of -k", help="Pulses in a colour vector.")
@click.option("--dc-bits", default=8, help="Bits for a block's mean.")
@click.option("--gain-bits", default=6, help="Bits for a vector's length.")
@click.option("--grey/--colour", default=None, show_default="grey if the image has no colour")
def compress(image: Path, output: Path, k: tuple[int, ...], grey: bool | None, **settings: Any) -> None:
    """Compress IMAGE into OUTPUT, a .pvq file whose size the settings fix."""
    if output.suffix.lower() in MEDIA:
        raise click.BadParameter(f"a PVQ file is not {output.suffix}; name it .pvq", param_hint="OUTPUT")
    with usage_errors():
        codec = Codec(k if len(k) > 1 else k[0], **settings)
    pixels = read_pixels(image, grey)
    data = encode_signal(pixels, codec).to_bytes()
    with atomic_writer(output) as stream:
        stream.write(data)
    height, width = pixels.shape[:2]
    kind, rate = "grey" if pixels.ndim == 2 else "colour", 8 * len(data) / (height * width)
    click.echo(f"{output}: {width}x{height} {kind}, {len(data):,} bytes, {rate:.2f} bits a pixel", err=True)
