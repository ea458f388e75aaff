"""Pictures as other cameras might have taken them: turned, small, blurred, dim, noisy and tinted."""

from functools import cache

import cv2
import numpy as np
from numpy.typing import NDArray

from pvqcv.detection._internal import Boxes, Cropping, Pixels, octave_count

_LOW_RESOLUTION = 0.3  # the share of crops that get each treatment
_BLURRED = 0.15
_DIM = 0.3
_NOISY = 0.4
_OCCLUDED = 0.25
_GREY = 0.2
_CHANNELS_SHUFFLED = 0.1
_SCENE_BLURRED, _SCENE_DIM, _SCENE_NOISY, _SCENE_GREY = 0.12, 0.2, 0.25, 0.15
_SCENE_NIGHT, _SCENE_COMPRESSED = 0.07, 0.15
_NOISE_SAMPLES = 1 << 20
_MIXES = 4096


def random_affines(upside_down: NDArray[np.bool_], random: np.random.Generator) -> NDArray[np.float64]:
    """(n, 2, 2) maps from a crop's directions to the image's: mirrored, stretched, sheared and turned."""
    count = len(upside_down)
    across = random.choice([-1, 1], count) * 2 ** random.normal(0, 0.14, count)
    turn, shear = random.normal(0, 0.05, count), random.normal(0, 0.03, count)
    return np.array([[across, shear - turn], [turn * across, np.where(upside_down, -1, 1)]]).transpose(
        2, 0, 1
    )


