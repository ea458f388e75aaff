"""Video from a URL: a network camera, a live stream, a snapshot, or a file on a web server."""

import math
import time
from collections import deque
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import av
from av.container import InputContainer

from .._frames import Frame, Reading
from .._read_options import RECONNECT_SECONDS, TIMEOUT_SECONDS, ReadOptions
from .._threads import interruptible
from .._urls import STREAM_SCHEMES, without_secrets
from ..video._reader import decode_video
from ._download import decode_download
from ._live import Connection, Frames, LiveSource, PlayoutClock, timed_by_arrival
from ._replay import SeenFrames
from ._url_opener import UrlOpener, has_size

_NO_TIMESTAMPS = cast(int, av.format.Flags.no_timestamps.value)
_PLAYLIST_SLACK_SECONDS = 2.0  # it is many seconds late anyway, so a reader's short pause need drop nothing


def read_stream(
    url: str,
    *,
    timeout: float = TIMEOUT_SECONDS,
    reconnect: float = RECONNECT_SECONDS,
    poll: float | None = None,
    verify_tls: bool = True,
    trust_certificate: str | None = None,
) -> Frames:
    """Iterate over the frames of an RTSP, HTTP, HLS or other stream. Closing the generator disconnects.

    A live stream has no end, and drops frames only while the reader is behind. A file on a web server
    gives every frame, and a snapshot one. Warnings go to the ``pvqcv`` logger. No message holds the URL's
    login or query.

    Parameters
    ----------
    url : str
        Such as ``rtsp://user:password@camera/main``.
    timeout : float
        The longest wait, in seconds, for an answer and for each frame.
    reconnect : float
        For how many seconds to try again after the stream is lost: 0 for never, ``math.inf`` for ever.
    poll : float, optional
        Fetch one picture from the URL every so many seconds, without end.
    verify_tls : bool
        Refuse a server whose certificate is not trusted, before the login is sent. Otherwise it is read,
        after one warning.
    trust_certificate : str, optional
        The SHA-256 fingerprint of a certificate to trust, such as a camera's own. A refusal gives it.

    Yields
    ------
    Frame
        Timed by the stream's timestamps, or by its arrival where there are none, as in MJPEG.

    Raises
    ------
    ValueError
        If `url` is not a stream's, or an argument is out of range. While iterating, if a file is damaged.
    OSError
        While iterating, if there is no first frame, a download stalls, or a lost stream does not come back.

    Examples
    --------
    >>> import pvqcv
    >>> frames = pvqcv.media.read_stream("rtsp://me:secret@camera.example/main", reconnect=60)
    >>> next(frames).image.shape  # doctest: +SKIP
    (1080, 1920, 3)
    >>> frames.close()
    """
    tls: dict[str, Any] = {"verify_tls": verify_tls, "trust_certificate": trust_certificate}
    options = ReadOptions(timeout=timeout, reconnect=reconnect, poll=poll, **tls)
    return Stream(url).frames(Reading(options=options))


