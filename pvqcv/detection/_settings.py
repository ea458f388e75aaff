"""What a model was trained for, and must be run with."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

from ._blocks import MOST_PULSES
from ._cells import CELL

FEATURES = ("pvq", "l2hys")
_LONGEST_WINDOW = 256


def check_number(name: str, value: object, least: float, most: float, *, whole: bool = False) -> None:
    fits = isinstance(value, Integral if whole else Real) and not isinstance(value, bool)
    if not (fits and least <= value <= most):  # type: ignore[operator]
        limit = "up" if most == math.inf else f"to {most:g}"
        raise ValueError(f"{name} must be a {'whole ' * whole}number from {least:g} {limit}; got {value!r}")


@dataclass(frozen=True)
class Settings:
    """Lengths are in the pixels of a pyramid level."""

    window_width: int = 64
    window_height: int = 128
    object_width: float = 36.0  # the reported box, centred in the window
    object_height: float = 96.0
    border: int = 16  # replicated around each level, so that objects at the edge get a whole window
    scales_per_octave: int = 8
    scale_offset: float = 0.0  # the first level is for objects this many steps above min_height
    features: str = "pvq"
    k: int = 20
    quiet_bits: int = 9
    overlap: float = 0.65  # of the smaller box, above which the weaker one is suppressed

    def __post_init__(self) -> None:
        for name in ("window_width", "window_height"):
            check_number(name, getattr(self, name), 2 * CELL, _LONGEST_WINDOW, whole=True)
            if getattr(self, name) % CELL:
                raise ValueError(f"{name} must be a multiple of {CELL}; got {getattr(self, name)}")
        check_number("object_width", self.object_width, 1, self.window_width)
        check_number("object_height", self.object_height, CELL, self.window_height)
        check_number("border", self.border, 0, _LONGEST_WINDOW // 2, whole=True)
        check_number("scales_per_octave", self.scales_per_octave, 1, 32, whole=True)
        check_number("scale_offset", self.scale_offset, 0, 0.5)
        check_number("k", self.k, 1, MOST_PULSES, whole=True)
        check_number("quiet_bits", self.quiet_bits, 0, 15, whole=True)
        check_number("overlap", self.overlap, 0, 1)
        if self.features not in FEATURES:
            raise ValueError(f"features must be one of {', '.join(FEATURES)}; got {self.features!r}")

    @property
    def aspect(self) -> float:
        return self.object_width / self.object_height

    @property
    def window_blocks(self) -> tuple[int, int]:
        """Rows and columns of blocks in a window."""
        return self.window_height // CELL - 1, self.window_width // CELL - 1
