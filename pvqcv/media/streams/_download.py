"""A file on a server, where a fault of the network must not pass for damage or for the file's end."""

import time
from collections.abc import Generator, Iterator
from typing import Any, cast

import av
from av.container import InputContainer

from .._frames import Frame, Reading, Source
from ..video._reader import decode_video

_MAX_PADDING, _MIN_PIECE = 0.1, 8192  # of a transport stream, after its last packet: a share, and bytes


def decode_download(
    container: InputContainer, source: Source, reading: Reading, timeout: float
) -> Generator[Frame, None, None]:
    """As `decode_video`, but raises OSError if the download stalls or breaks off."""
    download = _Download(container, timeout)
    frames = 0
    try:
        for frame in decode_video(cast(InputContainer, download), source, reading):
            frames += 1
            yield frame
    except ValueError:
        if download.fault is None:
            raise
    if download.fault is not None:
        raise OSError(f"{source.name}: the download {download.fault}, after {frames} frames")
    size = (container.size or 0) if container.format.name == "mpegts" else 0
    if size - download.position > max(_MAX_PADDING * size, _MIN_PIECE):
        raise ValueError(
            f"{source.name}: another programme follows {frames} frames; download it to read it whole"
        )


class _Download:
    """Stands in for a container, and notes why its packets ended."""

    def __init__(self, container: InputContainer, timeout: float) -> None:
        self._container, self._timeout = container, timeout
        self.fault: str | None = None
        self.position = 0  # bytes

    def __getattr__(self, name: str) -> Any:
        return getattr(self._container, name)

    def demux(self) -> Iterator[av.Packet]:
        packets = self._container.demux()
        stalled = f"stalled for {self._timeout:g} s"
        while self.fault is None:
            start = time.monotonic()
            try:
                packet = next(packets, None)
            except av.error.ExitError:
                packet, self.fault = None, stalled
            except OSError:
                packet, self.fault = None, "broke off"
            finally:
                if time.monotonic() - start > self._timeout:  # not every demuxer reports it
                    self.fault = stalled
            if packet is None:
                return
            self.position = max(self.position, (packet.pos or 0) + packet.size)
            yield packet
