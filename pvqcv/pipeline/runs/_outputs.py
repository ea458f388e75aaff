"""Everything that a run's results go to, and the note of its progress."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, Self

from pvqcv.core._internal import guard_outputs
from pvqcv.media._internal import Source

from .._options import RunOptions
from ..drawing._crops import files_at_risk
from ..drawing._pictures import PictureFiles, Pictures
from ..drawing._preview import check_preview
from ..drawing._window import Windows
from ..sequences._sequences import FrameSequence, sources_of
from ..sequences._steps import FrameStep, SourceEnd
from ..writers._paths import annotated_paths, check_result_paths, crop_prefixes
from ..writers._reports import Finished, Reports
from ..writers._result_file import STANDARD_OUTPUT
from ._progress import Progress


class Outputs:
    """Making one checks the choices and raises ValueError for a bad one. Entering it opens the files."""

    def __init__(self, sequences: Sequence[FrameSequence], reports: Reports, to: RunOptions) -> None:
        if to.pipeline.blur and not (to.output or to.show or to.crops or to.preview or to.picture_files):
            raise ValueError("--blur is for pictures; give --output, --show, --crops or the like")
        has_results = to.show or to.output or to.crops or reports.paths or reports.pictures
        self.only_previews = to.preview is not None and not has_results
        if to.preview is not None:
            check_preview(to.preview, sequences[0].sources[0], self.only_previews)
        self.stop = to.stop  # set when the user has seen enough
        self.pending = list(sequences)
        self.prints = STANDARD_OUTPUT in reports.paths
        copies = {} if to.output is None else annotated_paths(sequences, to.output)
        prefixes = {} if to.crops is None else crop_prefixes(sources_of(sequences), to.crops)
        self.picture_files = PictureFiles(copies, prefixes, to.pipeline.blur, to.only_people)
        self.reports, self._to = reports, to
        self._progress: Progress | None = None
        self.finished: Finished | None = None
        self._with_people: set[Source] = set()

    def check_paths(self, inputs: Iterable[Path]) -> None:
        """Raise ValueError if a copy or a crop would land on one of these files, or two outputs on one."""
        reports, files = self.reports, self.picture_files
        pictures = [*reports.pictures, *dict.fromkeys(files.copies.values())]
        if self._to.preview is not None:
            pictures.append(Path(self._to.preview))
        check_result_paths(reports.paths)
        texts = [path for path in reports.paths if path != STANDARD_OUTPUT]
        guard_outputs(inputs, [*texts, *pictures, *files_at_risk(files.crop_prefixes.values())])

    def track_progress(self, settings: Callable[[], dict[str, Any]], resume: bool) -> None:
        """Note each finished input for a later run. With `resume`, take earlier ones out of `pending`."""
        results, copies = self.reports.json_file, self.picture_files.copies
        if results is None and self._to.output is not None and not self.reports.paths:
            is_one_file = Path(self._to.output) in copies.values()
            results = Path(self._to.output) if resume or not is_one_file else None
        is_live = any(sequence.is_live for sequence in self.pending)
        if results is not None and not is_live:
            self._progress = Progress(results, settings(), self.pending, copies)
        if not resume:
            return
        if is_live:
            raise ValueError("--resume is for files, not for a camera or a stream")
        if self._progress is None:
            raise ValueError("--resume needs --json FILE, unless --output is the only output")
        self.finished = self.reports.intact(self._progress.finished())
        self.pending = [sequence for sequence in self.pending if sequence not in self.finished]

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            # The window is tried first, so that a missing display leaves no files behind.
            windows = (
                stack.enter_context(closing(Windows(self.pending, self.stop))) if self._to.show else None
            )
            self.reports.open(stack, self.finished)
            if self._progress is not None and self.finished is not None:
                self._progress.begin(sources_of(self.pending))
            self._pictures = stack.enter_context(closing(Pictures(self.picture_files, windows)))
            self._opened = stack.pop_all()
        return self

    def write(self, step: FrameStep) -> None:
        if self._progress is not None:
            self._progress.note_frame()
        if len(step.result.detections):
            self._with_people.add(step.source)
        self.reports.write(step)
        self._pictures.write(step)

    def end_source(self, end: SourceEnd) -> None:
        entry = self.reports.end_source(end)
        if end.ends_sequence:
            self._pictures.end_sequence(end.sequence)
        has_copy = end.source in self._with_people or not self._to.only_people
        self._with_people.discard(end.source)
        if self._progress is not None and not end.is_cut_short:
            self._progress.end_source(end, entry, has_copy)

    def __exit__(self, *_error: object) -> None:
        self._opened.close()
