"""Hard-negative mining for the dense network: what a model reports in images that hold no object."""

from collections.abc import Sequence
from typing import NamedTuple

from pvqcv.detection._internal import Boxes, Detector, Model, without_relighting

from ..augmentation._photometric import in_grey
from ..datasets._dataset import Source
from ..datasets._image_cache import ImageCache

_MIN_SCORE = -0.3


class FalseAlarm(NamedTuple):
    source: Source
    box: Boxes
    is_grey: bool
    confidence: float


def find_false_alarms(model: Model, sources: Sequence[Source], cache: ImageCache) -> list[FalseAlarm]:
    """In colour and in grey. Beside labelled objects, most such boxes would be on unlabelled ones."""
    detector = without_relighting(Detector(model, threads=1))  # type: ignore[arg-type]

    def search(source: Source, _: object) -> list[FalseAlarm]:
        image, alarms = cache.image(source.image.path), []
        for is_grey in (False, True):
            found = detector.detect(in_grey(image) if is_grey else image, _MIN_SCORE)
            for box, confidence in zip(found.xyxy.astype(float), found.confidence.tolist(), strict=True):
                alarms.append(FalseAlarm(source, box, is_grey, confidence))
        return alarms

    empty = [source for source in sources if source.image.is_empty]
    return [alarm for alarms in cache.map(search, empty, 0, "false alarms") for alarm in alarms]
