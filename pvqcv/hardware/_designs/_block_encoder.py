"""The PVQ encoder of fig. 6: a block's coefficients to its DC term, its pulses and `alpha` (eq. 11)."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import fifo, wiring
from amaranth.lib.wiring import In, Out

from pvqcv.detection._internal import SCALE_BITS

from ..layouts._layout import ALPHA_FRACTION, DC_BITS
from ..layouts._processor_layout import BLOCK_AREA, COEFFICIENT_BITS, COEFFICIENT_FRACTION
from ._convolver import block_layout
from ._pipe import Pipe, burst, count, register, valid_only
from ._signed_encoder import SignedEncoder

_GAIN_BITS = 12  # a block's AC coefficients are at most 1,020 long, and have two fraction bits


class BlockEncoder(wiring.Component):
    def __init__(self, k: int) -> None:
        self._k = k
        super().__init__(
            {
                "coefficients": In(valid_only(value=signed(COEFFICIENT_BITS))),
                "has_room": Out(1),
                "blocks": Out(valid_only(block=block_layout(BLOCK_AREA - 1, k))),
                "may_send": In(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.pulses = encoder = SignedEncoder(BLOCK_AREA - 1, self._k, COEFFICIENT_BITS)
        m.submodules.gains = gains = fifo.SyncFIFO(width=_GAIN_BITS + DC_BITS, depth=16)
        m.d.comb += [self.has_room.eq(encoder.has_room), encoder.may_send.eq(self.may_send)]

        p = Pipe(m, self.coefficients.valid, value=self.coefficients.payload.value)
        place = count(m, BLOCK_AREA, p.valid, "place")
        rounded = (p.value[COEFFICIENT_FRACTION - 1 :] + 1)[1 : 1 + DC_BITS]
        dc = register(m, rounded, "dc", when=p.valid & (place.value == 0))
        dc = register(m, dc, "last_dc", when=p.valid & place.last)
        p.step(keep=place.value != 0, last=place.last)
        p.send(encoder.elements, value=p.value)

        p.multiply("square", p.value, p.value)
        energy = Signal(2 * _GAIN_BITS)
        total = (energy + p.square)[: len(energy)]
        m.d.sync += energy.eq(Mux(p.valid, Mux(p.last, 0, total), energy))
        p.step(keep=p.last, total=total)
        done, gain = _square_root(m, p.valid, p.total)
        m.d.comb += [gains.w_en.eq(done), gains.w_data.eq(Cat(gain, dc)), gains.r_en.eq(encoder.codes.valid)]

        # The next list of pulses starts at once, so this one is held.
        pulses = register(m, encoder.codes.payload.pulses.as_value(), "pulses", when=encoder.codes.valid)
        p = Pipe(m, encoder.codes.valid, dc=gains.r_data[_GAIN_BITS:])
        p.multiply("alpha", gains.r_data[:_GAIN_BITS], encoder.codes.payload.alpha)
        block = self.blocks.payload.block
        alpha = p.alpha[SCALE_BITS + COEFFICIENT_FRACTION - ALPHA_FRACTION :]
        m.d.comb += [
            self.blocks.valid.eq(p.valid),
            block.pulses.eq(pulses),
            block.alpha.eq(alpha),
            block.dc.eq(p.dc),
        ]
        return m


def _square_root(m: Module, start: Value, value: Value) -> tuple[Signal, Signal]:
    """Rounded down, by the long-hand method: two bits of the value for a bit of the root, each cycle."""
    running, step = burst(m, len(value) // 2, start, "root")
    digits = Signal.like(value, name="radicand", reset_less=True)
    root, remainder = Signal(len(value) // 2, reset_less=True), Signal(len(value) // 2 + 1, reset_less=True)
    trial = Cat(digits[-2:], remainder)
    difference = trial - Cat(1, 0, root)
    with m.If(running):
        m.d.sync += [
            root.eq(Cat(~difference[-1], root)),
            remainder.eq(Mux(difference[-1], trial, difference)),
        ]
        m.d.sync += digits.eq(digits.shift_left(2))
    with m.Else():
        m.d.sync += [root.eq(0), remainder.eq(0), digits.eq(value)]
    done = Signal()
    m.d.sync += done.eq(running & step.last)
    return done, root
