"""A look at the first frame before the run: for the preview, and to check the shapes."""

from contextlib import closing
from pathlib import Path

from pvqcv.media._internal import Pixels, Reading, Source, write_image

from ..stages._area import placed_shapes
from ..stages._search import Search


def first_image(source: Source, reading: Reading) -> Pixels:
    """Raises ValueError or OSError, as reading does."""
    with closing(source.read(reading)) as frames:
        return next(frames).image


def is_regular_file(source: Source) -> bool:
    return source.path is not None and source.path.is_file()


def write_preview(path: Path, image: Pixels, search: Search) -> None:
    from pvqcv.tracking._internal import draw_preview

    size = image.shape[1], image.shape[0]
    shapes = (placed_shapes(each, size, size) for each in (search.lines, search.zones, search.area.ignored))
    path.parent.mkdir(parents=True, exist_ok=True)
    write_image(path, draw_preview(image, *shapes))
