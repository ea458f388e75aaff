"""Writing annotated copies of the inputs."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path

from pvqcv.media._internal import Source, VideoEncoder, video_writer, write_image

from ._pipeline import FrameResult


class AnnotatedWriter:
    """Takes the results of one source after another. Call `end_source` after each."""

    def __init__(self, paths: Mapping[Source, Path]) -> None:
        self._open_file = ExitStack()
        self._paths = paths
        self._video: VideoEncoder | None = None

    def write(self, result: FrameResult) -> None:
        path = self._paths[result.source]
        if self._video is None:
            path.parent.mkdir(parents=True, exist_ok=True)
        if result.source.is_still:
            write_image(path, result.annotated)
            return
        if self._video is None:
            writer = video_writer(path, result.source.frame_rate, result.frame.pixel_aspect)
            self._video = self._open_file.enter_context(writer)
        with self._open_file:  # the writer must see its own errors, and no other output's
            self._video.write(result.annotated, result.frame.time)
            self._open_file = self._open_file.pop_all()

    def end_source(self) -> None:
        self._video = None
        self._open_file.close()
