"""What `pvqcv detect` says on standard error: progress, failed inputs and a closing summary."""

import sys
import time
from collections.abc import Sequence

import click
from tqdm import tqdm

from pvqcv.media._internal import Source
from pvqcv.pipeline._internal import Record, SourceEnd

from ._errors import describe


def notify(message: str) -> None:
    """Print a line above the progress bar, if there is one."""
    tqdm.write(message, file=sys.stderr)


class Report:
    def __init__(self, sources: Sequence[Source], start_time: float, show_progress: bool) -> None:
        self.failures = 0
        self._sources = sources
        self._start_time = start_time
        self._frames = self._detections = self._dropped = self._next_index = 0
        self._bar_counts_inputs = len(sources) > 1
        self._bar = tqdm(
            total=len(sources) if self._bar_counts_inputs else None,
            unit=" files" if self._bar_counts_inputs else " frames",
            disable=None if show_progress else True,  # None: only on a terminal
            miniters=0,
            leave=False,
        )

    def add_record(self, record: Record) -> None:
        self._frames += 1
        self._detections += len(record.scores)
        self._dropped += record.frame - self._next_index
        self._next_index = record.frame + 1
        if self._bar_counts_inputs:
            self._bar.set_postfix_str(_count(self._frames, "frame"), refresh=False)
            self._bar.update(0)
        else:
            self._bar.total = self._sources[0].frame_count
            self._bar.update()

    def end_source(self, end: SourceEnd) -> None:
        self._next_index = 0
        if self._bar_counts_inputs:
            self._bar.update()
        if end.error is not None:
            self.failures += 1
            notify(f"Error: {describe(end.error)}")

    def close(self) -> None:
        self._bar.close()

    def print_summary(self) -> None:
        if not self._frames:
            return
        seconds = time.perf_counter() - self._start_time
        summary = (
            f"{_count(self._detections, 'detection')} in {_count(self._frames, 'frame')}, "
            f"{seconds:.2f} s, {self._frames / seconds:.1f} frames per second"
        )
        if any(source.is_live for source in self._sources):
            summary += f"; {_count(self._dropped, 'frame')} dropped"
        if self.failures:
            summary += f"; {self.failures} of {_count(len(self._sources), 'input')} failed"
        click.echo(summary, err=True)


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
