"""`pvqcv filter`."""

import math
from pathlib import Path

import click
import numpy as np

from pvqcv.compressed._internal import (
    Codec,
    draw_responses,
    encode_signal,
    gabor_kernels,
    is_packed,
    match_channels,
    read_kernels,
    read_packed,
    read_pixels,
)
from pvqcv.core._internal import atomic_writer
from pvqcv.media._internal import write_image

from ._compressed_options import FILE, require_image_name
from ._errors import usage_errors


@click.command(context_settings={"show_default": True})
@click.argument("source", type=FILE)
@click.argument("output", type=FILE)
@click.option("--kernels", "kernel_file", type=FILE, help="A .npy file to use instead of the Gabor bank.")
@click.option(
    "--wavelength",
    "wavelengths",
    type=click.FloatRange(2, 32),
    multiple=True,
    show_default="4 and 8",
    help="Of the Gabor bank, in pixels. Repeat for several.",
)
@click.option("--orientations", type=click.IntRange(1, 64), show_default="4", help="Of the Gabor bank.")
@click.option("-k", "k", type=int, show_default="10", help="Pulses in a block, if SOURCE is an image.")
@click.option("--stride", type=click.IntRange(min=1), default=1)
@click.option("--padding", type=click.Choice(["valid", "same"]), default="valid")
@click.option("--responses", "array_file", type=FILE, help="Also save the responses as a .npy file.")
@click.option("--threads", type=click.IntRange(min=1), show_default="all cores")
def filter(
    source: Path,
    output: Path,
    kernel_file: Path | None,
    wavelengths: tuple[float, ...],
    orientations: int | None,
    k: int | None,
    stride: int,
    padding: str,
    array_file: Path | None,
    threads: int | None,
) -> None:
    """Filter SOURCE, an image or .pvq file, on its codes, and draw the responses in OUTPUT."""
    require_image_name(output, "OUTPUT")
    if array_file and array_file.suffix.lower() != ".npy":
        raise click.BadParameter("the name must end in .npy", param_hint="--responses")
    if any(map(math.isnan, wavelengths)):
        raise click.BadParameter("it must be a number", param_hint="--wavelength")
    if kernel_file and (wavelengths or orientations):
        raise click.UsageError("--wavelength and --orientations do not apply to --kernels")
    with usage_errors():
        codec = Codec() if k is None else Codec(k)

    if kernel_file:
        kernels = read_kernels(kernel_file)
    else:
        orientations = orientations or 4
        kernels = gabor_kernels(wavelengths or (4, 8), orientations)
    if not is_packed(source):
        packed = encode_signal(read_pixels(source, grey=kernels.shape[1] == 1), codec)
    elif k is None:
        packed = read_packed(source)
    else:
        raise click.UsageError(f"-k does not apply to {source}, which is already compressed")

    responses = packed.correlate(match_channels(packed, kernels), stride, padding=padding, threads=threads)
    write_image(output, draw_responses(responses, kernels, columns=orientations))
    if array_file:
        with atomic_writer(array_file) as stream:
            np.save(stream, responses)
    count, rows, columns = responses.shape
    click.echo(f"{output}: {count} responses of {columns}x{rows}", err=True)
