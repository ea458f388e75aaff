"""Summed projections to blocks, one bin a cycle: the rest of `detection._cells`, and `join_cells`."""

from typing import Any

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from pvqcv.detection._internal import BINS, BLOCK_BINS, UNMIX

from ..layouts._layout import CELL_BITS, JOIN_CYCLES, QUARTER_BITS, QUARTER_CYCLES, SUM_BITS, Layout
from ._gradients import SUMS
from ._pipe import ENDS, Pipe, after, burst, count, position, valid_only
from ._storage import Fifo, Ram

_QUARTER = data.StructLayout({"sums": SUMS, "ends": ENDS})


def unmix(m: Module, quarters: Any, may_start: Value) -> Pipe:
    """The second difference over neighbouring directions, which rotate past three multipliers.

    `quarters` has a `Fifo`'s `has_batch` and `pop`.
    """
    running, step = burst(m, QUARTER_CYCLES - 1, quarters.has_batch & may_start, "bin")
    p = Pipe(m, running, bin=step.value, last=step.last, first=running & (step.value == 0))
    word = _QUARTER(quarters.pop(p, p.first))
    ring = [Signal(max(SUM_BITS), name=f"ring{number}", reset_less=True) for number in range(BINS)]
    ends = Signal(ENDS, reset_less=True)
    for number, (name, _) in enumerate(SUMS):
        m.d.sync += ring[number].eq(Mux(p.first, word.sums[name], ring[(number + 1) % BINS]))
    with m.If(p.first):
        m.d.sync += ends.eq(word.ends)
    weights = p.step_all("weight", [Value.cast(Array(map(Const, row))[p.bin]) for row in UNMIX.tolist()])
    p.put(ends=ends)
    factors = p.step_all("factor", [ring[-1], ring[0], ring[1], *weights])
    products = [(a * b)[16:] for a, b in zip(factors[:3], factors[3:], strict=True)]
    previous, own, following = p.step_all("product", products)
    p.step(outer=previous + following, own=own)
    p.step(share=p.outer - p.own)
    p.step(value=Mux(p.share[-1], 0, p.share[:QUARTER_BITS]))
    return p


class Cells(wiring.Component):
    """Quarter cells come in one pixel row of four, and cells in one of eight. Queues spread the work out."""

    quarters: In(valid_only(sums=SUMS, ends=ENDS))
    has_room: Out(1)
    bins: Out(valid_only(value=CELL_BITS, ends=ENDS))  # `ends` counts on a block's last bin
    may_send: In(1)

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._sizes = layout.cell_memories
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        quarters = Fifo(m, "quarters", self._sizes["quarters"], slack=8)
        cells = Fifo(m, "cells", self._sizes["cells"], slack=4 * BINS, batch=BINS)
        quarters.push(self.quarters.valid, self.quarters.payload.as_value())
        m.d.comb += self.has_room.eq(quarters.has_room)

        p = unmix(m, quarters, cells.has_room)
        row_done = p.valid & p.last & p.ends.row
        p.put(address=position(m, self._sizes["down"].depth, p.valid, p.last & p.ends.row, "address"))
        self._decimate(m, p, "down", row_done, p.ends.frame, shift=2)
        p.put(address=p.bin)
        self._decimate(m, p, "across", p.valid & p.last, p.ends.row, shift=3)
        cells.push(p.valid, Cat(p.value, p.ends))
        self._join(m, cells)
        return m

    def _decimate(self, m: Module, p: Pipe, name: str, advance: Value, end: Value, shift: int) -> None:
        """The filter 1 3 3 1 at a stride of two. Two sums are open at a time: a young one and an old one."""
        bits = len(p.value)
        p.put(odd=position(m, 2, advance, end, f"{name}_odd"), full=after(m, 3, advance, end, f"{name}_seen"))
        ram = Ram(m, name, self._sizes[name])
        stored = ram.read(p, p.address)
        p.step(young=stored[: bits + 2], old=stored[bits + 2 :], triple=p.value + p.value.shift_left(1))
        p.step(grown=(p.young + p.triple)[: bits + 3], closed=(p.old + p.value)[shift : bits + 3])
        p.step(word=Cat(Mux(p.odd, p.grown[: bits + 2], p.value), p.grown))
        ram.write(p.valid, p.address, p.word)
        p.step(keep=p.odd & p.full, value=p.closed)

    def _join(self, m: Module, cells: Fifo) -> None:
        """Each new cell is the lower right of a block, whose left half was the last block's right half."""
        running, step = burst(m, JOIN_CYCLES - 1, cells.has_batch & self.may_send, "join")
        p = Pipe(m, running)
        p.step(keep=step.value < BLOCK_BINS)
        bins = count(m, BINS, p.valid, "join_bin")
        corner = count(m, 4, p.valid & bins.last, "corner").value
        p.put(bin=bins.value, last=bins.last, right=corner[0], lower=corner[1], new=corner == 3)
        word = cells.pop(p, p.valid & p.new)
        p.put(fresh=word[:CELL_BITS], ends=ENDS(word[CELL_BITS:]))

        above = Ram(m, "above", self._sizes["above"])
        cell_done = p.valid & p.new & p.last
        start = Signal(range(self._sizes["above"].depth + 1))
        with m.If(cell_done):
            m.d.sync += start.eq(Mux(p.ends.row, 0, start + BINS))
        has_left = after(m, 1, cell_done, p.ends.row, "has_left")
        has_above = after(m, 1, cell_done & p.ends.row, p.ends.frame, "has_above")
        p.step(address=start + p.bin, whole=has_left & has_above)
        upper = above.read(p, p.address)
        above.write(p.valid & p.new, p.address, p.fresh)
        p.step(value=Mux(p.lower, p.fresh, upper))

        left = Ram(m, "left", self._sizes["left"])
        left.write(p.valid & p.right, Cat(p.bin, p.lower), p.value)
        kept = left.read(p, Cat(p.bin, p.lower))
        p.step(keep=p.whole, value=Mux(p.right, p.value, kept))
        p.send(self.bins, value=p.value, ends=p.ends)
