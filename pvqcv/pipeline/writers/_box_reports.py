"""The result files of `pvqcv detect`: JSON Lines, CSV, MOTChallenge and COCO."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path

from pvqcv.core._internal import atomic_writer
from pvqcv.media._internal import Source

from .._options import DetectOptions
from ..sequences._sequences import FrameSequence, sources_of
from ..sequences._steps import FrameStep, SourceEnd
from ._coco import check_holds_no_annotations, coco_format
from ._paths import plain_file
from ._records import JSON_LINES, Format, Record, parse_record, record_of
from ._reports import Entry, Finished, Reports
from ._result_file import ResultFile, result_file
from ._tables import CSV, CSV_WITH_IDS, mot_format

Formats = list[tuple[str, Format[Record]]]


def _formats(
    to: DetectOptions, sources: Sequence[Source], class_name: str, notify: Callable[[str], None]
) -> Formats:
    """Each result file and its format, JSON Lines first. Raises ValueError for a bad choice."""
    has_ids = to.pipeline.task != "detect"
    choices = [(to.json, JSON_LINES), (to.csv, CSV_WITH_IDS if has_ids else CSV)]
    formats = [(path, form) for path, form in choices if path is not None]
    if to.mot is not None:
        formats.append((to.mot, mot_format(sources, has_ids)))
    if to.coco is not None:
        check_holds_no_annotations(Path(to.coco))
        formats.append(
            (to.coco, coco_format(sources, to.coco_annotations, to.coco_category, class_name, notify))
        )
    elif to.coco_annotations is not None or to.coco_category is not None:
        raise ValueError("--coco-annotations and --coco-category need --coco FILE")
    return formats


class BoxReports(Reports):
    def __init__(
        self,
        sequences: Sequence[FrameSequence],
        sources: Sequence[Source],
        to: DetectOptions,
        class_name: str,
        notify: Callable[[str], None],
    ) -> None:
        formats = _formats(to, sources, class_name, notify)
        self.paths = [path for path, _ in formats]
        self.json_file = plain_file(to.json)
        self._sequences, self._formats, self._only_people = sequences, formats, to.only_people
        self._files: list[ResultFile[Record]] = []
        self._records: Counter[Source] = Counter()

    def intact(self, finished: Finished) -> Finished:
        if self.json_file is None:
            return finished
        counts = Counter(record.source for record, _ in _read_records(self.json_file))
        return {
            sequence: entries
            for sequence, entries in finished.items()
            if all(counts[entry["source"]] == entry.get("frames") for entry in entries)
        }

    def open(self, stack: ExitStack, finished: Finished | None) -> None:
        earlier = None if finished is None else self.json_file
        if finished is not None and earlier is not None:
            _drop_records(earlier, sources_of([each for each in self._sequences if each not in finished]))
        for path, form in self._formats:
            append = earlier is not None and form is JSON_LINES
            self._files.append(stack.enter_context(result_file(path, form, append)))
        if earlier is not None and (exports := self._files[1:]):
            for file in exports:
                file.begin()
            for record, _ in _read_records(earlier):
                for file in exports:
                    file.write(record)

    def write(self, step: FrameStep) -> None:
        result = step.result
        is_kept = bool(len(result.detections)) or not self._only_people
        self._records[step.source] += is_kept
        record = record_of(result) if is_kept and self._files else None
        for file in self._files:
            file.begin()  # also if no frame is ever kept, an earlier run's results must go
            if record:
                file.write(record)

    def end_source(self, end: SourceEnd) -> Entry:
        return {"frames": self._records.pop(end.source, 0)}


def _read_records(path: Path) -> Iterator[tuple[Record, bytes]]:
    """Each record of a JSON Lines file with its line, but for a last one that was cut off."""
    if not path.exists():
        return
    with path.open("rb") as stream:
        for number, line in enumerate(stream, start=1):
            if not line.endswith(b"\n") and b'{"source": '.startswith(line[:11].rstrip(b"\0")):
                return
            try:
                yield parse_record(line), line
            except ValueError:
                raise ValueError(f"cannot resume: line {number} of {path} is not a record") from None


def _drop_records(path: Path, sources: Sequence[Source]) -> None:
    """Take these inputs' records, and a cut-off line, out of a JSON Lines file."""
    names = {source.name for source in sources}

    def kept_lines() -> Iterator[bytes]:
        return (line for record, line in _read_records(path) if record.source not in names)

    if path.exists() and sum(map(len, kept_lines())) != path.stat().st_size:
        with atomic_writer(path) as stream:
            stream.writelines(kept_lines())
