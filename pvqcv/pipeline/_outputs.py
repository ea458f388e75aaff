"""Everything that a run's results go to: result files, annotated copies and the window."""

import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from pvqcv.media._internal import Source

from ._annotated import AnnotatedWriter
from ._coco import check_holds_no_annotations, coco_format
from ._output_paths import annotated_paths, check_inputs_are_safe, check_result_paths
from ._pipeline import FrameResult, SourceEnd
from ._progress import Progress, drop_records, read_records
from ._records import JSON_LINES, Format, Record
from ._result_file import STANDARD_OUTPUT, ResultFile, result_file
from ._tables import CSV, mot_format
from ._window import Window


@dataclass(frozen=True)
class Destinations:
    """The output options of `pvqcv detect`."""

    json: str | None = None
    csv: str | None = None
    mot: str | None = None
    coco: str | None = None
    coco_annotations: str | None = None
    coco_category: str | None = None
    output: str | None = None
    show: bool = False


class Outputs:
    """Making one checks the choices and raises ValueError for a bad one. Entering it opens the files."""

    def __init__(
        self,
        sources: Sequence[Source],
        to: Destinations,
        notify: Callable[[str], None],
        other_inputs: Sequence[Path] = (),
    ) -> None:
        self.stop = threading.Event()  # set when the user has seen enough
        self.pending = list(sources)
        self.copies = {} if to.output is None else annotated_paths(sources, to.output)
        self._to = to
        self._formats = _formats(sources, to, notify)
        self.prints = any(path == STANDARD_OUTPUT for path, _ in self._formats)
        inputs = [*other_inputs, *(source.path for source in sources if source.path)]
        if to.coco_annotations is not None:
            inputs.append(Path(to.coco_annotations))
        files = [Path(path) for path, _ in self._formats if path != STANDARD_OUTPUT]
        check_result_paths([path for path, _ in self._formats])
        check_inputs_are_safe(inputs, [*files, *self.copies.values()])

        self._records_path = Path(to.json) if to.json and _is_plain_file(to.json) else None
        self._annotated = AnnotatedWriter(self.copies)
        self._progress: Progress | None = None
        self._resumes = False
        self._files: list[ResultFile] = []

    def track_progress(self, settings: dict[str, Any], resume: bool) -> None:
        """Note each finished input for a later run. With `resume`, take earlier ones out of `pending`."""
        results = self._records_path
        if results is None and self._to.output is not None and not self._formats:
            is_one_file = Path(self._to.output) in self.copies.values()
            results = Path(self._to.output) if resume or not is_one_file else None
        is_live = any(source.is_live for source in self.pending)
        if results is not None and not is_live:
            self._progress = Progress(results, settings, self.pending, self.copies)
        if not resume:
            return
        if is_live:
            raise ValueError("--resume is for files, not for a camera or a stream")
        if self._progress is None:
            raise ValueError("--resume needs --json FILE, unless --output is the only output")
        finished = self._progress.finished(self._records_path)
        self.pending = [source for source in self.pending if source not in finished]
        self._resumes = True

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            # The window is tried first, so that a missing display leaves no files behind.
            self._window = stack.enter_context(closing(Window(self.stop))) if self._to.show else None
            for path, form in self._formats:
                append = self._resumes and form is JSON_LINES
                if append:
                    drop_records(Path(path), self.pending)
                self._files.append(stack.enter_context(result_file(path, form, append)))
            if self._resumes:
                self._resume()
            stack.callback(self._annotated.end_source)
            self._opened = stack.pop_all()
        return self

    def _resume(self) -> None:
        assert self._progress is not None
        self._progress.begin(self.pending)
        if self._records_path is not None and (exports := self._files[1:]):
            for record, _ in read_records(self._records_path):
                for file in exports:
                    file.write(record)

    def write(self, result: FrameResult) -> None:
        self.write_record(result.record)
        if self.copies:
            self._annotated.write(result)
        if self._window is not None:
            self._window.show(result)

    def write_record(self, record: Record) -> None:
        if self._progress is not None:
            self._progress.count_frame()
        for file in self._files:
            file.write(record)

    def end_source(self, end: SourceEnd) -> None:
        self._annotated.end_source()
        if self._progress is not None:
            self._progress.end_source(end.source, succeeded=end.error is None)

    def __exit__(self, *_error: object) -> None:
        self._opened.close()


def _formats(
    sources: Sequence[Source], to: Destinations, notify: Callable[[str], None]
) -> list[tuple[str, Format]]:
    """Each result file and its format, JSON Lines first."""
    formats = [(path, form) for path, form in [(to.json, JSON_LINES), (to.csv, CSV)] if path is not None]
    if to.mot is not None:
        formats.append((to.mot, mot_format(sources)))
    if to.coco is not None:
        check_holds_no_annotations(Path(to.coco))
        formats.append((to.coco, coco_format(sources, to.coco_annotations, to.coco_category, notify)))
    elif to.coco_annotations is not None or to.coco_category is not None:
        raise ValueError("--coco-annotations and --coco-category need --coco FILE")
    if not formats and to.output is None and not to.show:
        return [(STANDARD_OUTPUT, JSON_LINES)]
    return formats


def _is_plain_file(path: str) -> bool:
    """True of a file on a disk, also one that is yet to be made."""
    return path != STANDARD_OUTPUT and (Path(path).is_file() or not Path(path).exists())
