"""Seeing a size change coming in MPEG-1, 2 and 4 video, where it makes FFmpeg discard a picture."""

import re

import av

_SEQUENCE_HEADER = re.compile(rb"\x00\x00\x01\xb3(...)", re.DOTALL)  # 12 bits each of width and height
_OBJECT_LAYER_HEADER = re.compile(rb"\x00\x00\x01[\x20-\x2f](.*?)\x00\x00\x01", re.DOTALL)
_HEADERS = {"mpeg1video": _SEQUENCE_HEADER, "mpeg2video": _SEQUENCE_HEADER, "mpeg4": _OBJECT_LAYER_HEADER}


class SizeChangeDetector:
    def __init__(self, stream: av.VideoStream) -> None:
        self._pattern = _HEADERS.get(stream.codec_context.name)
        self._header: bytes | None = None

    def size_changes(self, packet: av.Packet) -> bool:
        """True if the header that holds the size differs from the one before."""
        if not (self._pattern and packet.is_keyframe and (match := self._pattern.search(bytes(packet)))):
            return False
        earlier, self._header = self._header, match[1]
        return earlier not in (None, self._header)
