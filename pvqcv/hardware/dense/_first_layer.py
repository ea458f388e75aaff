"""`detection._embedding.embed`: a row of weights is added for each pulse, as in the paper's eq. 4."""

from typing import Any

import numpy as np
from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import fifo, wiring
from amaranth.lib.wiring import In, Out

from pvqcv.detection._internal import (
    BLOCK_BINS,
    BLOCK_COLOUR_FEATURES,
    EMBEDDING_SHIFT,
    LOG_GAIN_LEVELS,
    MAX_ACTIVATION,
    SCALE_BITS,
    Embedding,
)

from .._designs._encoder import pulse_stream
from .._designs._pipe import ENDS, Pipe, count, ready_valid, register, valid_only
from .._designs._storage import Ram, queue
from ..layouts._dense_layout import COLOUR_TURNS, LISTED_BLOCKS, QUEUE_DEPTH, DenseLayout
from ..layouts._layout import CELL_BITS, FEATURE_BITS, TOTAL_BITS
from ..layouts._memories import bits_for
from ..network._lanes import ACTIVATION_BITS
from ._colour_features import BLOCK_COLOURS

_SUM_BITS = 16  # a model whose first layer could pass them does not load
_COLOUR_FRACTION = 7
_LOG_GAIN_OFFSET, _LOG_GAIN_FRACTION = 32, 3


