"""The block transform of fig. 6: an 8x8 DCT, along rows and then along columns, at a pixel a cycle."""

from typing import Any

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..layouts._layout import PIXEL_BITS
from ..layouts._processor_layout import (
    BLOCK_AREA,
    BLOCK_SIDE,
    COEFFICIENT_BITS,
    COEFFICIENT_FRACTION,
    DCT_FRACTION,
    ROW_BITS,
    BlockGrid,
    dct_matrix,
)
from ._channels import channel
from ._pipe import Pipe, count, register, valid_only
from ._storage import Ram

_HALF = BLOCK_SIDE // 2


class Transform(wiring.Component):
    """Pixels come row by row. Coefficients leave block by block, and a block starts only if `may_send`."""

    pixels: In(channel(grey=PIXEL_BITS))
    coefficients: Out(valid_only(value=signed(COEFFICIENT_BITS)))
    may_send: In(1)

    def __init__(self, grid: BlockGrid) -> None:
        self._grid = grid
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m, size = Module(), self._grid.strip_memory
        strips, strip_words = Ram(m, "strips", size), size.depth // 2
        taken = self.pixels.valid & self.pixels.ready
        begun = taken & count(m, strip_words, taken, "taken").last

        p = _dct(
            m, Pipe(m, taken, value=self.pixels.grey), "rows", DCT_FRACTION - COEFFICIENT_FRACTION, ROW_BITS
        )
        strips.write(p.valid, count(m, size.depth, p.valid, "write_address").value, p.value)
        stored = p.valid & count(m, strip_words, p.valid, "stored").last

        # Strips that have entered, that are whole in the memory, and that were read, each modulo 4.
        freed = Signal()
        entered, whole, read = (count(m, 4, event, "strip").value for event in (begun, stored, freed))
        m.d.sync += self.pixels.ready.eq(~begun & ((entered - read)[:2] < 2))
        p = self._read_columns(m, register(m, whole != read, "has_strip"), read[0], freed)
        p.put(value=strips.read(p, p.address).as_signed())
        p = _dct(m, p, "columns", DCT_FRACTION, COEFFICIENT_BITS)
        p.send(self.coefficients, value=p.value)
        return m

    def _read_columns(self, m: Module, has_strip: Value, half: Value, freed: Signal) -> Pipe:
        width, running = BLOCK_SIDE * self._grid.columns, Signal()
        y = count(m, BLOCK_SIDE, running, "y")
        x = count(m, width, running & y.last, "x")
        block_done = running & count(m, BLOCK_AREA, running, "place").last
        m.d.comb += freed.eq(block_done & x.last)
        resting = register(m, freed, "resting")  # until `has_strip` has heard of it
        with m.If(block_done | ~running):
            m.d.sync += running.eq(self.may_send & has_strip & ~freed & ~resting)
        p = Pipe(m, running, x=x.value)
        p.step(row=Value.cast(Array(Const(row * width) for row in range(2 * BLOCK_SIDE))[Cat(y.value, half)]))
        p.step(address=(p.row + p.x)[: len(p.row)])
        return p


def _dct(m: Module, p: Pipe, name: str, shift: int, bits: int) -> Pipe:
    """Of each eight values. Each basis function is even or odd, so four multipliers make one a cycle."""
    samples = [p.value]
    for _ in range(BLOCK_SIDE):
        samples.insert(0, register(m, samples[0], f"{name}_sample", when=p.valid))
    p.step(keep=count(m, BLOCK_SIDE, p.valid, f"{name}_sample").last)
    mirrored = [(samples[i], samples[BLOCK_SIDE - 1 - i]) for i in range(_HALF)]
    folded = [[register(m, side, "folded", when=p.valid) for side in (a + b, a - b)] for a, b in mirrored]

    running = Signal(name=f"{name}_running")
    frequency = count(m, BLOCK_SIDE, running, f"{name}_frequency")
    m.d.sync += running.eq(p.valid | running & ~frequency.last)
    p = Pipe(m, running)
    columns = [
        Array(Const(v, signed(DCT_FRACTION)) for v in column) for column in dct_matrix().T[:_HALF].tolist()
    ]
    values = p.step_all("value", [Mux(frequency.value[0], odd, even) for even, odd in folded])
    weights = [register(m, Value.cast(column[frequency.value]), "weight") for column in columns]
    total = p.add_up(p.step_all("product", [a * b for a, b in zip(values, weights, strict=True)]))
    p.step(value=(total.shift_right(shift - 1) + 1)[1 : 1 + bits].as_signed())
    return p
