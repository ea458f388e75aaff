"""Colour pixels to the frame buffer: grey octaves, and the samples of `detection._colour_features`."""

from typing import Any, NamedTuple

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, fifo, wiring
from amaranth.lib.wiring import In, Out

from pvqcv.detection._internal import GREY_WEIGHTS, QUARTER, Axis

from .._designs._channels import channel
from .._designs._octaves import OctaveWriter
from .._designs._pipe import Count, Pipe, count, lookup, register
from .._designs._storage import Ram, queue
from ..layouts._dense_layout import QUEUE_DEPTH, DenseLayout
from ..layouts._layout import PIXEL_BITS
from ..layouts._pyramid_layout import BANKS, WORD_BITS

COLOURS = ("blue", "green", "red")
# Of four pixels. Blue and red are less green. A word holds a block's upper two samples, or its lower two.
SAMPLE = data.StructLayout({"light": 10, "blue": signed(11), "red": signed(11)})
_GREY_FRACTION = 15


class FrameWriter(wiring.Component):
    """Colour is sampled as the pixels go by, so the frame buffer holds no colour picture."""

    def __init__(self, layout: DenseLayout) -> None:
        self._layout = layout
        super().__init__(
            {
                "pixels": In(channel(**dict.fromkeys(COLOURS, PIXEL_BITS))),
                "writes": Out(channel(address=layout.pyramid.address_bits, word=WORD_BITS)),
                "full": Out(BANKS),
                "free": In(BANKS),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, layout = Module(), self._layout
        m.submodules.octaves = octaves = OctaveWriter(layout.pyramid, planes=len(layout.levels))
        wiring.connect(m, octaves.writes, wiring.flipped(self.writes))
        m.d.comb += [self.full.eq(octaves.full), octaves.free.eq(self.free)]

        pixels, has_room = self._add_grey(m), Signal()
        taken = octaves.pixels.valid & octaves.pixels.ready
        m.d.comb += [
            octaves.pixels.valid.eq(pixels.r_rdy & has_room),
            octaves.pixels.grey.eq(pixels.r_data[:PIXEL_BITS]),
            pixels.r_en.eq(taken),
        ]
        p = Pipe(m, taken, colour=pixels.r_data[PIXEL_BITS:])
        p.step()
        x = count(m, layout.width, p.valid, "x")
        y = count(m, layout.height, p.valid & x.last, "y")
        rooms = []
        for number, port in enumerate(octaves.planes):
            samples = Pipe(m, p.valid, colour=p.colour)
            self._sample(m, samples, number, x, y)
            rooms.append(self._store(m, samples, number, port))
        m.d.sync += has_room.eq(Cat(rooms).all())
        return m

    def _add_grey(self, m: Module) -> fifo.SyncFIFO:
        """A table for each four bits of a channel, in place of three multipliers."""
        colour = Cat(getattr(self.pixels, name) for name in COLOURS)
        p = Pipe(m, self.pixels.valid & self.pixels.ready, colour=colour)
        p.step()
        weights = [weight << shift for weight in GREY_WEIGHTS.tolist() for shift in (0, 4)]
        halves = [1 << _GREY_FRACTION - 1, *[0] * (len(weights) - 1)]
        terms = [
            lookup([weight * digit + half for digit in range(16)], p.colour.word_select(number, 4))
            for number, (weight, half) in enumerate(zip(weights, halves, strict=True))
        ]
        grey = p.add_up(p.step_all("term", terms))[_GREY_FRACTION:][:PIXEL_BITS]
        pixels = queue(m, "greyed", QUEUE_DEPTH, p.valid, Cat(grey, p.colour))
        m.d.sync += self.pixels.ready.eq(pixels.level < QUEUE_DEPTH - p.stage - 2)
        return pixels

    def _sample(self, m: Module, p: Pipe, number: int, x: Count, y: Count) -> None:
        """Leaves the pipe with a `sample` for each of a level's quarter cells."""
        octave, across, down = self._layout.levels[number].view
        column = _pair(m, across, octave, p.valid, x.last, f"across{number}")
        row = _pair(m, down, octave, p.valid & x.last, y.last, f"down{number}")
        left = register(m, p.colour, "left", when=p.valid & column.is_first)
        p.step(
            keep=column.is_second,
            other=Mux(column.has_first, left, p.colour),
            column=column.quarter,
            is_upper=row.is_first,
            is_lower=row.is_second,
            has_upper=row.has_first,
        )
        p.step(pair=Cat(_channel_sums(p.colour, p.other)))
        pairs = Ram(m, f"pairs{number}_", self._layout.pair_memories[number])
        upper = pairs.read(p, p.column)
        pairs.write(p.valid & p.is_upper, p.column, p.pair)
        p.step(keep=p.is_lower, other=Mux(p.has_upper, upper, p.pair))
        blue, green, red = p.step_all("channel", _channel_sums(p.pair, p.other))
        light = (blue + red + green.shift_left(1))[2:][: SAMPLE["light"].width]
        p.step(sample=Cat(light, blue - green, red - green))

    def _store(self, m: Module, p: Pipe, number: int, port: Any) -> Value:
        """A block's two words come a row apart, and are stored together. Returns whether there is room."""
        level, start = self._layout.levels[number], self._layout.pyramid.colour_start(number)
        is_right = count(m, 2, p.valid, f"right{number}").last
        word = Cat(register(m, p.sample, "left_sample", when=p.valid), p.sample)
        words = queue(m, f"samples{number}", QUEUE_DEPTH, p.valid & is_right, word)

        taken = port.valid & port.ready
        column = count(m, level.columns, taken, f"word{number}")
        row = count(m, 2 * level.rows, taken & column.last, f"row{number}")
        address = Signal.like(port.address, init=start, name=f"address{number}")
        move = Mux(column.last, Mux(row.value[0], 1, 3 - 2 * level.columns), 2)
        with m.If(taken):
            m.d.sync += address.eq(Mux(column.last & row.last, start, address + move))
        m.d.comb += [
            port.valid.eq(words.r_rdy),
            port.word.eq(words.r_data),
            port.address.eq(address),
            words.r_en.eq(port.ready),
        ]
        return words.level < QUEUE_DEPTH - p.stage // 2 - 4


class _Pair(NamedTuple):
    """What a column or row of the frame is to a level's samples. In an enlarged level it may be both."""

    is_first: Value
    is_second: Value
    has_first: Value  # whether an earlier one was this sample's first
    quarter: Value


def _pair(m: Module, axis: Axis, octave: int, advance: Value, end: Value, name: str) -> _Pair:
    """Bresenham's steps, to the two positions of each quarter cell."""
    span, quarters = axis.span << octave, axis.size // QUARTER
    stride, hits = QUARTER * span - axis.size, []
    for offset in (2, 4):
        start = (offset - axis.border) * span - axis.size
        distance = Signal(range(-axis.size, QUARTER * span), init=start, name=f"{name}_{offset}")
        with m.If(advance):
            m.d.sync += distance.eq(Mux(end, start, distance + Mux(distance[-1], stride, -axis.size)))
        hits.append(distance[-1])
    # Halving drops a frame's odd last pixels, and no sample lies on them.
    quarter, is_past = Signal(range(quarters), name=f"{name}_quarter"), Signal(name=f"{name}_is_past")
    is_first, is_second, has_first = hits[0], hits[1] & ~is_past, Signal(name=f"{name}_has_first")
    with m.If(advance & end):
        m.d.sync += [quarter.eq(0), is_past.eq(0), has_first.eq(0)]
    with m.Elif(advance):
        m.d.sync += has_first.eq(has_first ^ is_first ^ is_second)
        with m.If(is_second):
            m.d.sync += [quarter.eq(quarter + 1), is_past.eq(quarter == quarters - 1)]
    return _Pair(is_first, is_second, has_first, quarter)


def _channel_sums(one: Value, other: Value) -> list[Value]:
    bits = len(one) // len(COLOURS)
    return [one.word_select(i, bits) + other.word_select(i, bits) for i in range(len(COLOURS))]
