"""The database of fig. 7: coded descriptors in a ring, which a search reads at one a cycle."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from pvqcv.detection._internal import SCALE_BITS

from ..layouts._processor_layout import database_memory
from ._dot import pulse_layout
from ._pipe import Pipe, count, position, valid_only
from ._storage import Ram

_MAX_PENDING = 16  # more than the encoder can hold


class Database(wiring.Component):
    """A pulse on `expect` announces a code. One on `search` starts a sweep, once all such have arrived."""

    def __init__(self, n: int, k: int, capacity: int) -> None:
        self._capacity, self._size = capacity, database_memory(n, k, capacity)
        code = {"pulses": data.ArrayLayout(pulse_layout(n), k), "alpha": SCALE_BITS}
        ports = {"expect": In(1), "codes": In(valid_only(**code)), "search": In(1)}
        super().__init__(ports | {"vector": Out(valid_only(**code, last=1))})

    def elaborate(self, platform: Any) -> Module:
        m, storing = Module(), self.codes.valid
        ram = Ram(m, "codes", self._size)
        place = count(m, self._capacity, storing, "place").value
        ram.write(storing, place, self.codes.payload.as_value())
        highest, empty, full = Signal.like(place), Signal(init=1), Signal()
        with m.If(storing & ~full):
            m.d.sync += [highest.eq(place), empty.eq(0), full.eq(place == self._capacity - 1)]

        expected, arrived = (count(m, _MAX_PENDING, event, "codes").value for event in (self.expect, storing))
        waiting, running, last = Signal(), Signal(), Signal()
        start = waiting & (expected == arrived)
        address = position(m, self._capacity, running, last, "address")
        m.d.comb += last.eq(address == highest)
        m.d.sync += [waiting.eq(self.search | waiting & ~start), running.eq(start | running & ~last)]
        p = Pipe(m, running)
        p.step(address=address, last=last)
        code = self.codes.payload.shape()(ram.read(p, p.address))
        p.send(self.vector, pulses=code.pulses, alpha=Mux(empty, 0, code.alpha), last=p.last)
        return m
