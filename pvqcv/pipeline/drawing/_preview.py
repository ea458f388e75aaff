"""A look at the first frame before the run: for the preview, and to check the shapes."""

from contextlib import closing
from dataclasses import replace
from pathlib import Path

from pvqcv.media._internal import Frame, Reading, Source, write_image
from pvqcv.tracking import _internal as tracking

from .._options import PipelineOptions
from .._pipeline import Pipeline
from ..writers._paths import check_image_name


def first_frame(source: Source, reading: Reading) -> Frame:
    """Raises ValueError or OSError, as reading does."""
    with closing(source.read(reading)) as frames:
        return next(frames)


def check_preview(name: str, source: Source, is_alone: bool) -> None:
    check_image_name(name)
    is_pipe = source.reads_once or (source.path is not None and not source.is_regular_file)
    if is_pipe and not is_alone:
        raise ValueError("--preview would use up the start of a pipe; make it in a run of its own")


def write_preview(path: Path, frame: Frame, camera: PipelineOptions) -> None:
    image = frame.image
    if camera.blur:  # with no shapes, since a preview also shows one that misses the picture
        everywhere = replace(camera, lines=(), zones=(), within=(), ignore=())
        image = Pipeline(**vars(everywhere)).process(frame, 0)._blurred()
    path.parent.mkdir(parents=True, exist_ok=True)
    write_image(path, tracking.draw_preview(image, camera.lines, camera.within + camera.zones, camera.ignore))
