"""The arguments of a correlation: its kernels, and where on the signal they are laid."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments
from ._arguments import MAX_SAMPLES, Floats, Shape

Padding: TypeAlias = int | str | Sequence[int | Sequence[int]]


class Window(NamedTuple):
    """The positions of a kernel along one axis."""

    taps: int
    stride: int
    before: int  # zeros added at each end
    after: int
    shift: int  # where the first position starts, in the padded signal

    def starts(self, length: int) -> range:
        """Where each position starts in the signal itself."""
        starts = range(self.shift - self.before, length + self.after - self.taps + 1, self.stride)
        if not starts:
            min_length = self.taps + self.shift - self.before - self.after
            raise ValueError(
                f"these kernels need at least {min_length} samples along an axis that has {length}"
            )
        return starts


def checked_kernels(kernels: ArrayLike, bias: ArrayLike | None, axes: int) -> tuple[Floats, Floats]:
    """Copies of the kernels, of shape (F, channels, *taps), and of their bias, of shape (F,)."""
    weights = _arguments.finite_floats(kernels, "kernels").copy()
    if weights.ndim not in (axes + 1, axes + 2) or not weights.size:
        taps = ", ".join("dhw"[-axes:])
        raise ValueError(
            f"kernels must have shape (F, {taps}) or (F, channels, {taps}), and not be empty; "
            f"got shape {weights.shape}"
        )
    offsets = np.zeros(len(weights), np.float32) if bias is None else _arguments.finite_floats(bias, "bias")
    if offsets.shape != (len(weights),):
        raise ValueError(f"bias must have shape ({len(weights)},), one for each kernel; got {offsets.shape}")
    return weights.reshape(len(weights), -1, *weights.shape[-axes:]), offsets.copy()


def require_channels(kernels: Floats, channels: int) -> None:
    if kernels.shape[1] != channels:
        raise ValueError(
            f"the input has {channels} channel(s) and the kernels have {kernels.shape[1]}; "
            f"give them shape {(len(kernels), channels, *kernels.shape[2:])}"
        )


def checked_windows(taps: Shape, stride: Any, padding: Any, shift: Any) -> tuple[Window, ...]:
    strides = _arguments.whole_numbers(stride, "stride", len(taps), "axis", 1, MAX_SAMPLES)
    shifts = _arguments.whole_numbers(shift, "shift", len(taps), "axis", 0, MAX_SAMPLES)
    before, after = zip(*_padding_pairs(padding, taps), strict=True)
    return tuple(map(Window, taps, strides, before, after, shifts))


def _padding_pairs(padding: Any, taps: Shape) -> list[Shape]:
    if isinstance(padding, str):
        if padding not in ("same", "valid"):
            raise ValueError(f"padding must be numbers, 'same' or 'valid'; got {padding!r}")
        return [((count - 1) // 2, count // 2) if padding == "same" else (0, 0) for count in taps]
    by_axis = padding if _arguments.is_sequence(padding) else [padding] * len(taps)
    if len(by_axis) != len(taps):
        raise ValueError(
            f"padding must be one number, or one for each axis ({len(taps)}); got {len(by_axis)}"
        )
    return [_arguments.whole_numbers(ends, "padding", 2, "end", 0, MAX_SAMPLES) for ends in by_axis]