class Stream(LiveSource):
    def __init__(self, url: str) -> None:
        super().__init__(without_secrets(url), Path("stream"))
        scheme, separator, rest = url.partition("://")
        if not separator or scheme.lower() not in STREAM_SCHEMES:
            schemes = ", ".join(f"{each}://" for each in STREAM_SCHEMES if each != "srt")
            raise ValueError(f"{self.name}: not a file, and stream URLs start with one of {schemes}")
        self._url = f"{scheme.lower()}://{rest}"
        self.seen = SeenFrames()  # whoever reads the URL again can pass it on

    def frames(self, reading: Reading) -> Frames:
        self._opener = UrlOpener(self._url, self.name, reading)
        if reading.options.poll is not None:
            yield from self._follow(reading)
            return
        try:
            container = self._opener.open()
        except InterruptedError:
            return
        except OSError as error:
            raise OSError(f"{self.name}: {error}") from None
        if _is_recording(container):
            self.is_live = False
            yield from interruptible(self._download(container, reading), reading.stop)
        elif self._opener.is_http and _is_picture(container):
            frames = timed_by_arrival(self._snapshot_or_stream(container, reading))
            yield from self._follow(reading, Connection(frames, self._opener.frame_timeout))
        else:
            yield from self._follow(reading, self._connection(container, reading))

    def _connect(self, reading: Reading) -> Connection:
        if (interval := reading.options.poll) is not None:
            # Opening and reading have time-outs of their own.
            return Connection(timed_by_arrival(self._poll(interval, reading)), math.inf)
        container = self._opener.open()
        if _is_playlist(container) and container.duration:  # its list is closed
            container.close()
            self._end("the broadcast is over", reading)
            raise OSError("the stream ended")
        return self._connection(container, reading)

    def _end(self, cause: str, reading: Reading) -> None:
        self._is_over = True
        reading.notify(f"{self.name}: {cause}")

    def _connection(self, container: InputContainer, reading: Reading) -> Connection:
        timeout = self._opener.frame_timeout
        if _is_picture(container) or container.format.flags & _NO_TIMESTAMPS:
            return Connection(timed_by_arrival(self._receive(container, reading)), timeout)
        clock = PlayoutClock(_PLAYLIST_SLACK_SECONDS if _is_playlist(container) else 0.0)
        receive = self._receive_unseen if self._opener.is_http else self._receive
        return Connection(receive(container, reading), timeout, clock)

    def _download(self, container: InputContainer, reading: Reading) -> Frames:
        with container:
            yield from decode_download(container, self, reading, self._opener.frame_timeout)

    def _receive(self, container: InputContainer, reading: Reading) -> Frames:
        options = replace(reading.options, timeout=self._opener.frame_timeout)
        with container:
            if not container.streams.video:
                raise OSError("the stream holds no video")
            yield from decode_video(container, self, replace(reading, options=options))

    def _receive_unseen(self, container: InputContainer, reading: Reading) -> Frames:
        """A playlist is joined some segments before its end. A file of unknown size comes whole again."""
        seen = self.seen
        may_repeat = is_playlist = _is_playlist(container)
        duration, waited, since = 0.0, 0.0, time.monotonic()
        with closing(self._receive(container, reading)) as frames:
            for frame in frames:
                duration, waited = frame.time, waited + time.monotonic() - since
                if seen.came_like_a_file and seen.began_with(frame, self.timestamp):
                    return self._end("it starts again, so it is a file, and has been read", reading)
                seen.came_like_a_file = False
                if not (may_repeat := may_repeat and seen.holds(frame, self.timestamp)):
                    seen.add(frame, self.timestamp)
                    yield frame
                since = time.monotonic()
        seen.came_like_a_file = not is_playlist and waited + time.monotonic() - since < duration / 2

    def _snapshot_or_stream(self, container: InputContainer, reading: Reading) -> Frames:
        """A picture of unknown size is a snapshot if the server closes after it."""
        count, since = 0, time.monotonic()
        with closing(self._receive(container, reading)) as frames:
            for frame in frames:
                count += 1
                yield frame
        if count == 1 and time.monotonic() - since < self._opener.frame_timeout:
            self.is_live, self._is_over = False, True

    def _poll(self, interval: float, reading: Reading) -> Frames:
        due = time.monotonic()
        while True:
            yield self._fetch(reading)
            due = max(due + interval, time.monotonic())
            if reading.stop.wait(due - time.monotonic()):
                return

    def _fetch(self, reading: Reading) -> Frame:
        container = self._opener.open()
        if has_size(container) and _is_picture(container):  # read to its end, so that a cut is noticed
            frame = next(iter(deque(self._download(container, reading), maxlen=1)), None)
        else:
            with closing(self._receive(container, reading)) as frames:
                frame = next(frames, None)
        if frame is None:
            raise OSError("it gave no picture")
        return frame


def _is_playlist(container: InputContainer) -> bool:
    return container.format.name == "hls"


def _is_picture(container: InputContainer) -> bool:
    """Or a run of them, with nothing between. FFmpeg makes up their timestamps."""
    return container.format.name.endswith("_pipe") or container.format.name in ("image2", "mjpeg")


def _is_recording(container: InputContainer) -> bool:
    """Whether it has an end, and waits for its reader."""
    if _is_playlist(container):
        return bool(container.duration)
    if "mp4" in container.format.name and any(stream.frames for stream in container.streams):
        return True  # it has an index of all its frames
    return has_size(container) and container.format.name != "sdp"  # which only says where a stream is
