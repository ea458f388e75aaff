"""Results as CSV and as MOTChallenge text: a row for each box."""

import csv
import io
import re
from collections.abc import Sequence
from pathlib import Path

from pvqcv.media._internal import Source, Unreadable

from ._records import Format, Record, corner_and_size


def _csv_rows(record: Record) -> str:
    # A spreadsheet would run such a name as a formula. With ./ it is text, and still the same path.
    source = f"./{record.source}" if re.match(r"[-+=@\s]", record.source) else record.source
    text = io.StringIO()
    csv.writer(text).writerows(
        [source, record.frame, record.time, *box, score]
        for box, score in zip(record.boxes, record.scores, strict=True)
    )
    return text.getvalue()


CSV = Format(_csv_rows, header="source,frame,time,x1,y1,x2,y2,score\r\n")


def mot_format(sources: Sequence[Source]) -> Format:
    """MOTChallenge's det.txt, in which frames and pixels count from 1. It holds a single sequence."""
    first_frames = _first_frames([source for source in sources if not isinstance(source, Unreadable)])

    def rows(record: Record) -> str:
        if record.source not in first_frames:
            return ""
        frame = first_frames[record.source] + record.frame
        return "".join(
            ",".join(map(str, [frame, -1, *corner_and_size(box, origin=1), score, -1, -1, -1])) + "\n"
            for box, score in zip(record.boxes, record.scores, strict=True)
        )

    return Format(rows)


def _first_frames(sources: Sequence[Source]) -> dict[str, int]:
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
