"""From the timestamps in a file, which may be missing, shuffled or joined, to rising times."""

import heapq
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
_MAX_PENDING = 64  # more than any codec reorders
_WITHOUT_PTS = ("avi", "asf")  # FFmpeg guesses theirs


def frame_rate(stream: av.VideoStream, default: Fraction) -> Fraction:
    guessed, average = as_fraction(stream.guessed_rate), as_fraction(stream.average_rate)
    # The guess is too low where only some packets have timestamps, as in MPEG program streams.
    is_confirmed = average > guessed and average == as_fraction(stream.codec_context.framerate)
    rates = (average, guessed) if is_confirmed else (guessed, average)
    return next((rate for rate in rates if 0 < rate < _MIN_CLOCK_RATE), default)


class PresentationOrder:
    """Gives each picture its presentation timestamp.

    AVI and ASF, and files remuxed from them, stamp packets in decoding order. With B-frames, the pictures
    then come out with the right timestamps in the wrong order, so each takes the earliest that is left.
    """

    def __init__(self, container: InputContainer) -> None:
        self._has_pts = container.format.name not in _WITHOUT_PTS
        self._is_decoding_order = True  # until a packet shows otherwise
        self._latest: int | None = None
        self._pending: list[int] = []  # of the packets in the decoder
        self._unused: list[int] = []  # a heap, as long as that list

    def add(self, packet: av.Packet) -> None:
        """Call it before the packet is decoded."""
        if not self._has_pts:
            packet.pts = packet.dts
        if packet.pts is None or packet.is_discard or not self._is_decoding_order:
            return
        if self._latest is not None and packet.pts < self._latest:
            self._is_decoding_order = False
        self._latest = packet.pts
        self._pending.append(packet.pts)
        heapq.heappush(self._unused, packet.pts)
        self._forget(len(self._pending) - _MAX_PENDING)

    def timestamp(self, picture: av.VideoFrame) -> int | None:
        if picture.pts is None or not self._is_decoding_order or picture.pts not in self._pending:
            return picture.pts
        if picture.pict_type != PictureType.B:  # earlier packets are shown earlier, or never
            self._forget(self._pending.index(picture.pts))
        self._pending.remove(picture.pts)
        return heapq.heappop(self._unused)

    def _forget(self, count: int) -> None:
        for _ in range(count):
            del self._pending[0]
            heapq.heappop(self._unused)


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
