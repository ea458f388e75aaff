"""From a decoder's pictures to arrays: its own planes where they will do, and else BGR."""

import threading

import av
import cv2
import numpy as np
from av.video.plane import VideoPlane
from av.video.reformatter import ColorRange, VideoReformatter

from pvqcv.core._internal import YuvImage

from .._frames import Pixels
from ..images._bit_depth import Window

_PLANAR_YUV = {
    f"{family}{subsampling}p"
    for family in ("yuv", "yuvj", "yuva")
    for subsampling in (410, 411, 420, 422, 440, 444)
}
# Values of FFmpeg's AVColorSpace. Its converter refuses the others, and all of those have luma first.
_BT709, _UNSPECIFIED, _BT2020 = 1, 2, 9
_SUPPORTED_MATRICES = {_BT709, _UNSPECIFIED, 4, 5, 6, 7, _BT2020}
_BT2020_RELATIVES = {10, 14}  # constant luminance, and ICtCp


def yuv_planes(picture: av.VideoFrame) -> YuvImage | None:
    """Views of a planar 8-bit YUV picture, which keep it alive. None for any other."""
    if picture.format.name not in _PLANAR_YUV:
        return None
    planes = picture.planes[:3]
    if any(plane.line_size < plane.width for plane in planes):  # stored bottom up
        return None
    y, u, v = map(_view, planes)
    full_range = picture.color_range == ColorRange.JPEG or picture.format.name.startswith("yuvj")
    return YuvImage(y, u, v, full_range)


def _view(plane: VideoPlane) -> Pixels:
    rows = np.frombuffer(memoryview(plane), np.uint8).reshape(plane.height, plane.line_size)
    rows.flags.writeable = False  # the decoder predicts later frames from it
    return rows[:, : plane.width]


class BgrConverter:
    """Converts the pictures of one video. Any thread may call it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._reformatter = VideoReformatter()
        self._window = Window()

    def convert(self, picture: av.VideoFrame) -> Pixels:
        with self._lock:
            form = picture.format
            if picture.colorspace not in _SUPPORTED_MATRICES and not form.is_rgb:
                picture.colorspace = _BT2020 if picture.colorspace in _BT2020_RELATIVES else _UNSPECIFIED
            bits = 8 if "f" in form.name else form.components[0].bits  # floats have a known range
            if bits > 8 and form.name.startswith(("gray", "ya")):
                grey = self._window.apply(self._samples(picture, "gray16le"))
                return np.asarray(cv2.cvtColor(grey, cv2.COLOR_GRAY2BGR))
            if bits == 16 and form.is_rgb:
                rgb = self._window.apply(self._samples(picture, "rgb48le"))
                return np.asarray(cv2.cvtColor(rgb, cv2.COLOR_RGB2BGR))
            image = self._samples(picture, "bgr24")
            if form.name == "bgr24":  # unconverted, it is memory that the decoder builds later frames on
                image = image.copy()
            return np.ascontiguousarray(image, dtype=np.uint8)

    def _samples(self, picture: av.VideoFrame, pixel_format: str) -> np.ndarray:
        return self._reformatter.reformat(picture, format=pixel_format).to_ndarray()
