"""All outputs that need a frame's pixels: annotated copies, crops and the window."""

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path

from pvqcv.media._internal import Source

from ..sequences._sequences import FrameSequence
from ..sequences._steps import FrameStep
from ._annotated import AnnotatedWriter
from ._crops import write_crops
from ._window import Windows


@dataclass(frozen=True)
class PictureFiles:
    """Which pictures are to be written, and where."""

    copies: Mapping[Source, Path] = field(default_factory=dict)
    crop_prefixes: Mapping[Source, Path] = field(default_factory=dict)
    blur: bool = False
    only_people: bool = False

    def for_worker(self, sequence: FrameSequence, copies: Mapping[Source, Path]) -> "PictureFiles":
        """One sequence's part, with other places for the copies, and in any working directory."""

        def part(paths: Mapping[Source, Path]) -> dict[Source, Path]:
            return {source: paths[source].absolute() for source in sequence.sources if source in paths}

        return replace(self, copies=part(copies), crop_prefixes=part(self.crop_prefixes))


class Pictures:
    """Takes the results of any number of sequences at once. Call `end_sequence` after each, then `close`."""

    def __init__(self, files: PictureFiles, windows: Windows | None = None) -> None:
        self.latest_crops: list[Path] = []
        self._files, self._windows = files, windows
        self._open: dict[FrameSequence, AnnotatedWriter] = {}

    def write(self, step: FrameStep) -> None:
        files, result = self._files, step.result
        frame, has_boxes = result._frame, bool(len(result.detections))
        if frame is None:  # a worker has written them
            return
        if files.crop_prefixes and has_boxes:
            self.latest_crops = write_crops(files.crop_prefixes[step.source], result, files.blur)
        if not files.copies and self._windows is None:
            return
        if step.sequence not in self._open:
            self._open[step.sequence] = AnnotatedWriter(files.copies)
        writer = self._open[step.sequence]
        is_kept = has_boxes or not files.only_people
        # A window that showed only some of a video's frames would seem to hang.
        windows = self._windows if is_kept or not step.sequence.is_still else None
        if not is_kept:
            writer.skip(step, frame)
            if windows is None:
                return
        picture = result.draw(blur=files.blur)
        if is_kept and files.copies:
            writer.write(step, frame, picture)
        if windows is not None:
            windows.show(step, picture, frame.pixel_aspect)

    def end_sequence(self, sequence: FrameSequence) -> None:
        if sequence in self._open:
            self._open.pop(sequence).close()

    def close(self) -> None:
        with ExitStack() as stack:  # one that fails must not cost the others
            for sequence in self._open:
                stack.callback(self.end_sequence, sequence)