class FirstLayer(wiring.Component):
    """Every channel has an adder, so a block takes K additions. Meanwhile the last block's sums leave one
    by one, and get their scale, their gain's weight and their colour terms.

    `bins` are the encoder's inputs, whose total is the gain.
    """

    def __init__(self, layout: DenseLayout, embedding: Embedding) -> None:
        self._layout, self._embedding, self._sizes = layout, embedding, layout.first_layer_memories
        super().__init__(
            {
                "bins": In(valid_only(value=CELL_BITS, ends=ENDS)),
                "pulses": In(pulse_stream(layout.k)),
                "has_room": Out(1),
                "colours": In(BLOCK_COLOURS),
                "activations": Out(ready_valid(value=ACTIVATION_BITS)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, pulses = Module(), self.pulses
        gains = self._log_gains(m)
        scales = queue(m, "scales", QUEUE_DEPTH, pulses.valid & pulses.payload.last, pulses.payload.scale)
        m.d.sync += self.has_room.eq(scales.level < LISTED_BLOCKS - 1)  # and one may be on its way

        is_busy, is_leaving, shifts = Signal(), Signal(), Signal()
        p = self._pulses(m, may_end=scales.r_rdy & self.colours.valid & ~is_busy)
        ends = p.valid & p.last
        m.d.comb += [scales.r_en.eq(ends), gains.r_en.eq(ends), self.colours.ready.eq(ends)]
        block = {"scale": scales.r_data, "log_gain": gains.r_data, "colours": self.colours.features}
        block = {name: register(m, value, name, when=ends) for name, value in block.items()}
        is_summed, dot = self._add(m, p, shifts)

        has_room = Signal()
        goes = is_leaving & has_room
        step = count(m, COLOUR_TURNS * self._layout.channels, goes, "step")
        has_left = goes & step.last
        m.d.comb += shifts.eq(goes & step.value[0])
        m.d.sync += [
            is_busy.eq(ends | is_busy & ~has_left),
            is_leaving.eq(is_summed | is_leaving & ~has_left),
        ]
        p = Pipe(m, goes, place=step.value, dot=dot, scale=block["scale"], log_gain=block["log_gain"])
        p.step(colours=block["colours"].word_select(step.value[0], len(block["colours"]) // COLOUR_TURNS))
        activation = self._finish(m, p)
        out, port = queue(m, "activations", QUEUE_DEPTH, p.valid, activation), self.activations
        m.d.sync += has_room.eq(out.level < QUEUE_DEPTH - p.stage // COLOUR_TURNS - 3)
        m.d.comb += [port.valid.eq(out.r_rdy), port.payload.value.eq(out.r_data), out.r_en.eq(port.ready)]
        return m

    def _log_gains(self, m: Module) -> fifo.SyncFIFO:
        """`log_gain_levels`: the place of the total's highest bit, and the three bits below it."""
        p = Pipe(m, self.bins.valid)
        place = count(m, BLOCK_BINS, p.valid, "gain_bin")
        total, level = Signal(TOTAL_BITS + 1, reset_less=True), Signal(range(LOG_GAIN_LEVELS))
        with m.If(p.valid):
            m.d.sync += total.eq(Mux(place.value == 0, _LOG_GAIN_OFFSET, total) + self.bins.payload.value)
        p.step(keep=place.last)
        for octave, bit in enumerate(range(bits_for(_LOG_GAIN_OFFSET), len(total))):
            with m.If(total[bit]):
                m.d.sync += level.eq(Cat(total[bit - _LOG_GAIN_FRACTION : bit], Const(octave, 4)))
        p.step()
        return queue(m, "gains", QUEUE_DEPTH, p.valid, level)

    def _pulses(self, m: Module, may_end: Value) -> Pipe:
        """From a count for each bin to a `bin` for each pulse. Empty bins take no time."""
        port, size = self.pulses, self._sizes["list"]
        place = count(m, BLOCK_BINS, port.valid, "listed_bin").value
        counts = port.payload.count
        entries = queue(m, "list", size.depth, port.valid & (counts != 0), Cat(place, counts))
        bin, left = Signal.like(place, name="bin"), Signal.like(counts, name="left")
        adds, rests = Signal(), Signal()
        pulse = count(m, self._layout.k, adds, "pulse")
        m.d.comb += [
            adds.eq((left != 0) & ~rests & (~pulse.last | may_end)),
            entries.r_en.eq((left == 0) | (left == 1) & adds),
        ]
        m.d.sync += rests.eq(adds & pulse.last)  # while the sums are cleared
        with m.If(entries.r_en & entries.r_rdy):
            m.d.sync += Cat(bin, left).eq(entries.r_data)
        with m.Elif(adds):
            m.d.sync += left.eq(left - 1)
        return Pipe(m, adds, bin=bin, last=pulse.last)

    def _add(self, m: Module, p: Pipe, shifts: Value) -> tuple[Value, Value]:
        """Returns when a block's dot products enter a shift register, and that register's head."""
        p.step()
        weights = self._table(m, p, "pulse_weights", self._embedding.pulse_weights, p.bin)
        adds = p.valid
        p.step(keep=p.last)
        bits = min(len(weights[0]) + bits_for(self._layout.k), _SUM_BITS)
        following: Value = Const(0)
        for number, weight in reversed(list(enumerate(weights))):
            total = Signal(signed(bits), name=f"dot{number}")
            held = Signal(signed(bits), name=f"held{number}", reset_less=True)
            with m.If(p.valid):
                m.d.sync += [total.eq(0), held.eq(total)]
            with m.Else():
                m.d.sync += [
                    total.eq(Mux(adds, total + weight, total)),
                    held.eq(Mux(shifts, following, held)),
                ]
            following = held
        return p.valid, following

    def _finish(self, m: Module, p: Pipe) -> Value:
        """Two turns a channel. Each has half of the colour terms, and one of the two other terms."""
        embedding, channels = self._embedding, self._layout.channels
        padding = (0, 0), (0, (1 << bits_for(channels)) - channels)
        rows = np.pad(embedding.log_gain_weights, padding).reshape(-1, 1)
        [gain_weight] = self._table(m, p, "log_gain_weights", rows, Cat(p.place[1:], p.log_gain))
        p.put(gain_weight=gain_weight, is_second=p.place[0])
        rows = embedding.colour_weights.T.reshape(-1, BLOCK_COLOUR_FEATURES // COLOUR_TURNS)
        weights = self._table(m, p, "colour_weights", rows, p.place)
        colours = [p.colours.word_select(i, FEATURE_BITS).as_signed() for i in range(len(weights))]
        pairs = zip([p.dot, *colours], [p.scale, *weights], strict=True)
        factors = p.step_all("factor", [factor for pair in pairs for factor in pair])
        dot, *products = p.step_all(
            "product", [a * b for a, b in zip(factors[::2], factors[1::2], strict=True)]
        )
        terms = [_rounded(each, _COLOUR_FRACTION) for each in products]
        terms.append(Mux(p.is_second, p.gain_weight, _rounded(dot, SCALE_BITS)))
        half = p.add_up(p.step_all("term", terms))[:_SUM_BITS].as_signed()
        p.step(keep=p.is_second, total=register(m, half, "first_half", when=p.valid) + half)
        total = p.total
        clipped = Mux(total < 0, 0, Mux(total > MAX_ACTIVATION, MAX_ACTIVATION, total))
        p.step(activation=clipped[EMBEDDING_SHIFT:][:ACTIVATION_BITS])
        return p.activation

    def _table(self, m: Module, p: Pipe, name: str, rows: np.ndarray, address: Value) -> list[Value]:
        size = self._sizes[name]
        bits = size.width // rows.shape[1]
        words = [sum(each % 2**bits << bits * i for i, each in enumerate(row)) for row in rows.tolist()]
        word = Ram(m, name, size, words).read(p, address)
        return [word.word_select(i, bits).as_signed() for i in range(rows.shape[1])]


def _rounded(value: Value, fraction: int) -> Value:
    return (value.shift_right(fraction - 1) + 1).shift_right(1)
