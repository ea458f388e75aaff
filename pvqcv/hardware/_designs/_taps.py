"""Where each pixel of a level lies in its octave, along one axis, as in OpenCV's INTER_LINEAR_EXACT."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np
from amaranth import Module, Mux, Signal

from ..layouts._memories import ceil_div
from ..layouts._pyramid_layout import TAP_BITS, ScaledAxis, phase_fraction_bits, tie_memory
from ._pipe import Pipe, lookup
from ._storage import Ram


def find_taps(m: Module, p: Pipe, name: str, axes: Sequence[ScaledAxis]) -> None:
    """From the pipe's `level` and `position`, which counts up from 0, to its `source` and `weight`.

    The pixel is made of `weight` 256ths of pixel `source` - 1, and the rest of pixel `source`.
    """
    fraction = phase_fraction_bits(axes)
    unit = 1 << TAP_BITS + fraction
    # Half a 256th rounds the position, and 255 more make its whole part the second of the two pixels.
    offset = unit - (1 << fraction - 1)
    starts = [ceil_div(unit * (axis.span - axis.size), 2 * axis.size) + offset for axis in axes]
    steps = [ceil_div(unit * axis.span, axis.size) for axis in axes]

    p.step(
        near=lookup([axis.border for axis in axes], p.level),
        far=lookup([axis.border + axis.size for axis in axes], p.level),
    )
    p.step(
        first=p.position == 0,
        moving=(p.position > p.near) & (p.position < p.far),
        start=lookup(starts, p.level),
        increment=lookup(steps, p.level),
    )
    phase = Signal(range(unit * (max(axis.span for axis in axes) + 1)), name=f"{name}_phase", reset_less=True)
    following = Mux(p.first, p.start, phase + p.increment)
    with m.If(p.valid & (p.first | p.moving)):
        m.d.sync += phase.eq(following)
    p.step(span=lookup([axis.span for axis in axes], p.level))
    p.put(fixed=phase[fraction:])
    _break_ties(m, p, name, axes)

    # An enlarged level reaches beyond the centres of the octave's outer pixels.
    whole = p.fixed[TAP_BITS:]
    p.step(before=whole == 0, beyond=whole == p.span)
    whole, part = p.fixed[TAP_BITS:], p.fixed[:TAP_BITS]
    p.step(source=(whole - p.beyond)[: len(whole)], weight=Mux(p.before | p.beyond, 0, ~part))


def _break_ties(m: Module, p: Pipe, name: str, axes: Sequence[ScaledAxis]) -> None:
    if size := tie_memory(axes):
        ties = Ram(m, f"{name}_ties", size, np.concatenate([axis.ties_down() for axis in axes]).tolist())
        p.step(base=lookup(list(accumulate((axis.length for axis in axes[:-1]), initial=0)), p.level))
        p.step(address=p.base + p.position)
        down = ties.read(p, p.address)
        p.step(fixed=(p.fixed - down)[: len(p.fixed)])
