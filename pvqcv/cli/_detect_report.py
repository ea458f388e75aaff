"""What a run says on standard error: progress, failed inputs and a closing line."""

from __future__ import annotations

import sys
import time
from collections.abc import Sequence
from typing import Any

import click

from pvqcv.media import _internal as media
from pvqcv.pipeline import _internal as pipeline

from ._errors import describe


def notify(message: str) -> None:
    """Print a line above the progress bar, if there is one."""
    from tqdm import tqdm  # not at the top: most runs that are timed have no terminal, and say nothing

    tqdm.write(message, file=sys.stderr)


class Report:
    def __init__(
        self, sequences: Sequence[pipeline.FrameSequence], start_time: float, show_progress: bool
    ) -> None:
        self.failures = 0
        self._sources = pipeline.sources_of(sequences)
        self._start_time = start_time
        self._frames = self._detections = self._dropped = 0
        self._next_index: dict[media.Source, int] = {}
        self._bar_counts_inputs = len(self._sources) > 1 and not any(each.is_live for each in sequences)
        self._bar: Any = None
        if show_progress and sys.stderr.isatty():
            from tqdm import tqdm

            total, unit = (len(self._sources), " files") if self._bar_counts_inputs else (None, " frames")
            self._bar = tqdm(total=total, unit=unit, miniters=0, leave=False)

    def add(self, step: pipeline.FrameStep) -> None:
        source, result, every = step.source, step.result, step.sequence.every
        gap = result.index - self._next_index.get(source, 0)  # a count leaves some frames undecoded
        self._frames += (frames := 1 + gap * step.sequence.is_whole)
        self._detections += len(result.detections)
        if source.is_live and not step.sequence.rate:
            self._dropped += gap
        self._next_index[source] = result.index + every
        if self._bar is None:
            return
        if self._bar_counts_inputs:
            self._bar.set_postfix_str(_count(self._frames, "frame"), refresh=False)
            self._bar.update(0)
        else:
            if len(self._sources) == 1 and source.frame_count:
                self._bar.total = -(-source.frame_count // every)
            self._bar.update(frames)

    def end_source(self, end: pipeline.SourceEnd) -> None:
        self._next_index.pop(end.source, None)
        if self._bar is not None and self._bar_counts_inputs:
            self._bar.update()
        if end.error is not None:
            self.failures += 1
            notify(f"Error: {describe(end.error)}")

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def print_summary(self, passed_over: list[str]) -> None:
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
        if passed_over:
            summary += f"; {media.describe_passed_over(passed_over)}"
        click.echo(summary, err=True)


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