def augmented_crops(
    image: Pixels, boxes: Boxes, axes: NDArray[np.float64], cropping: Cropping, random: np.random.Generator
) -> Pixels:
    """(n, height, width, 3) crops, centred on the boxes."""
    height, width = cropping.pixel_shape
    zooms = (boxes[:, 3] - boxes[:, 1]) / cropping.object_height
    levels = np.clip(np.floor(np.log2(zooms)), 0, octave_count(*image.shape[:2]) - 1).astype(int)
    octaves = [image]
    for _ in range(levels.max(initial=0)):
        even = octaves[-1][: len(octaves[-1]) // 2 * 2, : octaves[-1].shape[1] // 2 * 2]
        octaves.append(
            np.asarray(cv2.resize(even, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA), np.uint8)
        )
    linear = axes * (zooms / 2.0**levels)[:, None, None]
    centres = (boxes[:, :2] + boxes[:, 2:]) / 2 / 2.0 ** levels[:, None] - 0.5
    maps = np.dstack([linear, centres - linear @ ((width - 1) / 2, (height - 1) / 2)])
    crops = np.empty((len(boxes), height, width, 3), np.uint8)
    for crop, level, matrix, zoom in zip(crops, levels, maps, zooms, strict=True):
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        cv2.warpAffine(octaves[level], matrix, (width, height), crop, flags, cv2.BORDER_REPLICATE)
        crop[:] = _photometric_distortion(crop, zoom, random)
    return crops


def _photometric_distortion(crop: np.ndarray, zoom: float, random: np.random.Generator) -> np.ndarray:
    height, width = crop.shape[:2]
    small, blurred, dim, noisy, occluded, *amounts = random.random(17).tolist()
    if occluded < _OCCLUDED:
        rows, columns = int(height * (0.1 + 0.25 * amounts[0])), int(width * (0.2 + 0.35 * amounts[1]))
        top, left = int((height - rows) * amounts[2]), int((width - columns) * amounts[3])
        crop[top : top + rows, left : left + columns] = crop[:rows, width - columns :][::-1].copy()
    if small < _LOW_RESOLUTION and zoom > 0.9:
        factor = 0.45 + 0.45 * amounts[4]
        crop = cv2.resize(crop, (round(width * factor), round(height * factor)))
    if blurred < _BLURRED:
        crop = cv2.GaussianBlur(crop, (5, 5), 0.4 + 0.8 * amounts[5])
    gain = 2 ** (-2 * amounts[6] if dim < _DIM else 0.7 * amounts[6] - 0.4)
    crop = _exposed(crop, gain, gamma=amounts[7], mix=amounts[10])
    if noisy < _NOISY:
        crop = _with_noise(crop, 5 * amounts[9] ** 2, place=amounts[8])
    if amounts[11] < _GREY:
        crop = in_grey(crop)
    return crop if len(crop) == height else cv2.resize(crop, (width, height))


def photographed_scene(scene: np.ndarray, random: np.random.Generator, strength: float) -> np.ndarray:
    """For the dense network, whose pictures have small and covered objects of their own. They get darker."""
    blurred, dim, noisy, grey, night, compressed, *amounts = random.random(12).tolist()
    night, compressed = night / strength, compressed / strength
    if blurred < _SCENE_BLURRED:
        scene = cv2.GaussianBlur(scene, (5, 5), 0.4 + 0.9 * amounts[0])
    is_dim = dim < _SCENE_DIM and night >= _SCENE_NIGHT  # both would leave nothing to see
    gain = 2 ** (-2.5 * amounts[1] if is_dim else 0.7 * amounts[1] - 0.4)
    scene = _exposed(scene, gain, gamma=amounts[2], mix=amounts[3])
    if night < _SCENE_NIGHT:
        scene = _at_night(scene, random)
    elif noisy < _SCENE_NOISY:
        scene = _with_noise(scene, 7 * amounts[5] ** 2, place=amounts[4])
    if grey < _SCENE_GREY:
        scene = in_grey(scene)
    return _compressed(scene, random) if compressed < _SCENE_COMPRESSED else scene


def _at_night(scene: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Lit in patches, noisy, and half of the time by infrared, in which clothes have other shades."""
    light = cv2.resize(2 ** random.uniform(-2.5, 0.5, (3, 3)).astype(np.float32), scene.shape[1::-1])
    lit = (scene * light[..., None]).clip(0, 255).astype(np.uint8)
    noisy = _with_noise(lit, random.uniform(1, 7), place=random.random())
    if random.random() < 0.5:
        noisy = cv2.transform(noisy, np.tile(random.dirichlet((1, 1, 2)), (3, 1)))
    return cv2.GaussianBlur(noisy, (5, 5), random.uniform(0.3, 0.9))


def _compressed(scene: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """As JPEG at another size, since a level's cells do not line up with a camera's blocks."""
    factor = 2 ** random.uniform(-0.7, 0.4)
    quality = cv2.IMWRITE_JPEG_QUALITY, int(random.integers(10, 55))
    _, coded = cv2.imencode(".jpg", cv2.resize(scene, None, fx=factor, fy=factor), quality)
    return cv2.resize(np.asarray(cv2.imdecode(coded, cv2.IMREAD_COLOR)), scene.shape[1::-1])


def _exposed(pixels: np.ndarray, gain: float, *, gamma: float, mix: float) -> np.ndarray:
    """`gamma` and `mix`, from 0 to 1, pick a tone curve and a colour mix."""
    curved = cv2.LUT(pixels, _gamma_curve(round(12 * gamma) - 6))
    return cv2.transform(curved, gain * _colour_mixes()[int(mix * _MIXES)])


def _with_noise(pixels: np.ndarray, deviation: float, *, place: float) -> np.ndarray:
    start = int(place * (_NOISE_SAMPLES - pixels.size))
    noise = _noise()[start : start + pixels.size].reshape(pixels.shape)
    return cv2.addWeighted(pixels, 1, noise, deviation, 0, dtype=cv2.CV_8U)


def in_grey(pixels: np.ndarray) -> np.ndarray:
    return cv2.cvtColor(cv2.cvtColor(pixels, cv2.COLOR_BGR2GRAY), cv2.COLOR_GRAY2BGR)


@cache
def _gamma_curve(tenths: int) -> Pixels:
    return np.rint(255 * np.linspace(0, 1, 256) ** 2 ** (tenths / 10)).astype(np.uint8)


@cache
def _colour_mixes() -> NDArray[np.float64]:
    """Changes of saturation and white balance. A few swap channels, so that no colour is ruled out."""
    random = np.random.default_rng(0)
    saturations = 2 ** random.uniform(-0.8, 0.5, (_MIXES, 1, 1))
    mixes = saturations * np.eye(3) + (1 - saturations) * np.array([0.114, 0.587, 0.299])
    for mix in mixes[: int(_CHANNELS_SHUFFLED * _MIXES)]:
        random.shuffle(mix)
    return mixes * 2 ** random.normal(0, 0.08, (_MIXES, 3, 1))


@cache
def _noise() -> NDArray[np.float32]:
    return np.random.default_rng(0).standard_normal(_NOISE_SAMPLES, np.float32)
