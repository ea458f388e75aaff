"""What a model was trained for, and must be run with."""

from dataclasses import dataclass

from pvqcv.core._internal import real_number, whole_number

from ..features._blocks import MAX_PULSES
from ..features._cells import CELL

FEATURES = ("pvq", "l2hys")
_LONGEST_WINDOW = 256


@dataclass(frozen=True)
class SvmSettings:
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
    gain_floor_bits: int = 9
    overlap: float = 0.65  # of the smaller box, above which the weaker one is suppressed

    def __post_init__(self) -> None:
        for name in ("window_width", "window_height"):
            whole_number(getattr(self, name), name, 2 * CELL, _LONGEST_WINDOW)
            if getattr(self, name) % CELL:
                raise ValueError(f"{name} must be a multiple of {CELL}; got {getattr(self, name)}")
        real_number(self.object_width, "object_width", 1, self.window_width)
        real_number(self.object_height, "object_height", CELL, self.window_height)
        whole_number(self.border, "border", 0, _LONGEST_WINDOW // 2)
        whole_number(self.scales_per_octave, "scales_per_octave", 1, 32)
        real_number(self.scale_offset, "scale_offset", 0, 0.5)
        whole_number(self.k, "k", 1, MAX_PULSES)
        whole_number(self.gain_floor_bits, "gain_floor_bits", 0, 15)
        real_number(self.overlap, "overlap", 0, 1)
        if self.features not in FEATURES:
            raise ValueError(f"features must be one of {', '.join(FEATURES)}; got {self.features!r}")

    @property
    def aspect(self) -> float:
        return self.object_width / self.object_height

    @property
    def window_blocks(self) -> tuple[int, int]:
        """Rows and columns of blocks in a window."""
        return self.window_height // CELL - 1, self.window_width // CELL - 1
