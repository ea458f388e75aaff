"""Sequences: the runs of frames that share a tracker, and that resuming and Dask treat as one."""

import math
from collections import Counter
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path

from pvqcv.media._internal import Frame, Part, Reading, Recording, Source, Thinning, find_recordings, retimed

# Of the time between the frames that are used. Later than that, catching up would be a burst.
_EARLY, _LATE = 0.15, 2


@dataclass(frozen=True, eq=False)
class FrameSequence:
    """A camera, an image or the videos of a recording; or a folder's images, which have an `image_rate`."""

    name: str
    sources: list[Source] = field(default_factory=list)
    every: int = 1  # of the frames, each one this many on is used; skipped images are not among `sources`
    image_rate: Fraction | None = None
    rate: float | None = None  # of those, about so many a second are used
    parts: Sequence[Part] = ()  # of a recording that is followed: one for each source

    @property
    def names(self) -> list[str]:
        """Those that its events bear."""
        return [part.source.name for part in self.parts] or [self.name]

    @property
    def is_live(self) -> bool:
        return self.sources[0].is_live

    @property
    def is_still(self) -> bool:
        return self.sources[0].is_still and len(self.sources) == 1

    @property
    def is_whole(self) -> bool:
        """Whether it is one recording, of which no frame is left out by choice."""
        return not (self.is_live or self.image_rate or self.rate or self.every > 1)

    @property
    def frame_rate(self) -> Fraction:
        """Of the frames that are used. A video's is known once its first frame is read."""
        rate = (self.image_rate or self.sources[0].frame_rate) / self.every
        return min(rate, Fraction(self.rate).limit_denominator(1000)) if self.rate else rate

    def frames(
        self, position: int, reading: Reading, recording: Recording | None
    ) -> Generator[Frame, None, None]:
        """The frames of `sources[position]` that are used, numbered and timed within the sequence."""
        next_index, due = 0, -math.inf
        if not self.is_whole:
            reading = replace(reading, thinning=Thinning(self.every, self.rate))
        frames = recording.frames(position, reading) if recording else self.sources[position].read(reading)
        with closing(frames):
            for frame in frames:
                if self.image_rate is not None:
                    index = position * self.every
                    yield retimed(frame, index, float(index / self.image_rate))
                # A camera may have dropped the very frame that was due.
                elif frame.index >= next_index and frame.time >= due:
                    next_index = frame.index + self.every
                    if self.rate:
                        is_on_time = frame.time - due < _LATE / self.rate
                        due = (due if is_on_time else frame.time - _EARLY / self.rate) + 1 / self.rate
                    yield frame


def group_sources(
    sources: Sequence[Source],
    join_images: bool,
    every: int = 1,
    fps: float | Fraction | None = None,
    rate: float | None = None,
    join_videos: bool = False,
) -> list[FrameSequence]:
    """With `join_images`, the images of each folder become one sequence. `every` thins them in any case.

    With `join_videos`, so do the files that follow on.
    """
    image_rate = Fraction(fps).limit_denominator(1_000_000) if fps else Source.frame_rate
    image_step = max(round(image_rate / rate), 1) if rate else every
    _tell_apart([source for source in sources if source.is_live])
    sequences = []
    folders: dict[Path, FrameSequence] = {}
    images_seen: Counter[Path] = Counter()
    recordings = find_recordings(sources, float(fps) if fps else None) if join_videos else []
    parts_of: dict[Source, list[Part]] = {part.source: parts for parts in recordings for part in parts}
    for source in sources:
        if parts := parts_of.get(source):
            if source is parts[0].source:
                files: list[Source] = [part.source for part in parts]
                sequences.append(FrameSequence(source.name, files, every, rate=rate, parts=parts))
            continue
        if not source.is_still:
            sequences.append(FrameSequence(source.name, [source], every, rate=rate))
            continue
        folder = Path(source.name).parent
        images_seen[folder] += 1
        if (images_seen[folder] - 1) % image_step:
            continue
        if not join_images:
            sequences.append(FrameSequence(source.name, [source]))
            continue
        if folder not in folders:
            folders[folder] = FrameSequence(str(folder), [], image_step, image_rate)
            sequences.append(folders[folder])
        folders[folder].sources.append(source)
    return sequences


def _tell_apart(live: Sequence[Source]) -> None:
    """A recorder's channels often differ only in the query, which their names hide."""
    seen: Counter[str] = Counter()
    for source in live:
        seen[source.name] += 1
        if seen[source.name] > 1:
            source.name = f"{source.name} ({seen[source.name]})"


def sources_of(sequences: Sequence[FrameSequence]) -> list[Source]:
    return [source for sequence in sequences for source in sequence.sources]
