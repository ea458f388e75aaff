"""`detection._pyramid.octaves`: each frame, halved again and again, on its way to the frame buffer."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import fifo, wiring
from amaranth.lib.wiring import In, Out

from ..layouts._layout import PIXEL_BITS
from ..layouts._memories import bits_for
from ..layouts._pyramid_layout import BANKS, WORD_BITS, WORD_FIFO_DEPTH, WORD_PIXELS, Pyramid
from ._channels import Source, arbitrate, channel
from ._pipe import Count, Pipe, count, register
from ._storage import Ram


class OctaveWriter(wiring.Component):
    """Frames go to the pipelines in turn. A bank is `full` from its last write until a pulse on `free`.

    `planes` take further words of the same frame, each with its address in a bank.
    """

    def __init__(self, pyramid: Pyramid, planes: int = 0) -> None:
        self._pyramid = pyramid
        super().__init__(
            {
                "pixels": In(channel(grey=PIXEL_BITS)),
                "writes": Out(channel(address=pyramid.address_bits, word=WORD_BITS)),
                "planes": In(channel(address=pyramid.bank_bits, word=WORD_BITS)).array(planes),
                "full": Out(BANKS * pyramid.pipelines),
                "free": In(BANKS * pyramid.pipelines),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, pyramid = Module(), self._pyramid
        written = Signal()
        stored = written & count(m, pyramid.frame_words, written, "written").last
        m.d.sync += written.eq(self.writes.valid & self.writes.ready)
        pipeline = count(m, pyramid.pipelines, stored, "pipeline")
        bank = Cat(count(m, BANKS, stored & pipeline.last, "bank").value, pipeline.value)
        m.d.sync += self.full.eq(self.full & ~self.free | stored << bank)

        p = Pipe(m, self.pixels.valid & self.pixels.ready, grey=self.pixels.grey)
        sources, levels = [], []
        for octave in pyramid.octaves:
            x = count(m, pyramid.width >> octave, p.valid, f"x{octave}")
            y = count(m, pyramid.height >> octave, p.valid & x.last, f"y{octave}")
            if not octave:
                frame_done = p.valid & x.last & y.last
            words = self._pack(m, p, x, octave)
            taken = Signal(name=f"taken{octave}")
            m.d.sync += words.r_en.eq(taken)  # the arbiter rests for a cycle after each word
            address = Signal(pyramid.bank_bits, init=pyramid.start(octave), name=f"address{octave}")
            m.d.sync += address.eq(Mux(stored, address.init, address + words.r_en))
            sources.append(Source(words.r_rdy, taken, {"address": Cat(address, bank), "word": words.r_data}))
            levels.append(words.level)
            if octave != pyramid.octaves[-1]:
                self._halve(m, p, x, y, octave)
        sources += [Source.of(port, address=Cat(port.address, bank)) for port in self.planes]
        arbitrate(m, sources, self.writes)

        # The next frame waits until this one is stored, so that all words on their way are for one bank.
        draining = Signal()
        m.d.sync += draining.eq(frame_done | draining & ~stored)
        has_room = Cat(level < WORD_FIFO_DEPTH // 2 for level in levels).all()
        m.d.sync += self.pixels.ready.eq(has_room & ~frame_done & ~draining & ~self.full.bit_select(bank, 1))
        return m

    def _pack(self, m: Module, p: Pipe, x: Count, octave: int) -> fifo.SyncFIFO:
        m.submodules[f"words{octave}"] = words = fifo.SyncFIFO(width=WORD_BITS, depth=WORD_FIFO_DEPTH)
        lane: Value = x.value[: bits_for(WORD_PIXELS)]
        lanes = [register(m, p.grey, "lane", when=p.valid & (lane == i)) for i in range(WORD_PIXELS)]
        m.d.sync += words.w_en.eq(p.valid & (x.last | (lane == WORD_PIXELS - 1)))
        m.d.comb += words.w_data.eq(Cat(lanes))
        return words

    def _halve(self, m: Module, p: Pipe, x: Count, y: Count, octave: int) -> None:
        """The mean of 2x2 pixels. An odd last row or column is dropped."""
        left = register(m, p.grey, "left", when=p.valid)
        p.step(keep=x.value[0], pair=left + p.grey, column=x.value[1:], lower=y.value[0])
        pairs = Ram(m, f"pairs{octave}_", self._pyramid.halving_memories[octave])
        above = pairs.read(p, p.column)
        pairs.write(p.valid & ~p.lower, p.column, p.pair)
        p.step(keep=p.lower, total=above + p.pair)
        p.step(grey=(p.total + 2)[2 : 2 + PIXEL_BITS])
