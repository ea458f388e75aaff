"""The user's choices of how sources are read, as they travel from a command to the source that opens."""

import math
from dataclasses import dataclass, field, fields
from typing import Any

TIMEOUT_SECONDS = 10.0
RECONNECT_SECONDS = 30.0
MAX_STRETCH = 4
_MIN_RATE, _MAX_RATE = 1 / 86_400, 10_000
_MAX_POLL_SECONDS = 86_400
_CAMERA_SIDES = range(1, 16_385)

# Marks a field that cannot change a file's frames, so that --resume lets it differ between runs.
_SAME_FRAMES = {"same_frames": True}


def check_pixel_aspect(ratio: float) -> None:
    if not 1 / MAX_STRETCH <= ratio <= MAX_STRETCH:
        raise ValueError(f"a pixel's aspect must be from 1:{MAX_STRETCH} to {MAX_STRETCH}:1; got {ratio}")


def check_frame_rate(name: str, rate: float) -> None:
    if not _MIN_RATE <= rate <= _MAX_RATE:
        raise ValueError(f"{name} must be from one frame a day to {_MAX_RATE} a second; got {rate}")


@dataclass(frozen=True)
class ReadOptions:
    """Each field is the command-line option of that name. They are pickled, to reach Dask's workers."""

    timeout: float = field(default=TIMEOUT_SECONDS, metadata=_SAME_FRAMES)
    reconnect: float = field(default=RECONNECT_SECONDS, metadata=_SAME_FRAMES)
    rotate: int = 0  # degrees clockwise, after the file's own rotation
    pixel_aspect: float | None = None  # before `rotate`
    fps: float | None = None
    poll: float | None = field(default=None, metadata=_SAME_FRAMES)  # seconds between a URL's snapshots
    verify_tls: bool = field(default=False, metadata=_SAME_FRAMES)
    resolution: tuple[int, int] | None = field(default=None, metadata=_SAME_FRAMES)  # a camera's, width first

    def __post_init__(self) -> None:
        if not 0 < self.timeout < math.inf:
            raise ValueError(f"timeout must be a finite number of seconds above 0; got {self.timeout}")
        if not self.reconnect >= 0:
            raise ValueError(f"reconnect must be 0 or more seconds; got {self.reconnect}")
        if self.rotate not in (0, 90, 180, 270):
            raise ValueError(f"rotate must be 0, 90, 180 or 270 degrees; got {self.rotate}")
        if self.pixel_aspect is not None:
            check_pixel_aspect(self.pixel_aspect)
        if self.fps is not None:
            check_frame_rate("fps", self.fps)
        if self.poll is not None and not 0 < self.poll <= _MAX_POLL_SECONDS:
            raise ValueError(f"poll must be above 0 seconds, and at most a day; got {self.poll}")
        size = self.resolution
        if size is not None and not (len(size) == 2 and all(side in _CAMERA_SIDES for side in size)):
            raise ValueError(f"resolution must be a width and a height from 1 to 16384 pixels; got {size}")

    def frame_settings(self) -> dict[str, Any]:
        """The options that can change a file's frames, by flag.

        A default is None, which is also how a run reads that is older than the option.
        """
        return {
            f"--{option.name.replace('_', '-')}": None if value == option.default else value
            for option in fields(self)
            if option.metadata != _SAME_FRAMES
            for value in [getattr(self, option.name)]
        }
