"""Choosing varied frames from footage of any length, in bounded memory."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from pvqcv.detection._internal import Detector, Pixels
from pvqcv.media._internal import Frame, Reading, Source

_MIN_INTERVAL = 0.5  # seconds; closer frames show the same
_STRETCHES = 256  # of the footage, at most. Each keeps its first frame and its most crowded.
_MAX_SIDE = 2560
_HINT_SCORE = -0.3  # the starting model misses people here, so its weak boxes count as well
_EMPTY_SHARE = 0.12
_GRID = 3


class Candidate(NamedTuple):
    number: int  # among the frames that were looked at
    source: str
    time: float
    people: int
    traits: NDArray[np.float64]  # its light, its crowding, and where people are
    jpeg: bytes


def look_through(
    sources: Sequence[Source], reading: Reading, detector: Detector, minutes: float, progress: bool
) -> list[Candidate]:
    """Frames from all over the footage, in order. If there are too many, neighbouring stretches merge."""
    stretches: list[tuple[Candidate, Candidate]] = []
    length, hidden = 1, None if progress else True
    with tqdm(
        _spaced(sources, reading, minutes), "choosing frames", unit=" frames", disable=hidden
    ) as frames:
        for number, (source, frame) in enumerate(frames):
            image = _as_shown(frame)
            boxes = detector.detect(image, _HINT_SCORE).xyxy
            if number == length * _STRETCHES:
                pairs = zip(stretches[::2], stretches[1::2], strict=True)
                stretches = [(a[0], max(a[1], b[1], key=lambda each: each.people)) for a, b in pairs]
                length *= 2
            if number % length and len(boxes) <= stretches[-1][1].people:
                continue
            jpeg = cv2.imencode(".jpg", image, (cv2.IMWRITE_JPEG_QUALITY, 95))[1].tobytes()
            candidate = Candidate(number, source.name, frame.time, len(boxes), _traits(image, boxes), jpeg)
            if number % length:
                stretches[-1] = stretches[-1][0], candidate
            else:
                stretches.append((candidate, candidate))
    return list({each.number: each for stretch in stretches for each in stretch}.values())


def _spaced(sources: Sequence[Source], reading: Reading, minutes: float) -> Iterator[tuple[Source, Frame]]:
    """A source that fails is reported, and what it gave is used. Live ones share the minutes."""
    seconds = 60 * minutes / max(sum(source.is_live for source in sources), 1)
    last, errors, count = -math.inf, [], 0
    for source in sources:
        deadline = time.monotonic() + seconds if source.is_live else math.inf
        if not source.is_still or reading.options.fps is None:  # photos are as far apart as they may be
            last = -math.inf
        try:
            with closing(source.read(reading)) as frames:
                for frame in frames:
                    if abs(frame.time - last) >= _MIN_INTERVAL:
                        last, count = frame.time, count + 1
                        yield source, frame
                    if time.monotonic() >= deadline:
                        break
        except (ValueError, OSError) as error:
            if len(sources) == 1 and not count:
                raise
            errors.append(error)
            reading.notify(f"{error}")
    if errors and not count:
        raise ValueError("none of the sources could be read")


def _as_shown(frame: Frame) -> Pixels:
    """With square pixels, as the detector will see it."""
    height, width = frame.image.shape[:2]
    zoom = min(_MAX_SIDE / max(width * frame.pixel_aspect, height), 1)
    size = max(round(width * frame.pixel_aspect * zoom), 1), max(round(height * zoom), 1)
    if size == (width, height):
        return frame.image
    return np.asarray(cv2.resize(frame.image, size, interpolation=cv2.INTER_AREA), np.uint8)


def _traits(image: Pixels, boxes: np.ndarray) -> NDArray[np.float64]:
    """Scaled so that a difference of about 1 is worth a frame of its own."""
    patches = cv2.resize(np.ascontiguousarray(image[::8, ::8]), (_GRID, _GRID), interpolation=cv2.INTER_AREA)
    light = np.log2(patches.reshape(-1, 3) + 16.0)
    x, y = ((boxes[:, :2] + boxes[:, 2:]) / 2 / image.shape[1::-1]).T
    places = np.histogram2d(x, y, _GRID, [(0, 1)] * 2)[0].ravel()
    colour = 4 * np.ptp(light, axis=1).mean()
    return np.concatenate([light.mean(axis=1), [colour, math.log2(1 + len(boxes))], np.log1p(places)])


def most_varied(candidates: Sequence[Candidate], count: int) -> list[Candidate]:
    """So many of them, in order. A few are of the empty scene, however rare or common that is."""
    empty, occupied = ([each for each in candidates if bool(each.people) == kind] for kind in (False, True))
    empties = min(len(empty), max(round(_EMPTY_SHARE * count), count - len(occupied)))
    chosen = _representatives(empty, empties) + _representatives(occupied, count - empties)
    return sorted(chosen, key=lambda each: each.number)


def _representatives(candidates: list[Candidate], count: int) -> list[Candidate]:
    """The one nearest to each centre of k-means, on their traits and their place in the footage."""
    if count >= len(candidates) or not count:
        return candidates[:count]
    from sklearn.cluster import KMeans

    points = np.column_stack([[each.traits for each in candidates], np.linspace(0, 4, len(candidates))])
    distances = KMeans(count, n_init=1, random_state=0).fit_transform(points)
    chosen = []
    for column in distances.T:
        chosen.append(int(column.argmin()))
        distances[chosen[-1]] = np.inf
    return [candidates[number] for number in chosen]
