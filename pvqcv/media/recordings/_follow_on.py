"""Finding the files that a recorder has cut one recording into."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from .._frames import Source
from ..video._reader import VideoFile
from ._header import Header, read_header
from ._seam import motion_goes_on
from ._start_time import DATE, without_times

_ROUNDING = 1.0  # seconds: names and tags hold whole ones
_MAX_GAP, _MAX_OVERLAP = 3.0, 10.0  # seconds; some recorders repeat the end of one file in the next
# A recorder that never stops gets a recording a day, which can be resumed, or sent to a worker.
_QUIET_HOUR, _LONG = timedelta(hours=3), 3600.0
_DATED_FOLDER = rf"{DATE}([0-9]{{2}})?|(?<=/)([01][0-9]|2[0-3])(?=/|$)"
_CHANNEL = r"(?i)(?:ch|chn|channel|cam|camera)[-_ ]?([0-9]+)"


class Part(NamedTuple):
    """A file of a recording."""

    source: VideoFile
    header: Header
    gap: float = 0.0  # seconds after the end of the part before; negative if it repeats some of that
    elapsed: float = 0.0  # seconds after the recording's start, by the recorder's clock


def find_recordings(sources: Sequence[Source], fps: float | None) -> list[list[Part]]:
    """The video files among these, with those that follow on together and in order."""
    videos = [each for each in sources if isinstance(each, VideoFile) and each.is_regular_file]
    parts = [Part(each, read_header(each, fps, needs_duration=len(videos) > 1)) for each in videos]
    if len(parts) == 1:
        return [parts]
    recordings: list[list[Part]] = []
    latest: dict[object, list[Part]] = {}  # by camera, and by kind of name
    for part in sorted(parts, key=lambda each: each.header.start.timestamp() if each.header.start else 0):
        camera, kind = _origin(part)
        for key in (camera, kind):
            if (recording := latest.get(key)) and (joined := _after(recording[-1], part, key is camera)):
                recording.append(joined)
                break
        else:
            recordings.append(recording := [part])
        latest[camera] = latest[kind] = recording
    return recordings


def _origin(part: Part) -> tuple[object, object]:
    """What the files of one camera share; and what they share even if their short numbers are counters."""
    path = part.source.path
    folder = path.parent.as_posix()
    if dated := re.search(DATE, folder):
        folder = folder[: dated.start()] + re.sub(_DATED_FOLDER, "#", folder[dated.start() :])
    name = without_times(path.stem)
    counters = r"[0-9]+(?=[^0-9]*$)" if name == path.stem else r"(?=[0-9A-F]*[0-9])[0-9A-F]{3,}"
    shared = folder, path.suffix, part.header.size, *re.findall(_CHANNEL, name)
    return (*shared, re.sub(counters, "#", name), "camera"), (*shared, re.sub("[0-9]+", "#", name))


def _after(last: Part, part: Part, is_same_camera: bool) -> Part | None:
    """The part in its place after `last`, if it follows on."""
    a, b = last.header, part.header
    if not (a.duration and b.duration) or last.source.path == part.source.path:
        return None
    step = b.start.timestamp() - a.start.timestamp() if a.start and b.start else 0.0
    if step and a.start and b.start:
        is_next = -min(_MAX_OVERLAP, a.duration / 2, b.duration / 2) <= step - a.duration <= _MAX_GAP
        if not is_next or (last.elapsed + step > _LONG and _day(a.start) != _day(b.start)):
            return None
    is_timed = step or (
        b.clock > a.clock and abs(b.clock - a.clock - a.duration) < min(_ROUNDING, a.duration) / 2
    )
    if not (is_timed if is_same_camera else motion_goes_on(last.source, part.source)):
        return None
    gap = (step or a.duration) - a.duration
    return part._replace(gap=gap if abs(gap) >= _ROUNDING else 0.0, elapsed=last.elapsed + a.duration + gap)


def _day(moment: datetime) -> int:
    return (moment - _QUIET_HOUR).day
