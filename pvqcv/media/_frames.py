"""What every kind of input has in common."""

import logging
import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from pvqcv.core._internal import YuvImage, check_pixels

from ._read_options import ReadOptions

Pixels = NDArray[np.uint8]

_ROTATE_CODES = {90: cv2.ROTATE_90_CLOCKWISE, 180: cv2.ROTATE_180, 270: cv2.ROTATE_90_COUNTERCLOCKWISE}


@dataclass(frozen=True, eq=False)
class Frame:
    """One picture from a file, a stream or a camera.

    Attributes
    ----------
    image : (height, width, 3) ndarray of uint8
        The upright picture, in BGR order. A video's frame is converted when this is first read.
    index : int
        Counts from 0. A camera's dropped frames leave gaps.
    time : float
        Seconds since the first frame.
    pixel_aspect : float
        A pixel's width over its height, which is not 1 in anamorphic video.
    """

    image: Pixels
    index: int
    time: float
    pixel_aspect: float = 1.0

    @property
    def detector_input(self) -> Pixels | YuvImage:
        """The picture in the form that `Detector.detect` searches soonest.

        For most video that is the decoder's own YUV planes, and else it is `image`. Either has a `shape`.
        The planes do not follow changes to `image`, and their grey differs a little from the grey of
        `image`, so scores and boxes can too.
        """
        planes: YuvImage | None = vars(self).get("_planes")
        return self.image if planes is None else planes

    if not TYPE_CHECKING:  # or any attribute would pass

        def __getattr__(self, name: str) -> Pixels:
            if name != "image" or "_convert" not in vars(self):
                raise AttributeError(f"'Frame' object has no attribute '{name}'")
            return vars(self).setdefault("image", self._convert())

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}


def lazy_frame(planes: YuvImage, convert: Callable[[], Pixels], index: int, time: float) -> Frame:
    """A frame whose `image` is made by `convert` when it is first read."""
    frame = object.__new__(Frame)
    vars(frame).update(_planes=planes, _convert=convert, index=index, time=time, pixel_aspect=1.0)
    return frame


def retimed(frame: Frame, index: int, time: float) -> Frame:
    """The frame at another place in its source. `dataclasses.replace` would convert it to BGR."""
    copy = object.__new__(Frame)
    vars(copy).update(vars(frame), index=index, time=time)
    return copy


class Thinning(NamedTuple):
    """The frames that will be used: each so many, or so many a second. A source may leave out others."""

    every: int = 1
    rate: float | None = None
    step: Callable[[float], int] | None = None  # or the first of each step, by the seconds since the start


@dataclass(frozen=True)
class Reading:
    """What a source is opened with: the user's options, and the run's checks and signals."""

    check_size: Callable[[int, int], object] = check_pixels  # sees a height and width before decoding
    options: ReadOptions = field(default_factory=ReadOptions)
    notify: Callable[[str], None] = logging.getLogger("pvqcv").warning
    stop: threading.Event = field(default_factory=threading.Event)  # ends the wait for a live frame
    thinning: Thinning = field(default_factory=Thinning)

    def admit(self, name: str, height: int, width: int) -> None:
        """Raise ValueError, naming the source, if its pictures are too large."""
        try:
            self.check_size(height, width)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None


class Source(ABC):
    """An input that gives frames. Making one opens nothing, so a long list of them is cheap."""

    path: Path | None = None
    is_still = False
    is_paged = False  # an image with several frames, which is no still
    is_live = False
    reads_once = False  # as a pipe: a look at its start would use that up
    # Declared by the input itself, and so up to date only once the first frame is read.
    frame_count: int | None = None
    frame_rate = Fraction(25)
    is_rate_guessed = False  # its frames have no times, and it states no rate
    longest_pause = math.inf  # seconds; a longer one lies between two recordings, and a copy leaves it out
    timestamp = 0.0  # of a video's latest frame, in seconds and with any jumps that its encoder made
    position = 0  # of a still among those of its folder, which `fps` makes a sequence

    def __init__(self, name: str, output_name: Path) -> None:
        self.name = name  # for results and messages
        self.output_name = output_name  # for the annotated copy, relative to an output folder

    @property
    def is_regular_file(self) -> bool:
        return self.path is not None and self.path.is_file()

    @abstractmethod
    def frames(self, reading: Reading) -> Generator[Frame, None, None]:
        """Give at least one frame, or raise ValueError or OSError. The error may follow good frames."""

    def read(self, reading: Reading) -> Generator[Frame, None, None]:
        """`frames` as the user's options would have them. Any failure is a ValueError or an OSError."""
        options = reading.options
        rate = None if options.fps is None else Fraction(options.fps).limit_denominator(100_000)
        try:
            with closing(self.frames(reading)) as frames:
                for frame in frames:
                    if rate is not None:
                        self.frame_rate = rate
                        frame = retimed(frame, frame.index, float((self.position + frame.index) / rate))
                    yield _reshaped(frame, options)
        except Exception as error:  # decoders raise all kinds, and one file must not end a run
            is_named = str(error).startswith(self.name) or getattr(error, "filename", None) == self.name
            if isinstance(error, ValueError | OSError) and (is_named or self.path is None):
                raise
            kind = OSError if isinstance(error, OSError) else ValueError
            cause = getattr(error, "strerror", None) or str(error) or type(error).__name__
            raise kind(f"{self.name}: cannot be read: {cause}") from error


def _reshaped(frame: Frame, options: ReadOptions) -> Frame:
    if options.pixel_aspect is not None and options.pixel_aspect != frame.pixel_aspect:
        frame = replace(frame, pixel_aspect=options.pixel_aspect)
    if options.rotate:
        image = np.asarray(cv2.rotate(frame.image, _ROTATE_CODES[options.rotate]), dtype=np.uint8)
        aspect = frame.pixel_aspect if options.rotate == 180 else 1 / frame.pixel_aspect
        frame = replace(frame, image=image, pixel_aspect=aspect)
    return frame
