"""What the commands read and draw: image files, kernel files, Gabor banks and montages of responses."""

import math
from collections.abc import Sequence
from pathlib import Path

import cv2
import numpy as np

from pvqcv.core._internal import MAX_PIXELS, PIXEL_LIMIT, check_pixels
from pvqcv.media._internal import read_image

from . import _arguments, _file
from ._arguments import Floats, Shape
from ._codec import Codec
from ._packed import Packed

_GREY_FROM_BGR = np.array([0.114, 0.587, 0.299], np.float32)
_MAX_TILE, _MIN_TILE, _MAX_MONTAGE, _GAP, _STRIP = 640, 160, 4096, 6, 40


def read_pixels(path: Path, grey: bool | None) -> np.ndarray:
    """An image as grey or BGR. With `grey=None` it is grey if it has no colour."""
    image = read_image(path)
    if grey is None:
        grey = bool((image == image[..., :1]).all())
    return cv2.cvtColor(image, cv2.COLOR_BGR2GRAY) if grey else image


def is_packed(path: Path) -> bool:
    with open(path, "rb") as stream:
        return stream.read(len(_file.MAGIC)) == _file.MAGIC or path.suffix.lower() == ".pvq"


def read_packed(path: Path) -> Packed:
    """Read a .pvq file that holds a grey or colour image, within the pixel limit."""
    with open(path, "rb") as stream:
        magic = stream.read(len(_file.MAGIC))
        data = magic + stream.read() if magic == _file.MAGIC else magic
    try:
        return Packed(*_file.read(data, _require_image))
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error


def _require_image(codec: Codec, shape: Shape) -> None:
    if len(codec.block) != 2 or len(shape) < 2 or shape[2:] not in ((), (1,), (3,)):
        raise ValueError(f"it holds a signal of shape {shape}, not a grey or colour image")
    check_pixels(*shape[:2])
    # Decoding makes whole blocks, so a sliver in tall ones is far larger than it declares.
    height, width = (-(-length // side) * side for length, side in zip(shape[:2], codec.block, strict=True))
    if height * width > 2 * MAX_PIXELS:
        raise ValueError(f"the image's blocks cover {width}x{height}; {PIXEL_LIMIT}")


def as_bgr(packed: Packed) -> np.ndarray:
    decoded = packed.decode()
    pixels = np.rint(decoded, out=decoded).clip(0, 255, out=decoded).astype(np.uint8)
    return pixels if pixels.shape[2:] == (3,) else cv2.cvtColor(pixels, cv2.COLOR_GRAY2BGR)


def read_kernels(path: Path) -> Floats:
    """The kernels of a .npy file, as (F, channels, h, w)."""
    try:
        # Mapping checks the claimed shape against the file's length, and refuses pickles.
        kernels = _arguments.finite_floats(np.array(np.lib.format.open_memmap(path, "r")), "kernels")
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{path}: not a usable .npy file of kernels: {error}") from error
    if not kernels.size or not 2 <= kernels.ndim <= 4 or kernels.shape[1:-2] not in ((), (1,), (3,)):
        raise ValueError(f"{path}: the shape must be (h, w), (F, h, w) or (F, 3, h, w); got {kernels.shape}")
    return kernels.reshape(len(kernels) if kernels.ndim > 2 else 1, -1, *kernels.shape[-2:])


def gabor_kernels(wavelengths: Sequence[float], orientations: int) -> Floats:
    """Even Gabor kernels of zero mean and unit length, by wavelength and then orientation: (F, 1, h, w)."""
    radius = math.ceil(max(wavelengths))
    y, x = np.mgrid[-radius : radius + 1, -radius : radius + 1]
    angles = np.arange(orientations) * np.pi / orientations
    kernels = []
    for wavelength in wavelengths:
        envelope = np.exp(-(x**2 + y**2) / (2 * (0.4 * wavelength) ** 2))
        for angle in angles:
            kernel = envelope * np.cos(2 * np.pi * (x * np.cos(angle) + y * np.sin(angle)) / wavelength)
            kernel = kernel - envelope * (kernel.sum() / envelope.sum())
            kernels.append(kernel / np.linalg.norm(kernel))
    return np.array(kernels, np.float32)[:, None]


def match_channels(packed: Packed, kernels: Floats) -> Floats:
    """Grey kernels see a colour image's brightness."""
    is_grey_on_colour = kernels.shape[1] == 1 and packed.shape[2:] == (3,)
    return kernels * _GREY_FROM_BGR[:, None, None] if is_grey_on_colour else kernels


def draw_responses(responses: Floats, kernels: Floats, columns: int | None = None) -> np.ndarray:
    """A BGR montage with each kernel above its response. Each has its own scale, with zero at mid grey."""
    count, height, width = responses.shape
    columns = columns or math.ceil(math.sqrt(count))
    rows = -(-count // columns)
    longest = min(max(height, width), _MAX_TILE, _MAX_MONTAGE // max(rows, columns))
    scale = max(longest, _MIN_TILE) / max(height, width)
    height, width = max(1, round(height * scale)), max(1, round(width * scale))
    down, across = _STRIP + height + _GAP, max(width, _MIN_TILE) + _GAP
    montage = np.full((rows * down, columns * across + _GAP), 255, np.uint8)
    for number, (response, kernel) in enumerate(zip(responses, kernels, strict=True)):
        top, left = number // columns * down, number % columns * across + _GAP
        icon = _STRIP - 8
        montage[top + 4 : top + 4 + icon, left : left + icon] = _grey_levels(
            kernel.mean(axis=0), icon, icon, percentile=100
        )
        montage[top + _STRIP :, left:][:height, :width] = _grey_levels(
            response, height, width, percentile=99.5
        )
        corner = left + icon + 8, top + icon - 6
        cv2.putText(montage, str(number), corner, cv2.FONT_HERSHEY_SIMPLEX, 0.6, (0,), 1, cv2.LINE_AA)
    return cv2.cvtColor(montage, cv2.COLOR_GRAY2BGR)


def _grey_levels(values: Floats, height: int, width: int, percentile: float) -> np.ndarray:
    shrinks = height < len(values)
    resized = cv2.resize(
        values, (width, height), interpolation=cv2.INTER_AREA if shrinks else cv2.INTER_NEAREST
    )
    limit = np.percentile(np.abs(resized), percentile) or np.abs(resized).max() or 1
    return np.rint(127.5 + 127.5 * (resized / limit).clip(-1, 1)).astype(np.uint8)
