"""A look at the first frame before the run: for the preview, and to check the shapes."""

from contextlib import closing
from pathlib import Path

from pvqcv.media._internal import Pixels, Reading, Source, write_image
from pvqcv.tracking import _internal as tracking

from .._options import PipelineOptions
from ..writers._paths import check_image_name


def first_image(source: Source, reading: Reading) -> Pixels:
    """Raises ValueError or OSError, as reading does."""
    with closing(source.read(reading)) as frames:
        return next(frames).image


def is_regular_file(source: Source) -> bool:
    return source.path is not None and source.path.is_file()


def check_preview(name: str, source: Source, is_alone: bool) -> None:
    check_image_name(name)
    is_pipe = source.reads_once or (source.path is not None and not is_regular_file(source))
    if is_pipe and not is_alone:
        raise ValueError("--preview would use up the start of a pipe; make it in a run of its own")


def write_preview(path: Path, image: Pixels, camera: PipelineOptions) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    write_image(path, tracking.draw_preview(image, camera.lines, camera.within + camera.zones, camera.ignore))
