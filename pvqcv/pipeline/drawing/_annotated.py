"""Writing the annotated copy of one sequence."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path

from pvqcv.media._internal import (
    VIDEO_OUTPUT_FORMATS,
    Frame,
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
        self._paths, self._path = paths, Path()
        self._video: VideoEncoder | None = None
        self._time = self._cut_seconds = (
            0.0  # the last frame's in the sequence, and what the copy lacks of it
        )
        self._was_skipped = False

    def skip(self, step: FrameStep, frame: Frame) -> None:
        """Leave a frame out, and its time too, so that the video does not freeze."""
        self._advance(step, frame)
        self._was_skipped = True

    def write(self, step: FrameStep, frame: Frame, picture: Pixels) -> None:
        self._advance(step, frame)
        path, self._was_skipped = self._path, False
        if self._video is None:
            path.parent.mkdir(parents=True, exist_ok=True)
        if path.suffix.lower() not in VIDEO_OUTPUT_FORMATS:
            write_image(path, picture)
            return
        if self._video is None:
            writer = video_writer(path, step.sequence.frame_rate, frame.pixel_aspect)
            self._video = self._open_file.enter_context(writer)
        with self._open_file:  # the writer must see its own errors, and no other output's
            self._video.write(picture, frame.time - self._cut_seconds)
            self._open_file = self._open_file.pop_all()

    def _advance(self, step: FrameStep, frame: Frame) -> None:
        pause, self._time = frame.time - self._time, frame.time
        if (path := self._paths.get(step.source, self._path)) != self._path:
            self.close()
            self._path, self._cut_seconds = path, frame.time
        elif self._was_skipped:
            self._cut_seconds += pause
        elif pause > max(step.source.longest_pause, 2 * (interval := 1 / float(step.sequence.frame_rate))):
            self._cut_seconds += pause - interval

    def close(self) -> None:
        self._video = None
        self._open_file.close()
