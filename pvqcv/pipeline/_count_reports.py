"""The results of `pvqcv count`: events as they happen, and a summary and a plot at the end."""

import json
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from pvqcv.core._internal import PLOT_SUFFIXES, atomic_writer, check_writable
from pvqcv.tracking._internal import Counter, Event

from ._counting import Counting, Summary, combine
from ._event_file import EventFile, Row, event_row
from ._output_paths import plain_file
from ._outputs import Finished, Reports
from ._progress import Entry
from ._records import Format
from ._result_file import STANDARD_OUTPUT, ResultFile, result_file
from ._results import FrameResult, SourceEnd
from ._sequences import FrameSequence

_MAX_PLOTTED = 8  # sequences, side by side


@dataclass(frozen=True)
class CountFiles:
    """The options of these names."""

    json: str | None = None
    events: str | None = None
    plot: str | None = None


@dataclass
class _Tally:
    counter: Counter
    frames: int = 0
    last_frame: int = 0
    events: int = 0


class CountReports(Reports):
    """`announce` gets the summary when the run ends, however it ends, unless no frame was counted."""

    def __init__(
        self,
        sequences: Sequence[FrameSequence],
        to: CountFiles,
        counting: Counting,
        announce: Callable[[Summary], None],
    ) -> None:
        if to.plot is not None and Path(to.plot).suffix.lower() not in PLOT_SUFFIXES:
            raise ValueError(f"{to.plot}: a plot must end in one of {', '.join(PLOT_SUFFIXES)}")
        if to.plot is not None and len(sequences) > _MAX_PLOTTED:
            raise ValueError(f"--plot shows up to {_MAX_PLOTTED} sources, but there are {len(sequences)}")
        self.paths = [path for path in (to.json, to.events) if path is not None]
        self.plots = [] if to.plot is None else [Path(to.plot)]
        self.json_file = plain_file(to.json)
        self._sequences, self._to, self._counting, self._announce = sequences, to, counting, announce
        self._event_file = None if to.events is None else EventFile(to.events)
        self._events: ResultFile[Row] | None = None
        self._running: dict[FrameSequence, _Tally] = {}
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
            kept = None if finished is None else [sequence.name for sequence in finished]
            self._events = stack.enter_context(self._event_file.open(kept))
        stack.callback(self._close)

    def write(self, result: FrameResult) -> None:
        sequence, record = result.sequence, result.record
        if sequence not in self._running:
            self._running[sequence] = _Tally(self._counting.new_counter())
        tally = self._running[sequence]
        tally.frames += 1
        tally.last_frame = record.frame
        self._write_events(
            sequence, tally, tally.counter.update(record.detections(), record.ids or [], record.time)
        )

    def end_source(self, end: SourceEnd) -> Entry:
        if not (end.ends_sequence and end.sequence in self._running):
            return {}
        self._end_sequence(end.sequence)
        return self._ended[end.sequence]

    def _write_events(self, sequence: FrameSequence, tally: _Tally, events: list[Event]) -> None:
        tally.events += len(events)
        if self._events is not None:
            self._events.begin()
            for event in events:
                self._events.write(event_row(sequence.name, tally.last_frame, event))

    def _end_sequence(self, sequence: FrameSequence) -> None:
        tally = self._running.pop(sequence)
        summary = {"source": sequence.name, "frames": tally.frames, **tally.counter.summary()}
        entry: Entry = {"summary": summary}
        self._ended[sequence] = entry
        if self.plots:
            entry["timeline"] = tally.counter.timeline()
        self._write_events(sequence, tally, tally.counter.finish())
        entry["events"] = tally.events

    def _close(self) -> None:
        with ExitStack() as stack:  # the summary is due even if the last events cannot be written
            stack.callback(self._summarise)
            for sequence in reversed(self._running):
                stack.callback(self._end_sequence, sequence)

    def _summarise(self) -> None:
        entries = [self._ended[sequence] for sequence in self._sequences if sequence in self._ended]
        if not entries:
            return
        summary = combine([entry["summary"] for entry in entries])
        self._announce(summary)
        if self._to.json == STANDARD_OUTPUT:
            with result_file(STANDARD_OUTPUT, Format(_json_line)) as file:
                file.write(summary)
        elif self._to.json is not None:
            with atomic_writer(self._to.json) as stream:
                stream.write(_json_line(summary).encode())
        for path in self.plots:
            from ._count_plot import plot_counts

            plot_counts([(entry["summary"]["source"], entry["timeline"]) for entry in entries], path)


def _json_line(summary: Summary) -> str:
    return json.dumps(summary) + "\n"
