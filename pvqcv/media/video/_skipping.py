"""Leaving undecoded the frames that nobody wants and that no other frame refers to."""

import bisect
import math

import av

from .._frames import Thinning
from ._pyav import as_fraction

_CODECS = ("h264", "hevc", "mpeg2video", "mpeg4")
_MAX_SHARE = 0.55  # of the frames; a higher rate needs nearly all of them to choose from
_PROBATION = 16  # pictures
_MAX_PENDING = 64  # packets; more than any decoder holds back


class FrameSkipper:
    """Tells the decoder which packets it may pass over, and afterwards which of them it did.

    Only the decoder knows whether a frame is a reference. Frames keep their numbers by their timestamps, so
    nothing is skipped until each packet has been seen to give one picture, in the timestamps' order.
    """

    def __init__(self, stream: av.VideoStream, thinning: Thinning, own_rate: float, fps: float) -> None:
        """`fps` is the rate that the stream is taken to have, where `own_rate` is what it declares."""
        self._codec, self._every = stream.codec_context, thinning.every
        share = thinning.rate / fps if thinning.rate and thinning.rate <= _MAX_SHARE * fps else 0
        self._slots_per_tick = float(as_fraction(stream.time_base)) * own_rate * share
        self._step, self._first_pts = thinning.step, 0
        self._seconds_per_tick = float(as_fraction(stream.time_base)) * own_rate / fps
        is_thinned = self._every > 1 or self._slots_per_tick > 0 or (self._step and not self._step(1 / fps))
        self._is_on = bool(is_thinned) and self._codec.name in _CODECS
        self._pending: list[tuple[int, bool]] = []  # in order: a timestamp, and whether it may be skipped
        self._last_pts = 0
        self._index = self._regular = 0  # of the next frame; and how many in a row were as expected

    def prepare_for(self, packet: av.Packet, has_true_timestamps: bool) -> None:
        if not self._is_on:
            return
        may_skip = False
        if packet.pts is None or packet.pts < self._last_pts or not has_true_timestamps:
            self._regular = 0
        else:
            place = bisect.bisect(self._pending, (packet.pts, True))
            may_skip = (
                self._regular >= _PROBATION and not packet.is_discard and self._is_spare(packet.pts, place)
            )
            self._pending.insert(place, (packet.pts, may_skip))
            del self._pending[_MAX_PENDING:]
        self._codec.skip_frame = "NONREF" if may_skip else "DEFAULT"

    def skipped_before(self, picture: av.VideoFrame) -> list[int]:
        """The timestamps of the frames that were passed over before this picture."""
        if not self._is_on:
            return []
        pts = picture.pts
        end = 0 if pts is None else bisect.bisect(self._pending, (pts, True))
        gone, self._pending = self._pending[:end], self._pending[end:]
        skipped = [each for each, may_skip in gone if may_skip and each != pts]
        is_expected = bool(gone) and gone[-1][0] == pts and len(gone) == len(skipped) + 1
        self._regular = self._regular + 1 if is_expected else 0
        self._first_pts = self._first_pts if self._index else pts or 0
        self._index += len(skipped) + 1
        self._last_pts = pts or 0
        return skipped

    def _is_spare(self, pts: int, place: int) -> bool:
        if self._every > 1:
            return (self._index + place) % self._every != 0
        if step := self._step:  # so the choice is the same as with every frame decoded
            before = self._pending[place - 1][0] if place else self._last_pts
            return (
                len({step((each - self._first_pts) * self._seconds_per_tick) for each in (before, pts)}) == 1
            )
        # One frame is needed in each slot of time. References come first, and are decoded anyway.
        slot = math.floor(pts * self._slots_per_tick)
        taken = (self._last_pts, *(each for each, may_skip in self._pending if not may_skip))
        return any(math.floor(each * self._slots_per_tick) == slot for each in taken)
