"""A look at the first frame before the run: for the preview, and to check the shapes."""

from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from pvqcv.media._internal import Pixels, Reading, Source, write_image

if TYPE_CHECKING:
    from pvqcv.tracking._internal import Line, Zone


def first_image(source: Source, reading: Reading) -> Pixels:
    """Raises ValueError or OSError, as reading does."""
    with closing(source.read(reading)) as frames:
        return next(frames).image


def is_regular_file(source: Source) -> bool:
    return source.path is not None and source.path.is_file()


def write_preview(
    path: Path, image: Pixels, lines: "Sequence[Line]", zones: "Sequence[Zone]", ignored: "Sequence[Zone]"
) -> None:
    from pvqcv.tracking._internal import draw_preview

    path.parent.mkdir(parents=True, exist_ok=True)
    write_image(path, draw_preview(image, lines, zones, ignored))
