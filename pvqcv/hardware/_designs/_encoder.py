"""The PVQ encoder of `detection._blocks.encode_blocks`, at one bin a cycle (paper II and VI)."""

from typing import Any

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, fifo, wiring
from amaranth.lib.wiring import In, Out

from pvqcv.detection._internal import SCALE_BITS, inverse_norms

from ..layouts._layout import CELL_BITS, STEP_FRACTION, TOTAL_BITS, encoder_memories
from ._pipe import ENDS, Pipe, burst, count, register, valid_only
from ._storage import Fifo, Ram

_LOW_BITS = 17  # of the step: what one 18-bit multiplier takes


def pulse_stream(k: int) -> Any:
    """One item a bin. `scale` and `ends` count on the last."""
    return valid_only(count=range(k + 1), last=1, scale=SCALE_BITS, ends=ENDS)


class Encoder(wiring.Component):
    """Sums a vector, divides once, and then rounds its running sum.

    A vector may start while `has_room` is high, and its bins must total under 2**16. n is at least 32,
    so that a division ends before the next is due. A null vector gets scale 0, and K on its last bin.
    """

    def __init__(self, n: int, k: int, gain_floor_bits: int) -> None:
        self._n, self._k, self._gain_floor_bits = n, k, gain_floor_bits
        self._sizes = encoder_memories(n, k)
        self._step_bits = STEP_FRACTION + k.bit_length()
        self._summary = data.StructLayout(
            {"step": self._step_bits, "fade": gain_floor_bits + 1, "ends": ENDS}
        )
        super().__init__(
            {
                "bins": In(valid_only(value=CELL_BITS, ends=ENDS)),
                "has_room": Out(1),
                "pulses": Out(pulse_stream(k)),
                "may_send": In(1, init=1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        size = self._sizes["running"]
        sums = Fifo(m, "running", size, slack=2 * self._n)
        m.submodules.summaries = summaries = fifo.SyncFIFO(width=self._summary.size, depth=16)
        m.d.comb += self.has_room.eq(sums.has_room)

        p = Pipe(m, self.bins.valid, value=self.bins.payload.value, ends=self.bins.payload.ends)
        place = count(m, self._n, p.valid, "place")
        p.step(first=place.value == 0, last=place.last)
        running = Signal(TOTAL_BITS, reset_less=True)
        m.d.sync += running.eq(Mux(p.valid, Mux(p.first, 0, running) + p.value, running))
        p.step()
        sums.push(p.valid, running)
        self._divide(m, p.valid & p.last, running, p.ends, summaries)
        self._scale(m, self._place(m, sums, summaries))
        return m

    def _divide(self, m: Module, start: Value, total: Value, ends: Value, summaries: fifo.SyncFIFO) -> None:
        """(k << 24) // total by long division, one bit a cycle."""
        divisor = register(m, total, "divisor", when=start)
        running, step = burst(m, self._step_bits, start, "division")
        digits = Signal(self._step_bits, reset_less=True)  # the dividend leaves as the quotient enters
        remainder = Signal(TOTAL_BITS, reset_less=True)
        trial = Cat(digits[-1], remainder)
        difference = Signal(TOTAL_BITS + 2)
        m.d.comb += difference.eq(trial - divisor)
        with m.If(running):
            m.d.sync += remainder.eq(Mux(difference[-1], trial, difference))
            m.d.sync += digits.eq(Cat(~difference[-1], digits))
        with m.Else():
            m.d.sync += [remainder.eq(0), digits.eq(self._k << STEP_FRACTION)]
        above_floor = divisor[self._gain_floor_bits :].any()
        fade = register(
            m, Mux(above_floor, 1 << self._gain_floor_bits, divisor)[: self._gain_floor_bits + 1], "fade"
        )
        m.d.sync += summaries.w_en.eq(running & step.last)
        m.d.comb += summaries.w_data.eq(Cat(digits, fade, register(m, ends, "held_ends", when=start)))

    def _place(self, m: Module, sums: Fifo, summaries: fifo.SyncFIFO) -> Pipe:
        running, step = burst(m, self._n, summaries.r_rdy & self.may_send, "bin")
        m.d.comb += summaries.r_en.eq(running & step.last)
        p = Pipe(m, running, last=step.last, summary=self._summary(summaries.r_data))
        total = sums.pop(p, running)
        total, low, high = p.step_all(
            "factor", [total, p.summary.step[:_LOW_BITS], p.summary.step[_LOW_BITS:]]
        )
        fraction = STEP_FRACTION - _LOW_BITS
        p.put(fade=p.summary.fade, ends=p.summary.ends)
        p.step(low=(total * low)[_LOW_BITS:], high=(total * high)[: len(high)])
        p.step(halves=(p.low + p.high)[fraction - 1 : len(high)])
        p.step(placed=Mux(p.last, self._k, (p.halves + 1)[1:-1]))
        before = register(m, Mux(p.valid & ~p.last, p.placed, 0), "before")
        p.step(count=(p.placed - before)[: self._k.bit_length()])
        return p

    def _scale(self, m: Module, p: Pipe) -> None:
        """1 / |y| from the paper's table, faded for a block under the gain floor."""
        p.step(square=Value.cast(Array(Const(pulses**2) for pulses in range(self._k + 1))[p.count]))
        energy = Signal(range(self._k**2 + 1))
        total = (energy + p.square)[: len(energy)]
        m.d.sync += energy.eq(Mux(p.valid & ~p.last, total, 0))
        p.step(energy=total)
        norm = Ram(m, "norms", self._sizes["norms"], inverse_norms(self._k).tolist()).read(p, p.energy)
        p.multiply("scale", norm, p.fade)
        p.send(self.pulses, count=p.count, last=p.last, scale=p.scale[self._gain_floor_bits :], ends=p.ends)
