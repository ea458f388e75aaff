"""From the timestamps in a file, which may be missing, shuffled or joined, to rising times."""

import itertools
import math
from collections.abc import Callable, Iterator
from fractions import Fraction

import av
from av.container import InputContainer
from av.video.frame import PictureType

from ._pyav import as_fraction

# Some files give their clock rate, such as 1000 or 180000, as the frame rate.
_MIN_CLOCK_RATE = 1000
_MIN_INTERVAL = Fraction(1, 20_000)
_PAUSE_SECONDS, _PAUSE_FRAMES = 10.0, 10  # the first is ffmpeg's own limit; the second spares a time-lapse
# MPEG's clock starts anywhere in 26 hours, so a jump this long is more likely to another clock than a gap.
_MAX_GAP_SECONDS = 6 * 3600
_TS_DISCONT, _NO_TIMESTAMPS = 0x200, 0x80  # FFmpeg's flags: recordings can be joined; a bare stream
_WITHOUT_PTS = ("avi", "asf", "mpegvideo")  # FFmpeg guesses theirs


Stamped = tuple[av.VideoFrame | None, int | None]  # a picture, unless it was skipped, and its timestamp


def _is_bare(stream: av.VideoStream) -> bool:
    kind = stream.container.format
    return bool(kind.flags & _NO_TIMESTAMPS) or kind.name.endswith("_pipe")


def is_rate_guessed(stream: av.VideoStream) -> bool:
    """AVI's timestamps only count its frames."""
    return (_is_bare(stream) or stream.container.format.name == "avi") and not frame_rate(stream, Fraction(0))


def frame_rate(stream: av.VideoStream, default: Fraction) -> Fraction:
    if _is_bare(stream):  # FFmpeg makes up all other rates
        stated = as_fraction(stream.codec_context.framerate)
        return (
            stated
            if 0 < stated < _MIN_CLOCK_RATE and "_pipe" not in stream.container.format.name
            else default
        )
    guessed, average = as_fraction(stream.guessed_rate), as_fraction(stream.average_rate)
    # The guess is too low where only some packets have timestamps, as in MPEG program streams.
    is_confirmed = average > guessed and average == as_fraction(stream.codec_context.framerate)
    rates = (average, guessed) if is_confirmed else (guessed, average)
    return next((rate for rate in rates if 0 < rate < _MIN_CLOCK_RATE), default)


class PresentationOrder:
    """Gives each picture its presentation timestamp.

    AVI and ASF, and files remuxed from them, stamp packets in decoding order, so with B-frames the pictures
    come out with their timestamps shuffled. The `dts` of the packet that releases a picture is in order.
    """

    def __init__(self, container: InputContainer) -> None:
        self.uses_dts = container.format.name in _WITHOUT_PTS
        self._is_reordered = False  # the packets' timestamps have gone back, as true ones do for a B-frame
        self._last_pts: int | None = None
        self._offset = 0  # from dts to pts, so that the change from one to the other is seamless

    def add(self, packet: av.Packet) -> None:
        if packet.pts is not None:
            self._is_reordered |= self._last_pts is not None and packet.pts < self._last_pts
            self._last_pts = packet.pts

    def timestamp(self, picture: av.VideoFrame) -> int | None:
        if picture.dts is not None and picture.pict_type == PictureType.B and not self._is_reordered:
            self.uses_dts = True
        if self.uses_dts:
            return None if picture.dts is None else picture.dts + self._offset
        if picture.pts is not None and picture.dts is not None:
            self._offset = picture.pts - picture.dts
        return picture.pts


class Timeline:
    """Turns timestamps into rising seconds from 0. A missing or senseless step counts as one frame."""

    def __init__(
        self, stream: av.VideoStream, rate: Fraction, is_live: bool, notify: Callable[[str], None]
    ) -> None:
        kind, self._stream, self._notify = stream.container.format, stream, notify
        self._time_base, self._interval = as_fraction(stream.time_base), 1 / rate
        self._is_bare = _is_bare(stream)
        can_be_joined = kind.flags & _TS_DISCONT
        self.longest_pause = max(_PAUSE_SECONDS, _PAUSE_FRAMES / float(rate)) if can_be_joined else math.inf
        is_dated = kind.name == "dhav" or not can_be_joined
        self._max_gap = self.longest_pause if is_live else math.inf if is_dated else _MAX_GAP_SECONDS
        self._is_live, self._time = is_live, -self._interval
        # Time minus timestamp, by the last two frames. The older one makes a stray timestamp harmless.
        self._offsets: list[Fraction] = []

    def timed(self, pictures: Iterator[Stamped]) -> Iterator[tuple[av.VideoFrame | None, float]]:
        ahead: list[Stamped] = []
        while stamped := ahead.pop() if ahead else next(pictures, None):
            picture, timestamp = stamped
            if self._is_bare and picture and picture.key_frame and self._time >= 0:  # it may state a new rate
                self._interval = 1 / frame_rate(self._stream, 1 / self._interval)
            if timestamp is None or self._is_bare or not self._time_base:
                self._time += self._interval
                yield picture, float(self._time)
                continue
            seconds = timestamp * self._time_base
            steps = [seconds + offset - self._time for offset in self._offsets]
            step = min((each for each in steps if each >= _MIN_INTERVAL), default=self._interval)
            if step > self.longest_pause:
                ahead += itertools.islice(pictures, 1)
                is_stray = min(steps) < 0 or any(
                    later is not None and later < timestamp for _, later in ahead
                )
                if step > self._max_gap and not (is_stray or self._is_live):
                    self._notify(
                        f"its clock jumps by {round(step / 3600)} hours, which is taken for a join and no gap"
                    )
                step = self._interval if is_stray or step > self._max_gap else step
            self._time += step
            self._offsets = [*self._offsets[-1:], self._time - seconds]
            yield picture, float(self._time)
