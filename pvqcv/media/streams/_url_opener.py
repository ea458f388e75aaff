"""Opening a URL with FFmpeg, with errors that name the cause and hold no password."""

import errno
import time
from contextlib import suppress
from typing import Any, NamedTuple

import av
from av.container import InputContainer

from .._frames import Reading
from .._threads import call_in_thread
from ..video._pyav import open_input

_OPTIONS = {
    # By default FFmpeg studies a stream for five seconds, and holds its first frames back meanwhile.
    "analyzeduration": "500000",  # microseconds
    "fpsprobesize": "0",
    "rtsp_flags": "prefer_tcp",  # UDP loses parts of pictures
    "overrun_nonfatal": "1",
}
# A value that the HLS demuxer refuses before it fetches a segment, and that no other demuxer looks at.
_NO_PLAYLIST = {"live_start_index": "refuse"}
_PLAYLIST_TIMEOUTS = 3  # a playlist is silent for a segment or more, and some segments last 10 s


class _Probe(NamedTuple):
    """How to learn a stream's format."""

    format: str | None = None
    options: tuple[tuple[str, str], ...] = ()


_FULL_PROBE = _Probe()
# Each takes a connection. A short look comes first, as pictures that it holds back lose their arrival times.
# Some cameras put no boundary before their first picture, and the raw demuxer needs none.
_HTTP_PROBES = [
    _Probe(options=(("formatprobesize", "4096"),)),
    _Probe("mjpeg", (("probesize", "32"),)),
    _FULL_PROBE,
]


class UrlOpener:
    """Opens one URL again and again, and remembers what it took."""

    def __init__(self, url: str, name: str, reading: Reading) -> None:
        from ._tls import TlsPolicy  # ssl is slow to import

        self._url, self._reading = url, reading
        self._scheme = url.partition("://")[0]
        self.is_http = self._scheme in ("http", "https")
        self._tls = TlsPolicy(name, reading)
        self._probes = _HTTP_PROBES if self.is_http else [_FULL_PROBE]
        self._is_playlist = self.is_http and url.partition("?")[0].lower().endswith(".m3u8")

    @property
    def frame_timeout(self) -> float:
        return self._reading.options.timeout * (_PLAYLIST_TIMEOUTS if self._is_playlist else 1)

    def open(self) -> InputContainer:
        """Raises OSError, also as soon as the run is stopped."""
        return call_in_thread(self._open, self._reading.stop)

    def _open(self) -> InputContainer:
        timeout = self._reading.options.timeout
        deadline = time.monotonic() + timeout
        try:
            return self._open_playlist() if self._is_playlist else self._open_trusted()
        except av.error.ProtocolNotFoundError:
            cause = (
                f"PyAV's FFmpeg lacks {self._scheme}://. Pipe it from one that has it: "
                "ffmpeg -i URL -c copy -f mpegts - | pvqcv detect -"
            )
        except av.FFmpegError as error:
            is_late = time.monotonic() >= deadline  # protocols report this as various errors
            cause = f"no answer in {timeout:g} s" if is_late else str(error.strerror)
        except OSError as error:
            cause = str(error)
        # Raised out here, it has no link to FFmpeg's error, which holds the whole URL.
        raise OSError(f"cannot be opened: {cause}")

    def _open_playlist(self) -> InputContainer:
        from ._playlist import PlaylistFetcher  # urllib is slow to import

        fetcher = PlaylistFetcher(self._tls, self._reading.options.timeout)
        # FFmpeg checks segments' suffixes lest a playlist name a local file. The fetcher opens none.
        any_suffix = {
            "extension_picky": "0",
            "allowed_extensions": "ALL",
            "allowed_segment_extensions": "ALL",
        }
        try:
            return self._open_with(
                _Probe("hls"), {"http_persistent": "0", "http_multiple": "0"} | any_suffix, io_open=fetcher
            )
        except av.FFmpegError:
            if not fetcher.failure:
                raise
        raise OSError(fetcher.failure)

    def _open_trusted(self) -> InputContainer:
        deadline = time.monotonic() + self._reading.options.timeout
        try:
            return self._open_any_format()
        except av.FFmpegError as error:
            # A failed check is only an I/O error to FFmpeg.
            if (
                error.errno != errno.EIO
                or time.monotonic() >= deadline
                or not self._tls.reconsider(self._url)
            ):
                raise
        return self._open_any_format()

    def _open_any_format(self) -> InputContainer:
        options = self._tls.ffmpeg_options | _NO_PLAYLIST
        try:
            for probe in self._probes[:-1]:
                with suppress(av.error.InvalidDataError, av.error.EOFError):
                    container = self._open_with(probe, options)
                    if _is_readable(container, probe):
                        self._probes = [probe]
                        return container
                    container.close()
            return self._open_with(self._probes[-1], options)
        except av.FFmpegError as error:
            if error.errno != errno.EINVAL or not self.is_http:
                raise
        self._is_playlist = True
        return self._open_playlist()

    def _open_with(self, probe: _Probe, options: dict[str, str], **arguments: Any) -> InputContainer:
        # Reads outlast the wait that names a stall.
        timeouts = (self._reading.options.timeout, self.frame_timeout + 0.5)
        options = {**_OPTIONS, **options, **dict(probe.options)}
        return open_input(self._url, format=probe.format, options=options, timeout=timeouts, **arguments)


def _is_readable(container: InputContainer, probe: _Probe) -> bool:
    if not container.streams.video:
        return False
    if probe.format is not None:  # it was told the format, so it accepts anything
        return container.streams.video[0].codec_context.width > 0 and not has_size(container)
    return container.format.name != "image2" or has_size(container)  # which it picks for a URL's .jpg


def has_size(container: InputContainer) -> bool:
    """Whether the server said where the data ends. Some cameras declare the largest number that they can."""
    size = container.size or 0
    return 0 < size < 1 << 48 and size not in ((1 << 31) - 1, (1 << 32) - 1)
