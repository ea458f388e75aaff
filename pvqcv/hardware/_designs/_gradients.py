"""Pixels to nine projections, summed over 4x4 pixels: the first half of `detection._cells.quarter_cells`."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from pvqcv.detection._internal import DIRECTIONS, QUARTER

from ..layouts._layout import PIXEL_BITS, SUM_BITS, Layout
from ._pipe import ENDS, Pipe, after, position, register, valid_only
from ._storage import Ram

SUMS = data.StructLayout({f"along{number}": bits for number, bits in enumerate(SUM_BITS)})
_FACTORS = sorted(set(abs(DIRECTIONS).ravel().tolist()))


def _times(value: Value, factor: int) -> Value:
    """Shifts and additions, so that no multiplier is spent."""
    terms = [value.shift_left(bit) for bit in range(factor.bit_length()) if factor >> bit & 1]
    return sum(terms[1:], terms[0]) if terms else value & 0


class Gradients(wiring.Component):
    pixels: In(valid_only(grey=PIXEL_BITS, ends=ENDS))
    quarters: Out(valid_only(sums=SUMS, ends=ENDS))

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        p = Pipe(m, self.pixels.valid, grey=self.pixels.payload.grey, ends=self.pixels.payload.ends)
        self._differentiate(m, p)
        sums = self._sum_down(m, p, self._sum_across(m, p, self._project(p)))
        p.send(self.quarters, sums=Cat(sums), ends=p.ends)
        return m

    def _differentiate(self, m: Module, p: Pipe) -> None:
        """Pixel (x, y) completes the gradient at (x - 1, y - 1)."""
        row_done = p.valid & p.ends.row
        x = position(m, self._layout.width, p.valid, p.ends.row, "x")
        y = position(m, QUARTER, row_done, p.ends.frame, "y")
        inside = after(m, 2, p.valid, p.ends.row, "columns") & after(m, 2, row_done, p.ends.frame, "rows")
        p.put(x=x, inside=inside, right=x[:2] == 1, top=y == 2, bottom=y == 1)

        lines = Ram(m, "lines", self._layout.gradient_memories["lines"])
        above = lines.read(p, x)
        middle, upper = above[:PIXEL_BITS], above[PIXEL_BITS:]
        lines.write(p.valid, p.x, Cat(p.grey, middle))
        left = register(m, register(m, middle, "centre", when=p.valid), "left", when=p.valid)
        p.step(keep=p.inside, gx=middle - left, gy=register(m, p.grey - upper, "rise", when=p.valid))

    def _project(self, p: Pipe) -> list[Signal]:
        multiples = p.step_all("multiple", [_times(g, factor) for g in (p.gx, p.gy) for factor in _FACTORS])
        gx = dict(zip(_FACTORS, multiples, strict=False))
        gy = dict(zip(_FACTORS, multiples[len(_FACTORS) :], strict=True))
        crosses = [gy[x] - gx[y] if x > 0 else gy[-x] + gx[y] for x, y in DIRECTIONS.tolist()]
        crosses = [cross[: bits - 3].as_signed() for cross, bits in zip(crosses, SUM_BITS, strict=True)]
        return p.step_all("length", [abs(cross)[:-1] for cross in p.step_all("cross", crosses)])

    def _sum_across(self, m: Module, p: Pipe, lengths: list[Signal]) -> list[Signal]:
        totals = []
        done = p.right
        for length in lengths:
            partial = Signal(len(length) + 2)
            totals.append((partial + length)[:-1])
            with m.If(p.valid):
                m.d.sync += partial.eq(Mux(done, 0, totals[-1]))
        p.step(keep=done)
        return [register(m, total, "across") for total in totals]

    def _sum_down(self, m: Module, p: Pipe, across: list[Signal]) -> list[Signal]:
        ram = Ram(m, "sums", self._layout.gradient_memories["sums"])
        # Quarters are four cycles apart, so this register holds while the memory is read.
        across = [register(m, value, "held", when=p.valid) for value in across]
        p.put(column=position(m, self._layout.quarters, p.valid, p.ends.row, "column"))
        stored = ram.read(p, p.column)
        earlier = SUMS(register(m, Mux(p.top, 0, stored), "earlier"))
        p.step()
        totals = [
            (earlier[name] + value)[: field.width] for (name, field), value in zip(SUMS, across, strict=True)
        ]
        sums = p.step_all("down", totals)
        ram.write(p.valid, p.column, Cat(sums))
        p.valid &= p.bottom
        return sums
