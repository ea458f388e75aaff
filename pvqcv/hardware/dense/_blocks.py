"""Summed projections to the dense network's blocks: 2x2 quarter cells that do not overlap, a bin a cycle."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .._designs._cells import unmix
from .._designs._gradients import SUMS
from .._designs._pipe import ENDS, Pipe, count, valid_only
from .._designs._storage import Ram
from ..layouts._dense_layout import QUEUE_SLACK, DenseLayout
from ..layouts._layout import CELL_BITS
from ..layouts._memories import Memory, bits_for


class Blocks(wiring.Component):
    quarters: In(valid_only(sums=SUMS, ends=ENDS))
    has_room: Out(1)
    bins: Out(valid_only(value=CELL_BITS, ends=ENDS))  # `ends` is never set
    may_send: In(1)

    def __init__(self, layout: DenseLayout) -> None:
        self._layout = layout
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        ring = _Ring(m, self._layout.quarter_memory, self.quarters)
        m.d.comb += self.has_room.eq(ring.has_room)
        p = unmix(m, ring, self.may_send)
        p.send(self.bins, value=p.value)
        return m


class _Ring:
    """Quarter cells come row by row, and leave block by block. One memory is both queue and line buffer."""

    def __init__(self, m: Module, size: Memory, port: Any) -> None:
        self._m, self._ram = m, Ram(m, "quarters", size)
        bits = bits_for(size.depth) - 1  # blocks are numbered modulo twice the ring's
        slot, begun, whole = (Signal(bits, name=name) for name in ("slot", "begun", "whole"))
        row_start, self._head = Signal(bits), Signal(bits + 2)
        ends_row = port.payload.ends.row
        is_right = count(m, 2, port.valid, "right").last
        is_lower = count(m, 2, port.valid & ends_row, "lower").last
        self._ram.write(port.valid, Cat(is_right, is_lower, slot[:-1]), port.payload.sums.as_value())
        with m.If(port.valid & is_right):
            m.d.sync += slot.eq(Mux(ends_row & ~is_lower, row_start, slot + 1))
            with m.If(is_lower):
                m.d.sync += [whole.eq(slot + 1), row_start.eq(Mux(ends_row, slot + 1, row_start))]
            with m.Else():
                m.d.sync += begun.eq(slot + 1)
        self.has_room, self.has_batch = Signal(), Signal()
        m.d.sync += [
            self.has_room.eq((begun - self._head[2:])[:bits] <= size.depth // 4 - QUEUE_SLACK),
            self.has_batch.eq(whole != self._head[2:]),
        ]

    def pop(self, pipe: Pipe, enable: Value) -> Value:
        """As from a `Fifo` of quarter cells."""
        self._m.d.sync += self._head.eq(self._head + enable)
        return Cat(self._ram.read(pipe, self._head[:-1]), Const(0, ENDS.size))
