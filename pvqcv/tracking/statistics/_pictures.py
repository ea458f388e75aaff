"""The statistics that are pictures, by the names of their options."""

from collections.abc import Callable

from .._shapes import Size
from ._audit import Audit
from ._heat_map import HeatMap
from ._tracks import PictureStatistic

PICTURES: dict[str, Callable[[str, Size, float, bool], PictureStatistic]] = {
    "heatmap": HeatMap,
    "audit": Audit,
}
