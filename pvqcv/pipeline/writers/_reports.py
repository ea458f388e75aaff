"""What the result files of `detect` and of `count` have in common."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ..sequences._sequences import FrameSequence
from ..sequences._steps import FrameStep, SourceEnd

Entry = dict[str, Any]  # what is noted of a finished source, for a later run
Finished = Mapping[FrameSequence, list[Entry]]  # by an earlier run, with an entry for each source


class Reports(ABC):
    """The outputs that need only records: the boxes of `pvqcv detect`, or the counts of `pvqcv count`."""

    paths: Sequence[str]  # of text files, and - for standard output
    pictures: Sequence[Path] = ()
    json_file: Path | None  # the one that a run can be resumed from

    @abstractmethod
    def intact(self, finished: Finished) -> Finished:
        """Those sequences whose results are still there. Raises ValueError if a file is not one of ours."""

    @abstractmethod
    def open(self, stack: ExitStack, finished: Finished | None) -> None:
        """Open the files until `stack` closes: afresh, or going on from an earlier run."""

    @abstractmethod
    def write(self, step: FrameStep) -> None: ...

    @abstractmethod
    def end_source(self, end: SourceEnd) -> Entry:
        """Return what `intact` and `open` will need to know of it in a later run."""

    def summarise(self, summary: dict[str, Any] | None) -> None:  # noqa: B027
        """Write the totals of a count, once every source has ended."""
