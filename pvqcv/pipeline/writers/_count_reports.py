"""The results of `pvqcv count`: events as they happen, and a summary and a plot at the end."""

import json
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path

from pvqcv.core._internal import PLOT_SUFFIXES, atomic_writer, check_writable
from pvqcv.detection._internal import PERSON
from pvqcv.tracking._internal import Event

from .._options import Options
from ..stages._results import FrameResult, SourceEnd, Totals
from ..stages._sequences import FrameSequence
from ._event_file import EventFile, EventWriter, event_row
from ._paths import plain_file
from ._records import Format
from ._reports import Entry, Finished, Reports
from ._result_file import STANDARD_OUTPUT, result_file
from ._totals import Summary, combine

_MAX_PLOTTED = 8  # sequences, side by side


class CountReports(Reports):
    """`summary` is set when the run ends, however it ends, unless no frame was counted."""

    def __init__(
        self, sequences: Sequence[FrameSequence], to: Options, class_name: str, notify: Callable[[str], None]
    ) -> None:
        if to.plot is not None and Path(to.plot).suffix.lower() not in PLOT_SUFFIXES:
            raise ValueError(f"{to.plot}: a plot must end in one of {', '.join(PLOT_SUFFIXES)}")
        if to.plot is not None and len(sequences) > _MAX_PLOTTED:
            raise ValueError(f"--plot shows up to {_MAX_PLOTTED} sources, but there are {len(sequences)}")
        self.paths = [path for path in (to.json, to.events) if path is not None]
        self.plots = [] if to.plot is None else [Path(to.plot)]
        self.json_file = plain_file(to.json)
        self.summary: Summary | None = None
        self._sequences, self._to, self._class_name, self._notify = sequences, to, class_name, notify
        is_live = any(sequence.is_live for sequence in sequences)
        is_dated = is_live or to.start_time is not None
        self._event_file = (
            None if to.events is None else EventFile(to.events, is_dated=is_dated, is_live=is_live)
        )
        self._events: EventWriter | None = None
        self._event_counts: Counter[FrameSequence] = Counter()
        self._running: dict[FrameSequence, Callable[[], Totals | None]] = {}
        self._ended: dict[FrameSequence, Entry] = {}

    def intact(self, finished: Finished) -> Finished:
        needed = {"summary", "events", "timeline"} if self.plots else {"summary", "events"}
        kept = {sequence: entries for sequence, entries in finished.items() if needed <= set(entries[-1])}
        if self._event_file is None:
            return kept
        complete = self._event_file.complete({each.name: kept[each][-1]["events"] for each in kept})
        return {sequence: entries for sequence, entries in kept.items() if sequence.name in complete}

    def open(self, stack: ExitStack, finished: Finished | None) -> None:
        for path in filter(None, [self.json_file, *self.plots]):
            check_writable(path)
        if self._to.json is not None and Path(self._to.json).is_dir():
            check_writable(Path(self._to.json))
        self._ended = {sequence: entries[-1] for sequence, entries in (finished or {}).items()}
        if self._event_file is not None:
            pending = [sequence.name for sequence in self._sequences if sequence not in self._ended]
            self._events = stack.enter_context(self._event_file.open(pending, resume=finished is not None))
        stack.callback(self._close)

    def write(self, result: FrameResult) -> None:
        if result.finish:
            self._running[result.sequence] = result.finish
        self._write_events(result.sequence, result.index, result.events)

    def end_source(self, end: SourceEnd) -> Entry:
        if end.totals is None:
            return {}
        self._running.pop(end.sequence, None)
        self._end_sequence(end.sequence, end.totals)
        return self._ended[end.sequence]

    def _write_events(self, sequence: FrameSequence, index: int, events: list[Event]) -> None:
        self._event_counts[sequence] += len(events)
        if self._events is not None:
            self._events.begin()
            for event in events:
                self._events.write(event_row(sequence.name, index, event))

    def _end_sequence(self, sequence: FrameSequence, totals: Totals | None) -> None:
        assert totals is not None
        entry: Entry = {"summary": totals.summary}
        self._ended[sequence] = entry
        if self.plots:
            entry["timeline"] = totals.timeline
        self._write_events(sequence, totals.last_index, totals.last_events)
        entry["events"] = self._event_counts.pop(sequence)
        for remark in totals.remarks:
            self._notify(remark)

    def _close(self) -> None:
        with ExitStack() as stack:  # the summary is due even if the last events cannot be written
            stack.callback(self._summarise)
            for sequence, finish in reversed(self._running.items()):
                stack.callback(self._end_sequence, sequence, finish())

    def _summarise(self) -> None:
        entries = [self._ended[sequence] for sequence in self._sequences if sequence in self._ended]
        if not entries:
            return
        self.summary = summary = combine([entry["summary"] for entry in entries])
        if self._to.json == STANDARD_OUTPUT:
            with result_file(STANDARD_OUTPUT, Format(_json_line)) as file:
                file.write(summary)
        elif self._to.json is not None:
            with atomic_writer(self._to.json) as stream:
                stream.write(_json_line(summary).encode())
        for path in self.plots:
            from ._count_plot import plot_counts

            timelines = [(entry["summary"]["source"], entry["timeline"]) for entry in entries]
            plot_counts(timelines, path, "people" if self._class_name == PERSON else self._class_name)


def _json_line(summary: Summary) -> str:
    return json.dumps(summary) + "\n"
