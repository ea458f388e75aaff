"""`detection._colour_features`: a level's exposure, and then twelve features for each of its blocks."""

from typing import Any

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, fifo, wiring
from amaranth.lib.wiring import In, Out

from pvqcv.detection._internal import BLOCK_COLOUR_FEATURES, MAX_COLOUR_FEATURE, exposure_step

from .._designs._channels import channel
from .._designs._pipe import Pipe, burst, count, lookup, position, register
from .._designs._storage import queue
from ..layouts._dense_layout import COLOUR_BURST, COLOUR_PASSES, QUEUE_DEPTH, DenseLayout
from ..layouts._layout import FEATURE_BITS
from ..layouts._memories import ceil_div
from ..layouts._pyramid_layout import BANKS, WORD_BITS
from ._frame_writer import SAMPLE

BLOCK_COLOURS = channel(features=BLOCK_COLOUR_FEATURES * FEATURE_BITS)
_WORD = data.ArrayLayout(SAMPLE, 2)
_LIGHT_BITS, _GAIN_BITS, _GAIN_FRACTION = SAMPLE["light"].width, 14, 12


class ColourFeatures(wiring.Component):
    """Reads each level's samples three times. The first two pass while the engine is on the level before."""

    def __init__(self, layout: DenseLayout) -> None:
        self._layout = layout
        super().__init__(
            {
                "full": In(BANKS),
                "free": Out(BANKS),
                "reads": Out(channel(address=layout.pyramid.bank_bits + 1, words=range(COLOUR_BURST + 1))),
                "data": In(wiring.Signature({"valid": Out(1), "word": Out(WORD_BITS)})),
                "colours": Out(BLOCK_COLOURS),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, levels = Module(), self._layout.levels
        words = queue(m, "words", QUEUE_DEPTH, self.data.valid, self.data.word)
        self._fetch(m, words.r_en)

        taken, ends_row, ends_pass = words.r_en, Signal(), Signal()
        turn = count(m, COLOUR_PASSES, taken & ends_pass, "turn")
        level = count(m, len(levels), taken & ends_pass & turn.last, "level")
        place = position(m, 2 * max(each.columns for each in levels), taken, ends_row, "place")
        row = position(m, max(each.rows for each in levels), taken & ends_row, ends_pass, "row")
        m.d.comb += [
            ends_row.eq(place == lookup([2 * each.columns - 1 for each in levels], level.value)),
            ends_pass.eq(ends_row & (row == lookup([each.rows - 1 for each in levels], level.value))),
        ]
        done = taken & ends_pass & turn.last & level.last
        m.d.sync += self.free.eq(done << count(m, BANKS, done, "freed").value)

        steps = [exposure_step(2 * each.rows, 2 * each.columns) for each in levels]
        is_sampled = (place | row.shift_left(1)) & lookup([step - 1 for step in steps], level.value) == 0
        counts = [
            ceil_div(2 * each.rows, step) * ceil_div(2 * each.columns, step)
            for each, step in zip(levels, steps, strict=True)
        ]
        is_dividing = Signal()
        has_word = words.r_rdy & ~is_dividing
        p = Pipe(m, has_word & ~turn.last, light=_WORD(words.r_data)[0].light, is_mean=turn.value == 0)
        p.put(is_sampled=is_sampled, last=ends_pass)
        is_measured, *exposure = self._measure(m, p, register(m, lookup(counts, level.value), "samples"))
        m.d.sync += is_dividing.eq(taken & ends_pass & ~turn.last | is_dividing & ~is_measured)
        is_used = self._scale(m, words, has_word & turn.last, *exposure)
        m.d.comb += taken.eq(has_word & ~turn.last | is_used)
        return m

    def _fetch(self, m: Module, taken: Value) -> None:
        """Asks only for what the FIFO has room for, so `data` is never held back."""
        pyramid, reads = self._layout.pyramid, self.reads
        numbers, asked, ends_pass = range(len(pyramid.levels)), reads.valid & reads.ready, Signal()
        turn = count(m, COLOUR_PASSES, asked & ends_pass, "fetch_turn")
        level = count(m, len(numbers), asked & ends_pass & turn.last, "fetch_level")
        bank = count(m, BANKS, asked & ends_pass & turn.last & level.last, "fetch_bank").value
        bursts = [pyramid.colour_words(number) // COLOUR_BURST for number in numbers]
        place = position(m, max(bursts), asked, ends_pass, "fetch_place")
        start = lookup([pyramid.colour_start(number) for number in numbers], level.value)
        owed = Signal(range(QUEUE_DEPTH + 1))
        m.d.comb += reads.words.eq(COLOUR_BURST)
        m.d.sync += [
            owed.eq(owed + Mux(asked, COLOUR_BURST, 0) - taken),
            ends_pass.eq(place == lookup([each - 1 for each in bursts], level.value)),
            reads.address.eq(Cat((start + place * COLOUR_BURST)[: pyramid.bank_bits], bank)),
            reads.valid.eq(~asked & self.full.bit_select(bank, 1) & (owed <= QUEUE_DEPTH - COLOUR_BURST)),
        ]

    def _measure(self, m: Module, p: Pipe, samples: Value) -> tuple[Signal, Signal, Signal, Signal]:
        """The mean is the mean distance from 0, and the contrast is that from the mean. Each sets a gain."""
        mean, total = Signal(_LIGHT_BITS), Signal(_LIGHT_BITS + len(samples))
        is_mean = register(m, p.is_mean, "is_mean", when=p.valid)
        p.step(origin=Mux(p.is_mean, 0, mean))
        p.step(difference=p.light - p.origin)
        p.step(distance=Mux(p.is_sampled, abs(p.difference), 0))
        m.d.sync += total.eq(Mux(p.valid, total + p.distance, total))
        p.step(keep=p.last)
        is_averaged, average = _divide(m, p.valid, total, samples, "average")
        divisor = register(m, average[:_LIGHT_BITS] + Mux(is_mean, 128, 16), "divisor", when=is_averaged)
        with m.If(is_averaged):
            m.d.sync += [total.eq(0), mean.eq(Mux(is_mean, average, mean))]
        dividend = Mux(is_mean, Const(1 << 20), Const(1 << 17))
        is_done, gain = _divide(m, is_averaged, dividend, divisor, "gain")
        light_gain = register(m, gain[:_GAIN_BITS], "light_gain", when=is_done & ~is_mean)
        colour_gain = register(m, gain[:_GAIN_BITS], "colour_gain", when=is_done & is_mean)
        return is_done, mean, light_gain, colour_gain

    def _scale(
        self, m: Module, words: fifo.SyncFIFO, has_word: Value, mean: Value, light_gain: Value, gain: Value
    ) -> Value:
        """A feature a cycle, through one multiplier. Returns whether the word is used up."""
        colours, is_waiting = self.colours, Signal()
        goes = has_word & ~is_waiting
        fields = [sample[name] for sample in _WORD(words.r_data) for name, _ in SAMPLE]
        field = count(m, len(fields), goes, "field")
        last = field.last & count(m, 2, goes & field.last, "lower").last
        m.d.sync += is_waiting.eq(goes & last | is_waiting & ~(colours.valid & colours.ready))

        is_light = (field.value == 0) | (field.value == len(fields) // 2)
        p = Pipe(m, goes, last=last, origin=Mux(is_light, mean, 0), gain=Mux(is_light, light_gain, gain))
        p.step(value=Value.cast(Array(fields)[field.value]))
        p.multiply("product", p.value - p.origin, p.gain)
        p.step(scaled=p.product.shift_right(_GAIN_FRACTION))
        scaled, limit = p.scaled, MAX_COLOUR_FEATURE
        p.step(feature=Mux(scaled > limit, limit, Mux(scaled < -limit, -limit, scaled))[:FEATURE_BITS])
        shifted = Cat(colours.features[FEATURE_BITS:], p.feature)
        m.d.sync += colours.valid.eq(p.valid & p.last | colours.valid & ~colours.ready)
        with m.If(p.valid):
            m.d.sync += colours.features.eq(shifted)
        return goes & field.last


def _divide(m: Module, start: Value, dividend: Value, divisor: Value, name: str) -> tuple[Signal, Signal]:
    """A bit a cycle. The divisor must hold still, and the quotient lasts for the one cycle of `done`."""
    running, step = burst(m, len(dividend), start, name)
    state, done = Signal(len(dividend) + len(divisor), name=f"{name}_state", reset_less=True), Signal()
    digits, trial = state[: len(dividend) - 1], state[len(dividend) - 1 :]
    is_short = (difference := trial - divisor)[-1]
    m.d.sync += [
        state.eq(Mux(running, Cat(~is_short, digits, Mux(is_short, trial, difference)), dividend)),
        done.eq(running & step.last),
    ]
    return done, state[: len(dividend)]
