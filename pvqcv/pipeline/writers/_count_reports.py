"""The files of `pvqcv count`: events and pictures as they come, and a summary and a plot at the end."""

import json
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path

from pvqcv.core._internal import PLOT_SUFFIXES, atomic_writer, check_writable
from pvqcv.detection._internal import PERSON
from pvqcv.media._internal import Pixels, is_url, write_image
from pvqcv.tracking import _internal as tracking
from pvqcv.tracking._internal import Summary

from .._options import CountOptions
from ..sequences._sequences import FrameSequence
from ..sequences._steps import FrameStep, SourceEnd
from ._event_file import EventFile, EventWriter
from ._paths import check_image_name, plain_file
from ._records import Format
from ._reports import Entry, Finished, Reports
from ._result_file import STANDARD_OUTPUT, result_file

_MAX_PLOTTED = 8  # sequences, side by side


class CountReports(Reports):
    def __init__(self, sequences: Sequence[FrameSequence], to: CountOptions, class_name: str) -> None:
        if to.plot is not None and Path(to.plot).suffix.lower() not in PLOT_SUFFIXES:
            raise ValueError(f"{to.plot}: a plot must end in one of {', '.join(PLOT_SUFFIXES)}")
        if to.plot is not None and len(sequences) > _MAX_PLOTTED:
            raise ValueError(f"--plot shows up to {_MAX_PLOTTED} sources, but there are {len(sequences)}")
        if to.audit and not to.pipeline.lines:
            raise ValueError("--audit shows who crossed a line, so it needs --line")
        self._picture_files = {name: check_image_name(path) for name, path in to.picture_files.items()}
        self.paths = [path for path in (to.json, to.events) if path is not None]
        self.pictures = [Path(to.plot)] if to.plot else []
        self.pictures += [
            page for path in self._picture_files.values() for page in (path, *_later_pages(path))
        ]
        self.json_file = plain_file(to.json)
        self._sequences, self._to, self._class_name = sequences, to, class_name
        is_live = any(sequence.is_live for sequence in sequences)
        starts = (part.header.start for sequence in sequences for part in sequence.parts)
        is_dated = is_live or to.pipeline.start_time is not None or any(starts)
        self._event_file = EventFile(to.events, is_dated=is_dated, is_live=is_live) if to.events else None
        self._events: EventWriter | None = None
        self._event_counts: Counter[FrameSequence] = Counter()
        self._pages: Counter[str] = Counter()
        self._ended: dict[FrameSequence, Entry] = {}

    def intact(self, finished: Finished) -> Finished:
        needed = {"summary", "events", *self._picture_files, *["timeline"] * bool(self._to.plot)}
        kept = {sequence: entries for sequence, entries in finished.items() if needed <= set(entries[-1])}
        if self._event_file is None:
            return kept
        complete = self._event_file.complete({tuple(each.names): kept[each][-1]["events"] for each in kept})
        return {sequence: entries for sequence, entries in kept.items() if tuple(sequence.names) in complete}

    def open(self, stack: ExitStack, finished: Finished | None) -> None:
        for path in filter(None, [self.json_file, *self.pictures]):
            check_writable(path)
        if self._to.json is not None and Path(self._to.json).is_dir():
            check_writable(Path(self._to.json))
        self._ended = {sequence: entries[-1] for sequence, entries in (finished or {}).items()}
        for name in self._picture_files:
            self._pages[name] = max((entry[name] for entry in self._ended.values()), default=0)
        if self._event_file is not None:
            pending = [each for each in self._sequences if each not in self._ended and not each.is_live]
            redone = [name for each in pending if each.sources[0].is_regular_file for name in each.names]
            self._events = stack.enter_context(self._event_file.open(redone, at_once=finished is not None))

    def write(self, step: FrameStep) -> None:
        name, is_first = step.sequence.name, step.sequence not in self._event_counts
        # A name with a hidden part may stand for other files too.
        if self._event_file and is_first and not step.source.is_live and is_url(name) and "***" not in name:
            self._event_file.drop_download(name)
        self._write(step.sequence, step.result.events, step.result._marks.pages)

    def end_source(self, end: SourceEnd) -> Entry:
        if end.totals is None:
            return {}
        entry = self._ended[end.sequence] = {"summary": end.totals.summary}
        if self._to.plot:
            entry["timeline"] = end.totals.timeline
        self._write(end.sequence, end.totals.last_events, end.totals.pictures)
        return entry | {"events": self._event_counts.pop(end.sequence)} | self._pages

    def summarise(self, summary: Summary | None) -> None:
        if summary is None:
            return
        if self._to.json == STANDARD_OUTPUT:
            with result_file(STANDARD_OUTPUT, Format(_json_line)) as file:
                file.write(summary)
        elif self._to.json is not None:
            with atomic_writer(self._to.json) as stream:
                stream.write(_json_line(summary).encode())
        if self._to.plot:
            from ._count_plot import plot_counts

            entries = [self._ended[sequence] for sequence in self._sequences if sequence in self._ended]
            counted = "people" if self._class_name == PERSON else self._class_name
            plot_counts(
                [(each["summary"], each["timeline"]) for each in entries], Path(self._to.plot), counted
            )

    def _write(
        self, sequence: FrameSequence, events: "list[tracking.Event]", pages: dict[str, Pixels]
    ) -> None:
        self._event_counts[sequence] += len(events)
        if self._events is not None:
            self._events.begin()
            for event in events:
                self._events.write(event.to_json())
        for name, page in pages.items():
            self._pages[name] += 1
            path, number = self._picture_files[name], self._pages[name]
            write_image(path.with_stem(f"{path.stem}-{number}") if number > 1 else path, page)


def _later_pages(path: Path) -> Iterator[Path]:
    """Those that exist, and that this run could replace."""
    pattern = re.compile(rf"{re.escape(path.stem)}-[1-9][0-9]*{re.escape(path.suffix)}", re.IGNORECASE)
    return (each for each in path.parent.glob("*") if pattern.fullmatch(each.name))


def _json_line(summary: Summary) -> str:
    return json.dumps(summary) + "\n"
