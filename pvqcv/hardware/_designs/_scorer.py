"""`detection._scoring.window_scores` (paper eq. 6), for a stream of encoded blocks.

A block lies in every position of some window. A group of adders, each the accumulator of fig. 3b, takes one
column of positions at a time: every pulse reads one word of weights, which holds a weight for each adder.
The scaled sums then pass from block to block along the row, and from row to row, until a window is whole.
"""

from typing import Any

import numpy as np
from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, fifo, wiring
from amaranth.lib.wiring import In, Out
from numpy.typing import NDArray

from pvqcv.detection._internal import BLOCK_BINS, SCALE_BITS

from ..layouts._layout import PULSE_SLOTS, SCORE_BITS, WEIGHT_BITS, Layout, dot_bits
from ..layouts._memories import bits_for
from ._encoder import pulse_stream
from ._pipe import ENDS, Pipe, after, count, position, ready_valid, register
from ._storage import Ram

SCORES = ready_valid(score=signed(SCORE_BITS), ends=ENDS)
_BLOCK = data.StructLayout({"scale": SCALE_BITS, "ends": ENDS})
_BIN_BITS = bits_for(BLOCK_BINS)
_SCORE_FIFO_DEPTH = 16


def _weight_words(weights: NDArray[np.int8], layout: Layout) -> list[int]:
    """A word for each pass and bin. Passes go from right to left, and spare adders get zeros."""
    padded = np.pad(weights, ((0, 0), (layout.spare_columns, 0), (0, (1 << _BIN_BITS) - BLOCK_BINS)))
    table = padded.reshape(layout.window_rows, layout.passes, layout.groups, -1)[:, ::-1]
    words = table.transpose(1, 3, 2, 0).reshape(-1, layout.groups * layout.window_rows)
    return [int.from_bytes(word.tobytes(), "little") for word in words]


