"""From the timestamps in a file, which may be missing, shuffled or joined, to rising times."""

from fractions import Fraction

import av
from av.container import InputContainer
from av.video.frame import PictureType

from ._pyav import as_fraction

# Some files give their clock rate, such as 1000 or 180000, as the frame rate.
_MIN_CLOCK_RATE = 1000
_MIN_INTERVAL = Fraction(1, 20_000)
_MAX_GAP_SECONDS = 10  # in a format whose recordings can be joined; ffmpeg's own limit
_MAX_GAP_FRAMES = 10  # which keeps a time-lapse as it is
_TS_DISCONT = 0x200  # FFmpeg's flag for such a format
_WITHOUT_PTS = ("avi", "asf", "mpegvideo")  # FFmpeg guesses theirs


def frame_rate(stream: av.VideoStream, default: Fraction) -> Fraction:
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

    def __init__(self, container: InputContainer, stream: av.VideoStream, frame_rate: Fraction) -> None:
        self._time_base = as_fraction(stream.time_base)
        self._interval = 1 / frame_rate
        self._can_be_joined = bool(container.format.flags & _TS_DISCONT)
        self._max_gap = max(Fraction(_MAX_GAP_SECONDS), _MAX_GAP_FRAMES * self._interval)
        self._time = -self._interval
        # Time minus timestamp, by the last two frames. The older one makes a stray timestamp harmless.
        self._offsets: list[Fraction] = []

    def advance(self, timestamp: int | None) -> float:
        if timestamp is None or not self._time_base:
            self._time += self._interval
            return float(self._time)
        seconds = timestamp * self._time_base
        steps = [seconds + offset - self._time for offset in self._offsets]
        step = min(filter(self._is_plausible, steps), default=self._interval)
        self._time += step
        self._offsets = [*self._offsets[-1:], self._time - seconds]
        return float(self._time)

    def _is_plausible(self, step: Fraction) -> bool:
        return step >= _MIN_INTERVAL and not (self._can_be_joined and step > self._max_gap)
