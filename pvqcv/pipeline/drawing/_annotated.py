"""Writing the annotated copy of one sequence."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path

from pvqcv.media._internal import (
    VIDEO_OUTPUT_FORMATS,
    Pixels,
    Source,
    VideoEncoder,
    video_writer,
    write_image,
)

from ..sequences._steps import FrameStep


class AnnotatedWriter:
    """Takes each of the sequence's results, in order, to `write` or to `skip`."""

    def __init__(self, paths: Mapping[Source, Path]) -> None:
        self._open_file = ExitStack()
        self._paths = paths
        self._video: VideoEncoder | None = None
        self._cut_seconds = 0.0
        self._cut_since: float | None = None

    def skip(self, step: FrameStep) -> None:
        """Leave a frame out, and its time too, so that the video does not freeze."""
        if self._cut_since is None:
            self._cut_since = step.result.time

    def write(self, step: FrameStep, picture: Pixels, pixel_aspect: float) -> None:
        path = self._paths[step.source]
        if self._video is None:
            path.parent.mkdir(parents=True, exist_ok=True)
        if path.suffix.lower() not in VIDEO_OUTPUT_FORMATS:
            write_image(path, picture)
            return
        if self._video is None:
            writer = video_writer(path, step.sequence.frame_rate, pixel_aspect)
            self._video = self._open_file.enter_context(writer)
        if self._cut_since is not None:
            self._cut_seconds += step.result.time - self._cut_since
            self._cut_since = None
        with self._open_file:  # the writer must see its own errors, and no other output's
            self._video.write(picture, step.result.time - self._cut_seconds)
            self._open_file = self._open_file.pop_all()

    def close(self) -> None:
        self._video = None
        self._open_file.close()
