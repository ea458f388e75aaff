"""Results as CSV and as MOTChallenge text: a row for each box."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from pvqcv.core._internal import as_text_cell
from pvqcv.media._internal import Source, Unreadable, natural_key

from ._records import Format, Record, corner_and_size


def csv_name(name: str) -> str:
    """With ./ it is text, and still the same path."""
    return as_text_cell(name, "./")


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()


def _csv_rows(record: Record) -> str:
    start = [csv_name(record.source), record.frame, record.time]
    columns = [record.scores] if record.ids is None else [record.scores, record.ids]
    return csv_text([*start, *box, *rest] for box, *rest in zip(record.boxes, *columns, strict=True))


CSV = Format(_csv_rows, header="source,frame,time,x1,y1,x2,y2,score\r\n")
CSV_WITH_IDS = Format(_csv_rows, header="source,frame,time,x1,y1,x2,y2,score,id\r\n")


def mot_format(sources: Sequence[Source], tracks: bool) -> Format[Record]:
    """MOTChallenge's text, in which frames and pixels count from 1. It holds a single sequence.

    A file of tracks leaves out the boxes that have none, as TrackEval refuses an id twice in a frame.
    """
    readable = [source for source in sources if not isinstance(source, Unreadable)]
    is_video = not all(source.is_still for source in readable)
    if tracks and not is_video and len({Path(source.name).parent for source in readable}) > 1:
        raise ValueError("MOTChallenge text holds one sequence, but each folder of images is tracked apart")
    first_frames = _first_frames(readable)

    def rows(record: Record) -> str:
        if record.source not in first_frames:
            return ""
        frame = first_frames[record.source] + (record.frame if is_video else 0)
        ids = record.ids or [-1] * len(record.boxes)
        return "".join(
            ",".join(map(str, [frame, person, *corner_and_size(box, origin=1), score, -1, -1, -1])) + "\n"
            for box, score, person in zip(record.boxes, record.scores, ids, strict=True)
            if person >= 0 or not tracks
        )

    return Format(rows)


def _first_frames(sources: Sequence[Source]) -> dict[str, int]:
    if len({re.sub("[0-9]+", "0", source.name) for source in sources}) == 1:  # a shell puts frame10 first
        sources = sorted(sources, key=lambda source: natural_key(source.name))
    paths = [Path(source.name) for source in sources]
    if len(sources) > 1 and not all(source.is_still for source in sources):
        raise ValueError("MOTChallenge text holds one sequence: give one video, or only images")
    numbers = list(range(1, len(sources) + 1))
    if sources and sources[0].is_still and all(path.stem.isdecimal() for path in paths):
        named = [int(path.stem) for path in paths]
        if len(set(named)) < len(named):
            raise ValueError("MOTChallenge text holds one sequence, but two images have the same number")
        numbers = [number + 1 for number in named] if 0 in named else named
    return {source.name: number for source, number in zip(sources, numbers, strict=True)}
