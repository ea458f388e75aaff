"""A PVQ encoder for signed vectors, which gives the list of pulses that the units of fig. 4 take."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from pvqcv.detection._internal import SCALE_BITS

from ..layouts._processor_layout import sign_memory
from ._dot import pulse_layout
from ._encoder import Encoder
from ._pipe import Pipe, count, register, valid_only
from ._storage import Fifo


class SignedEncoder(wiring.Component):
    """One element a cycle. The magnitudes pass the detector's encoder, while their signs wait in a FIFO.

    Its limits and its flow control are that encoder's. `alpha` is 1 / |y| in Q15, or 0 for a null vector.
    """

    def __init__(self, n: int, k: int, bits: int) -> None:
        self._n, self._k = n, k
        super().__init__(
            {
                "elements": In(valid_only(value=signed(bits))),
                "has_room": Out(1),
                "codes": Out(valid_only(pulses=data.ArrayLayout(pulse_layout(n), k), alpha=SCALE_BITS)),
                "may_send": In(1, init=1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.magnitudes = encoder = Encoder(self._n, self._k, gain_floor_bits=0)
        m.d.comb += [self.has_room.eq(encoder.has_room), encoder.may_send.eq(self.may_send)]
        signs = Fifo(m, "signs", sign_memory(self._n, self._k), slack=1)
        value = self.elements.payload.value
        signs.push(self.elements.valid, value[-1])
        p = Pipe(m, self.elements.valid)
        p.step(magnitude=abs(value))
        p.send(encoder.bins, value=p.magnitude)

        item = encoder.pulses.payload
        p = Pipe(m, encoder.pulses.valid, pulses=item.count, last=item.last, alpha=item.scale)
        negative = signs.pop(p, p.valid)
        pulse = Cat(count(m, self._n, p.valid, "index").value, negative)
        placed = Signal(range(self._k + 1))
        m.d.sync += placed.eq(Mux(p.valid, Mux(p.last, 0, placed + p.pulses), placed))
        # An element writes every slot that is still open, so a slot keeps the one that closed it.
        p.step(pulse=pulse, open=Cat(p.valid & (placed <= slot) for slot in range(self._k)))
        slots = [register(m, p.pulse, "slot", when=is_open) for is_open in p.open]
        p.step(keep=p.last)
        p.send(self.codes, pulses=Cat(slots), alpha=p.alpha)
        return m
