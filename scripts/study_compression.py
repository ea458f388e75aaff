"""PSNR and SSIM against bits per pixel, for each transform and grouping and for JPEG.

    python scripts/study_compression.py --plot docs/images/compression.png

Rates count whole files. Both codecs are scored on 8-bit output, on photographs that scikit-image ships.
"""

from collections.abc import Iterator
from typing import Any

import click
import cv2
import numpy as np
from matplotlib.figure import Figure
from skimage import data
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

from pvqcv.compressed import encode_image

PULSES = (3, 6, 10, 16, 28, 48, 90)  # in a block
QUALITIES = (8, 15, 30, 50, 70, 80, 90, 95, 98)
RATES = {"camera, grey": (1.0, 2.0), "astronaut, colour": (2.5, 4.0)}  # which every curve reaches
# The share of a block's pulses that each vector gets, and the other settings.
CODECS: dict[str, tuple[tuple[float, ...], dict[str, Any]]] = {
    "DCT": ((1,), {}),
    "DCT, bands": ((0.6, 0.4), {"grouping": "bands"}),
    "Hadamard": ((1,), {"transform": "hadamard"}),
    "wavelet, trees": ((1 / 3,) * 3, {"transform": "wavelet", "grouping": "trees"}),
    "wavelet": ((1,), {"transform": "wavelet"}),
}


def scores(image: np.ndarray, size: int, decoded: Any) -> tuple[float, float, float]:
    ssim = structural_similarity(image, decoded, channel_axis=2 if image.ndim == 3 else None)
    return 8 * size / (image.shape[0] * image.shape[1]), peak_signal_noise_ratio(image, decoded), ssim


def jpeg_curve(image: np.ndarray) -> Iterator[tuple[float, float, float]]:
    for quality in QUALITIES:
        file = cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, quality])[1]
        yield scores(image, len(file), cv2.imdecode(file, cv2.IMREAD_UNCHANGED))


def pvq_curve(image: np.ndarray, name: str) -> Iterator[tuple[float, float, float]]:
    shares, settings = CODECS[name]
    for pulses in PULSES:
        packed = encode_image(image, [round(pulses * share) for share in shares], **settings)
        yield scores(image, len(packed.to_bytes()), packed.decode().round().clip(0, 255).astype(np.uint8))


@click.command()
@click.option("--plot", type=click.Path(dir_okay=False))
def main(plot: str | None) -> None:
    images = {"camera, grey": data.camera(), "astronaut, colour": data.astronaut()[..., ::-1].copy()}
    figure = Figure(figsize=(8.4, 6), dpi=100, layout="constrained")
    panels = figure.subplots(2, len(images), sharex="col")
    table: dict[str, list[str]] = {name: [] for name in ("JPEG", *CODECS)}
    for (title, image), (top, bottom) in zip(images.items(), panels.T, strict=True):
        for name, row in table.items():
            rates, psnr, ssim = np.array(
                list(pvq_curve(image, name) if name in CODECS else jpeg_curve(image))
            ).T
            for axes, values in ((top, psnr), (bottom, ssim)):
                axes.plot(rates, values, ".-" if name in CODECS else "k.--", label=name)
                axes.grid(color="0.9")
            row += [
                f"{np.interp(r, rates, psnr):.1f} / {np.interp(r, rates, ssim):.3f}" for r in RATES[title]
            ]
        top.set(title=title, ylabel="PSNR (dB)")
        bottom.set(xlabel="bits per pixel", ylabel="SSIM")
    panels[1, 0].legend()

    columns = [f"{title}, {rate:g} bpp" for title in images for rate in RATES[title]]
    print(f"| codec | {' | '.join(columns)} |\n" + "|---" * (1 + len(columns)) + "|")
    for name, row in table.items():
        print(f"| {name} | {' | '.join(row)} |")
    if plot:
        figure.savefig(plot)


if __name__ == "__main__":
    main()
