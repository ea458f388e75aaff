"""Everything that a run's results go to, and the note of its progress."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, Self

from pvqcv.core._internal import guard_outputs
from pvqcv.media._internal import Source

from ._options import Options
from ._progress import Progress
from .drawing._crops import files_at_risk
from .drawing._pictures import PictureFiles, Pictures
from .drawing._window import Windows
from .stages._results import FrameResult, SourceEnd
from .stages._sequences import FrameSequence, sources_of
from .writers._paths import annotated_paths, check_result_paths, crop_prefixes
from .writers._reports import Finished, Reports
from .writers._result_file import STANDARD_OUTPUT


class Outputs:
    """Making one checks the choices and raises ValueError for a bad one. Entering it opens the files."""

    def __init__(self, sequences: Sequence[FrameSequence], reports: Reports, to: Options) -> None:
        if to.blur and to.output is None and not to.show:
            raise ValueError("--blur is for annotated copies and the window; give --output or --show")
        self.stop = to.stop  # set when the user has seen enough
        self.pending = list(sequences)
        self.prints = STANDARD_OUTPUT in reports.paths
        copies = {} if to.output is None else annotated_paths(sequences, to.output)
        prefixes = {} if to.crops is None else crop_prefixes(sources_of(sequences), to.crops)
        self.picture_files = PictureFiles(copies, prefixes, to.blur, to.only_people)
        self._reports, self._to = reports, to
        self._progress: Progress | None = None
        self._finished: Finished | None = None
        self._with_people: set[Source] = set()

    def check_paths(self, inputs: Iterable[Path]) -> None:
        """Raise ValueError if a copy or a crop would land on one of these files, or two outputs on one."""
        reports, files = self._reports, self.picture_files
        pictures = [*reports.plots, *dict.fromkeys(files.copies.values())]
        if self._to.preview is not None:
            pictures.append(Path(self._to.preview))
        check_result_paths(reports.paths)
        texts = [path for path in reports.paths if path != STANDARD_OUTPUT]
        guard_outputs(inputs, [*texts, *pictures, *files_at_risk(files.crop_prefixes.values())])

    def track_progress(self, settings: Callable[[], dict[str, Any]], resume: bool) -> None:
        """Note each finished input for a later run. With `resume`, take earlier ones out of `pending`."""
        results, copies = self._reports.json_file, self.picture_files.copies
        if results is None and self._to.output is not None and not self._reports.paths:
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
        self._finished = self._reports.intact(self._progress.finished())
        self.pending = [sequence for sequence in self.pending if sequence not in self._finished]

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            # The window is tried first, so that a missing display leaves no files behind.
            windows = (
                stack.enter_context(closing(Windows(self.pending, self.stop))) if self._to.show else None
            )
            self._reports.open(stack, self._finished)
            if self._progress is not None and self._finished is not None:
                self._progress.begin(sources_of(self.pending))
            self._pictures = stack.enter_context(closing(Pictures(self.picture_files, windows)))
            self._opened = stack.pop_all()
        return self

    def write(self, result: FrameResult) -> None:
        if self._progress is not None:
            self._progress.note_frame()
        if len(result.detections):
            self._with_people.add(result.input)
        self._reports.write(result)
        self._pictures.write(result)

    def end_source(self, end: SourceEnd) -> None:
        if end.ends_sequence:
            self._pictures.end_sequence(end.sequence)
        entry = self._reports.end_source(end)
        has_copy = end.source in self._with_people or not self._to.only_people
        self._with_people.discard(end.source)
        if self._progress is not None:
            self._progress.end_source(end, entry, has_copy)

    def __exit__(self, *_error: object) -> None:
        self._opened.close()