class Scorer(wiring.Component):
    def __init__(self, layout: Layout, weights: NDArray[np.int8]) -> None:
        self._layout, self._weights = layout, weights
        self._sizes = layout.scorer_memories
        super().__init__({"pulses": In(pulse_stream(layout.k)), "has_room": Out(1), "scores": Out(SCORES)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.blocks = blocks = fifo.SyncFIFO(width=_BLOCK.size, depth=PULSE_SLOTS)
        m.submodules.scores = scores = fifo.SyncFIFO(width=SCORE_BITS + ENDS.size, depth=_SCORE_FIFO_DEPTH)
        m.d.comb += [self.scores.valid.eq(scores.r_rdy), self.scores.payload.eq(scores.r_data)]
        m.d.comb += scores.r_en.eq(self.scores.ready)
        m.d.sync += self.has_room.eq(blocks.level <= PULSE_SLOTS - 2)  # the encoder may have two on their way
        may_start = register(m, scores.level < _SCORE_FIFO_DEPTH // 2, "may_start")

        runs = Ram(m, "pulses", self._sizes["pulses"])
        self._store(m, runs, blocks)
        p, dots = self._add_weights(m, self._replay(m, runs, blocks, may_start))
        self._sum_across(m, p, dots)
        self._sum_down(m, p)
        m.d.comb += [scores.w_en.eq(p.valid), scores.w_data.eq(Cat(p.total, p.ends))]
        return m

    def _store(self, m: Module, runs: Ram, blocks: fifo.SyncFIFO) -> None:
        """Each run of pulses on one bin is kept under the number of its first pulse."""
        item, k = self.pulses.payload, self._layout.k
        done = self.pulses.valid & item.last
        slot = count(m, PULSE_SLOTS, done, "write_slot").value
        bins = count(m, BLOCK_BINS, self.pulses.valid, "bin").value
        placed = Signal(bits_for(k))
        with m.If(self.pulses.valid):
            m.d.sync += placed.eq(Mux(item.last, 0, placed + item.count))
        p = Pipe(m, self.pulses.valid)
        p.step(keep=item.count.any(), address=Cat(placed, slot), run=Cat(bins, item.count))
        runs.write(p.valid, p.address, p.run)
        m.d.comb += [blocks.w_en.eq(done), blocks.w_data.eq(Cat(item.scale, item.ends))]

    def _replay(self, m: Module, runs: Ram, blocks: fifo.SyncFIFO, may_start: Value) -> Pipe:
        """The bin of each pulse, once for every pass. Blocks follow each other without a gap."""
        layout = self._layout
        running = Signal()
        pulse = count(m, layout.pass_cycles, running, "pulse")
        turn = count(m, layout.passes, running & pulse.last, "turn")
        done = running & pulse.last & turn.last
        slot = count(m, PULSE_SLOTS, done, "read_slot").value
        m.d.comb += blocks.r_en.eq(done)
        with m.If(done | ~running):
            m.d.sync += running.eq(may_start & (blocks.level > running))

        p = Pipe(m, running, turn=turn.value, block=_BLOCK(blocks.r_data), first=pulse.value == 0)
        p.put(adding=running & (pulse.value < layout.k - 1), closing=running & (pulse.value == layout.k - 1))
        run = runs.read(p, Cat(pulse.value[: bits_for(layout.k)], slot))
        left = Signal(range(layout.k + 1), reset_less=True)
        starts = p.first | (left == 1)
        m.d.sync += left.eq(Mux(starts, run[_BIN_BITS:], left - 1))
        p.step()
        p.put(bin=register(m, run[:_BIN_BITS], "pulse_bin", when=starts))
        return p

    def _add_weights(self, m: Module, p: Pipe) -> tuple[Pipe, list[Signal]]:
        """Returns a pipe of one item for each row of the window, and each group's sum for that row."""
        layout, rows = self._layout, self._layout.window_rows
        rom = Ram(m, "weights", self._sizes["weights"], _weight_words(self._weights, layout))
        p.step(address=Cat(p.bin, p.turn))
        [word] = p.step_all("near", [rom.read(p, p.address)])
        adding, closing = p.adding, p.closing
        shape = signed(dot_bits(layout.k))
        dots = []
        for group in range(layout.groups):
            leaving = [Signal(shape, name=f"dot{group}_{row}", reset_less=True) for row in range(rows)]
            for row in range(rows):
                partial = Signal(shape, name=f"partial{group}_{row}", reset_less=True)
                total = partial + word.word_select(group * rows + row, WEIGHT_BITS).as_signed()
                m.d.sync += partial.eq(Mux(adding, total, 0))
                m.d.sync += leaving[row].eq(Mux(closing, total, leaving[min(row + 1, rows - 1)]))
            dots.append(leaving[0])

        draining = Signal()
        y = count(m, rows, draining, "y")
        m.d.sync += draining.eq(closing & p.valid | draining & ~y.last)
        block, turn = register(m, p.block, "block", when=closing), register(m, p.turn, "turn", when=closing)
        return Pipe(
            m, draining, y=y.value, bottom=y.last, turn=turn, scale=block.scale, ends=block.ends
        ), dots

    def _sum_across(self, m: Module, p: Pipe, dots: list[Signal]) -> None:
        """Each column of the window adds what the column before it made of the block before."""
        layout = self._layout
        scale, *dots = p.step_all("factor", [p.scale, *dots])
        halves = p.step_all("product", [(dot * scale)[SCALE_BITS - 1 :].as_signed() for dot in dots])
        y = p.y[: bits_for(layout.window_rows)]
        p.step(own=Cat(y, p.turn), following=Cat(y, p.turn + 1), leftmost=p.turn == layout.passes - 1)
        rounded = [register(m, (half + 1).shift_right(1), "term") for half in halves]

        rams = [Ram(m, f"across{group}_", self._sizes[f"across{group}"]) for group in range(layout.groups)]
        totals = []
        for group, term in enumerate(rounded):
            lane = Pipe(m, p.valid, term=term, leftmost=p.leftmost)
            carried = rams[group - 1].read(lane, p.own if group else p.following)
            lane.step(carried=Mux(lane.leftmost, 0, carried) if group == layout.spare_columns else carried)
            lane.step(total=(lane.carried + lane.term)[:SCORE_BITS])
            totals.append(lane.total)
        p.wait(lane.stage)
        for ram, total in zip(rams, totals, strict=True):
            ram.write(p.valid, p.own, total)
        p.step(keep=p.turn == 0, total=totals[-1])

    def _sum_down(self, m: Module, p: Pipe) -> None:
        """Each row of the window adds what the row above it made of the row of blocks above."""
        layout, size = self._layout, self._sizes["down"]
        block_done = p.valid & p.bottom
        wide = after(m, layout.window_columns - 1, block_done, p.ends.row, "columns")
        tall = after(m, layout.window_rows - 1, block_done & p.ends.row, p.ends.frame, "rows")
        p.step(keep=wide, whole=tall & p.bottom, top=p.y == 0, row_done=p.bottom & p.ends.row)
        p.put(address=position(m, size.depth, p.valid, p.row_done, "address"))
        ram = Ram(m, "down", size)
        above = register(m, ram.read(p, p.address), "above")
        p.step(carried=Mux(p.top, 0, above))
        p.step(total=(p.carried + p.total)[:SCORE_BITS])
        ram.write(p.valid, p.address, p.total)
        p.step(keep=p.whole)
