"""`detection._pyramid.render`: every level of a stored frame, with its border, at a pixel a cycle.

Rows of the octave are fetched into a ring of four lines: two are interpolated while the next two arrive.
Rows are numbered on from level to level, modulo 8.
"""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import fifo, wiring
from amaranth.lib.wiring import In, Out

from ..layouts._layout import PIXEL_BITS
from ..layouts._memories import bits_for
from ..layouts._pyramid_layout import BANKS, PIXEL_FIFO_DEPTH, TAP_BITS, WORD_BITS, WORD_PIXELS, Pyramid
from ._channels import channel
from ._pipe import ENDS, Pipe, count, lookup, position, ready_valid, register
from ._storage import Ram
from ._taps import find_taps

_ROW_BITS = 3
_LANE_BITS = bits_for(WORD_PIXELS)


class Scaler(wiring.Component):
    """Takes its two banks in turn. It asks for a row only when it has room, so `data` is never held back."""

    def __init__(self, pyramid: Pyramid) -> None:
        self._pyramid = pyramid
        self._word_bits = bits_for(pyramid.line_memory.depth // 2)
        super().__init__(
            {
                "full": In(BANKS),
                "free": Out(BANKS),
                "reads": Out(channel(address=pyramid.bank_bits + 1, words=range(pyramid.row_words(0) + 1))),
                "data": In(wiring.Signature({"valid": Out(1), "word": Out(WORD_BITS), "last": Out(1)})),
                "pixels": Out(ready_valid(grey=PIXEL_BITS, ends=ENDS)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.scaled = scaled = fifo.SyncFIFO(width=PIXEL_BITS + ENDS.size, depth=PIXEL_FIFO_DEPTH)
        m.d.comb += [self.pixels.valid.eq(scaled.r_rdy), self.pixels.payload.eq(scaled.r_data)]
        m.d.comb += scaled.r_en.eq(self.pixels.ready)
        lines = [Ram(m, name, self._pyramid.line_memory) for name in ("even", "odd")]
        in_use, may_send = Signal(_ROW_BITS, init=2**_ROW_BITS - 1), Signal()

        self._fetch(m, in_use)
        p = self._scan(m, self._store(m, lines), may_send)
        find_taps(m, p, "across", self._pyramid.across)
        m.d.sync += in_use.eq(Mux(p.valid, p.row, in_use))
        done = p.valid & p.right & p.final
        m.d.sync += self.free.eq(done << count(m, BANKS, done, "freed").value)

        even, odd = self._read_pairs(m, p, lines)
        p.step(upper=Mux(p.row[0], even, odd), lower=Mux(p.row[0], odd, even))
        pairs = [(pair[:PIXEL_BITS], pair[PIXEL_BITS:]) for pair in (p.upper, p.lower)]
        upper, lower = _interpolate(p, pairs, "weight")
        [grey] = _interpolate(p, [(upper, lower)], "row_weight")
        p.step(grey=(grey[2 * TAP_BITS - 1 :] + 1)[1 : 1 + PIXEL_BITS])
        m.d.comb += [scaled.w_en.eq(p.valid), scaled.w_data.eq(Cat(p.grey, p.right, p.right & p.bottom))]
        m.d.sync += may_send.eq(scaled.level < PIXEL_FIFO_DEPTH - p.stage - 2)
        return m

    def _fetch(self, m: Module, in_use: Value) -> None:
        """One burst for each row of each level's octave, at most two rows ahead of the lower one in use."""
        pyramid, reads = self._pyramid, self.reads
        octaves = [level.view.octave for level in pyramid.levels]
        level_done, asked = Signal(), Signal(_ROW_BITS)
        level = count(m, len(octaves), level_done, "fetch_level")
        bank = count(m, BANKS, level_done & level.last, "fetch_bank").value
        address, rows = Signal(pyramid.bank_bits), Signal(range(pyramid.height + 1))
        m.d.comb += reads.address.eq(Cat(address, bank))
        with m.FSM():
            with m.State("level"):
                m.d.sync += [
                    address.eq(lookup([pyramid.start(octave) for octave in octaves], level.value)),
                    reads.words.eq(lookup([pyramid.row_words(octave) for octave in octaves], level.value)),
                    rows.eq(lookup([axis.span for axis in pyramid.down], level.value)),
                ]
                with m.If(self.full.bit_select(bank, 1)):
                    m.next = "row"
            with m.State("row"):
                with m.If(rows == 0):
                    m.d.comb += level_done.eq(1)
                    m.next = "level"
                with m.Elif((asked - in_use)[:_ROW_BITS] <= 2):
                    m.next = "ask"
            with m.State("ask"):
                m.d.comb += reads.valid.eq(1)
                with m.If(reads.ready):
                    m.next = "advance"
            with m.State("advance"):
                m.d.sync += [asked.eq(asked + 1), address.eq(address + reads.words), rows.eq(rows - 1)]
                m.next = "row"

    def _store(self, m: Module, lines: list[Ram]) -> Value:
        """Returns the number of the first row that has not wholly arrived."""
        valid, last = self.data.valid, self.data.last
        arrived = count(m, 2**_ROW_BITS, valid & last, "arrived").value
        word = position(m, 1 << self._word_bits, valid, last, "word")
        for parity, line in enumerate(lines):
            line.write(
                valid & (arrived[0] == parity), word | arrived[1].shift_left(self._word_bits), self.data.word
            )
        return arrived

    def _scan(self, m: Module, arrived: Value, may_send: Value) -> Pipe:
        """A pipe of the levels' pixels. The next row's taps are found while this one is sent."""
        across, down = self._pyramid.across, self._pyramid.down
        start, known, running, ask = Signal(), Signal(), Signal(), Signal(init=1)
        y, base = Signal(range(max(axis.length for axis in down))), Signal(_ROW_BITS)
        level_done = Signal()
        level = count(m, len(down), level_done, "level")
        rows = Pipe(m, ask, position=y, level=level.value)
        find_taps(m, rows, "down", down)
        rows.step(
            row=(base + rows.source)[:_ROW_BITS],
            bottom=y == register(m, lookup([axis.length - 1 for axis in down], level.value), "last_row"),
        )
        row, bottom = rows.row, rows.bottom
        has_arrived = ~(arrived - row - 1)[_ROW_BITS - 1]
        m.d.comb += level_done.eq(start & bottom)
        m.d.sync += [start.eq(known & has_arrived & ~running & ~start), ask.eq(start)]
        m.d.sync += known.eq(rows.valid | known & ~start)
        with m.If(start):
            m.d.sync += [y.eq(Mux(bottom, 0, y + 1)), base.eq(Mux(bottom, row + 1, base))]

        sending, right = running & may_send, Signal()
        x = position(m, max(axis.length for axis in across), sending, right, "x")
        limit = register(m, lookup([axis.length - 2 for axis in across], level.value), "limit", when=start)
        m.d.sync += [
            right.eq(Mux(sending, x == limit, right)),
            running.eq(start | running & ~(sending & right)),
        ]
        held = {"level": level.value, "row": row, "row_weight": rows.weight, "bottom": bottom}
        held["final"] = bottom & level.last
        held = {name: register(m, value, name, when=start) for name, value in held.items()}
        return Pipe(m, sending, position=x, right=right, **held)

    def _read_pairs(self, m: Module, p: Pipe, lines: list[Ram]) -> list[Value]:
        """Pixels `source` - 1 and `source` of each line. No word is skipped, so the first was seen before."""
        word = p.source[_LANE_BITS:][: self._word_bits]
        p.put(lane=p.source[:_LANE_BITS], new_word=word != register(m, word, "last_word", when=p.valid))
        words = []
        for line, half in zip(lines, (p.row[1], p.row[1] == p.row[0]), strict=True):
            reading = Pipe(m, p.valid)
            words.append(line.read(reading, word | half.shift_left(self._word_bits)))
        p.wait(reading.stage)

        edges = [register(m, word[-PIXEL_BITS:], "edge", when=p.valid) for word in words]
        edges = [register(m, edge, "edge_before", when=p.valid & p.new_word) for edge in edges]
        p.put(straddles=p.lane == 0)
        shifted = [word.rotate_left(PIXEL_BITS) for word in words]
        picked = p.step_all("picked", [word.word_select(p.lane, PIXEL_BITS) for word in (*shifted, *words)])
        return [Cat(Mux(p.straddles, edges[i], picked[i]), picked[2 + i]) for i in range(2)]


def _interpolate(p: Pipe, pairs: list[tuple[Value, Value]], weight: str) -> list[Signal]:
    """Between each pair, with one multiplier and 8 more bits. `weight` names the first one's share."""
    bits = len(pairs[0][0]) + TAP_BITS
    p.put(seconds=Cat(second for _, second in pairs))
    differences = p.step_all("difference", [first - second for first, second in pairs])
    share, *differences = p.step_all("factor", [getattr(p, weight), *differences])
    products = p.step_all("product", [difference * share for difference in differences])
    seconds = [p.seconds.word_select(i, bits - TAP_BITS).shift_left(TAP_BITS) for i in range(len(pairs))]
    return p.step_all("between", [(a + b)[:bits] for a, b in zip(seconds, products, strict=True)])
