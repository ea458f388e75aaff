"""Video from a URL: a network camera, a live stream, or a file on a web server."""

import time
from pathlib import Path

import av
from av.container import InputContainer

from ._frames import Reading
from ._live import Frames, LiveSource
from ._pyav import open_input
from ._read_options import RECONNECT_SECONDS, TIMEOUT_SECONDS, ReadOptions
from ._urls import STREAM_SCHEMES, without_secrets
from ._video_reader import decode_video

_OPTIONS = {
    "analyzeduration": "500000",  # microseconds; by default FFmpeg studies a stream for five seconds
    "rtsp_flags": "prefer_tcp",  # UDP loses parts of pictures
    "overrun_nonfatal": "1",
}


def read_stream(
    url: str, *, timeout: float = TIMEOUT_SECONDS, reconnect: float = RECONNECT_SECONDS
) -> Frames:
    """Iterate over the newest frames of an RTSP, HTTP or other stream, as `read_camera` does for a camera.

    A file on a web server gives every frame and then ends. No message holds the URL's password.
    """
    return Stream(url).frames(Reading(options=ReadOptions(timeout=timeout, reconnect=reconnect)))


class Stream(LiveSource):
    def __init__(self, url: str) -> None:
        super().__init__(without_secrets(url), Path("stream"))
        scheme, separator, rest = url.partition("://")
        if not separator or scheme.lower() not in STREAM_SCHEMES:
            schemes = ", ".join(f"{each}://" for each in STREAM_SCHEMES)
            raise ValueError(f"{self.name}: not a file, and stream URLs start with one of {schemes}")
        self._url = f"{scheme.lower()}://{rest}"

    def frames(self, reading: Reading) -> Frames:
        try:
            container = self._open(reading)
        except OSError as error:
            raise OSError(f"{self.name}: {error}") from None
        if container.size and container.duration:  # a recording, which waits for its reader
            self.is_live = False
            with container:
                yield from decode_video(container, self, reading)
        else:
            yield from self._follow(self._receive(reading, container), reading)

    def _connect(self, reading: Reading) -> Frames:
        return self._receive(reading)  # opens in the receiving thread, so that Ctrl-C need not wait

    def _receive(self, reading: Reading, opened: InputContainer | None = None) -> Frames:
        with opened or self._open(reading) as container:
            if not container.streams.video:
                raise OSError("the stream holds no video")
            yield from decode_video(container, self, reading)

    def _open(self, reading: Reading) -> InputContainer:
        timeout = reading.options.timeout
        patience = (timeout, timeout + 0.5)  # reads outlast the wait that names a stall
        deadline = time.monotonic() + timeout
        try:
            return open_input(self._url, options=_OPTIONS, timeout=patience)
        except av.FFmpegError as error:
            is_late = time.monotonic() >= deadline  # protocols report this as various errors
            cause = f"no answer in {timeout:g} s" if is_late else error.strerror
        # Raised out here, it has no link to FFmpeg's error, which holds the whole URL.
        raise OSError(f"cannot be opened: {cause}")
