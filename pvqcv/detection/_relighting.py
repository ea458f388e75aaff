"""What a model does with a dark picture: it brightens it, and also tries a grey one inverted.

The networks learned from photos, where people are seldom the brightest thing. To a thermal camera they are.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvqcv.core._internal import YuvImage, real_number, whole_number

from ._detections import Detections
from ._light import SameImage, highlight_grey, inverted, is_grey, mean_grey, sample_step, tone_mapped
from .features._pyramid import Image

_BACKGROUND_SAMPLES, _BOX_SAMPLES = 64, 16  # along each side


@dataclass(frozen=True)
class Relighting:
    """A model's rule. Greys are from 0 to 255."""

    brighten_below: int  # a mean grey, as are the next two
    target: int
    invert_below: int
    dim_highlights: int  # a picture whose highlights are no brighter is brightened in full
    lit_highlights: int  # and from here not at all: it has a dark background, and light enough on its subject
    min_score: float  # what a box scores above it is evidence for its polarity
    warm_percent: int  # of the background, than which a warm body is brighter
    margin: float  # by which the evidence of the negative's warm bodies must beat all of the positive's

    def __post_init__(self) -> None:
        whole_number(self.target, "the relighting's target", 0, 254)
        whole_number(self.brighten_below, "the relighting's brighten_below", 0, self.target)
        whole_number(self.invert_below, "the relighting's invert_below", 0, 256)
        whole_number(self.dim_highlights, "the relighting's dim_highlights", 0, 255)
        whole_number(self.lit_highlights, "the relighting's lit_highlights", self.dim_highlights + 1, 256)
        real_number(self.min_score, "the relighting's min_score", -100, 100)
        whole_number(self.warm_percent, "the relighting's warm_percent", 0, 100)
        real_number(self.margin, "the relighting's margin", 0, 100)

    def target_for(self, mean: int, highlights: int = 0) -> int:
        """It falls to the mean itself towards both limits, so that nothing jumps at them."""
        lift = min(self.target, 2 * self.brighten_below - mean) - mean
        fade = self.lit_highlights - self.dim_highlights
        return mean + max(lift, 0) * min(max(self.lit_highlights - highlights, 0), fade) // fade

    def prefers_negative(self, image: Image, positive: Detections, negative: Detections) -> bool:
        """The better score alone would often pick a lamp or a window in a photo's negative."""
        positive, negative = (found[found.scores > self.min_score] for found in (positive, negative))
        needed = self._evidence(positive) + self.margin
        if self._evidence(negative) <= needed:
            return False
        return self._evidence(negative[_are_warm(image, negative.xyxy, self.warm_percent)]) > needed

    def _evidence(self, found: Detections) -> float:
        return math.fsum(score - self.min_score for score in found.scores.tolist())


# The bundled models'.
RELIGHTING = Relighting(
    brighten_below=77,
    target=92,
    invert_below=102,
    dim_highlights=80,
    lit_highlights=120,
    min_score=-0.3,
    warm_percent=95,
    margin=0.6,
)
DARK = RELIGHTING.brighten_below / 255


class Lighting(NamedTuple):
    """How one picture is searched. The default is as it is given."""

    mean: int = 0
    target: int = 0
    polarity_rule: Relighting | None = None  # if its negative is searched too

    def versions(self, image: Image) -> list[Image]:
        """The pictures to search."""
        positive = tone_mapped(image, self.mean, self.target)
        return [positive, inverted(positive)] if self.polarity_rule else [positive]

    def search_threshold(self, threshold: float) -> float:
        """Low enough that the choice of polarity does not depend on the caller's."""
        return min(threshold, self.polarity_rule.min_score) if self.polarity_rule else threshold

    def chosen(self, image: Image, results: Sequence[Detections], threshold: float) -> Detections:
        """From a result for each of the versions."""
        if self.polarity_rule is None:
            return results[0]
        positive, negative = results
        found = negative if self.polarity_rule.prefers_negative(image, positive, negative) else positive
        return found[found.scores >= threshold]


def lighting_for(image: Image, rule: Relighting | None) -> Lighting:
    if rule is None:
        return Lighting()
    mean = mean_grey(image)
    target = rule.target_for(mean, highlight_grey(image)) if mean < rule.brighten_below else mean
    return Lighting(mean, target, rule if mean < rule.invert_below and is_grey(image) else None)


def brightness(image: Image) -> float:
    """The mean grey of a sparse sample, from 0 to 1."""
    return mean_grey(image) / 255


def brightened(image: SameImage, brightness: float) -> SameImage:
    """As the bundled models brighten a picture without highlights. From `DARK` up, nothing changes."""
    mean = round(255 * brightness)
    return tone_mapped(image, mean, RELIGHTING.target_for(mean))


def _are_warm(image: Image, boxes: NDArray[np.float32], percent: int) -> NDArray[np.bool_]:
    """Whether the median of each box's middle is brighter than so much of all that lies outside the boxes."""
    grey = image.y if isinstance(image, YuvImage) else image if image.ndim == 2 else image[..., 1]
    down, across = sample_step(grey, _BACKGROUND_SAMPLES)
    sample = grey[::down, ::across]
    is_background, medians = np.ones(sample.shape, bool), []
    for left, top, right, bottom in boxes.astype(int).tolist():
        is_background[top // down : bottom // down + 1, left // across : right // across + 1] = False
        rows, columns = (bottom - top) // 4, (right - left) // 4
        middle = grey[top + rows : bottom - rows, left + columns : right - columns]
        step_down, step_across = sample_step(middle, _BOX_SAMPLES)
        medians.append(np.median(middle[::step_down, ::step_across]) if middle.size else 0)
    background = np.sort(sample[is_background])
    return np.asarray(100 * np.searchsorted(background, medians) > percent * len(background))
