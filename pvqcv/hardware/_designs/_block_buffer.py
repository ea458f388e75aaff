"""The buffer of fig. 6: it holds a band of coded blocks, and sends them four at a time for every table."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..layouts._layout import OVERLAPPED
from ..layouts._memories import bits_for
from ..layouts._processor_layout import BLOCK_AREA, TABLE_WORDS, BlockGrid
from ._channels import channel
from ._convolver import block_layout, kernel_stream
from ._dot import WEIGHT
from ._pipe import Pipe, count, position, register, valid_only
from ._storage import Ram

_READ_LATENCY = (
    3  # cycles that a bank is still in use after a pass, less those that a write takes to reach it
)


class BlockBuffer(wiring.Component):
    """It also loads the convolver's banks in turn, each as soon as it falls idle."""

    def __init__(self, grid: BlockGrid, k: int) -> None:
        self._grid, self._size = grid, grid.code_memory(k)
        self._block = block_layout(BLOCK_AREA - 1, k)
        super().__init__(
            {
                "blocks": In(valid_only(block=self._block)),
                "has_room": Out(1),
                "weights": In(channel(weight=WEIGHT)),
                "load": Out(kernel_stream(BLOCK_AREA - 1)),
                "vector": Out(valid_only(blocks=data.ArrayLayout(self._block, OVERLAPPED), bank=1)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        rams = [Ram(m, name, self._size) for name in ("even", "odd")]
        # Bands and tables are counted modulo 4 as they arrive, and as they are used up.
        band_done, pass_done = Signal(), Signal()
        bands, used_bands = self._store(m, rams), count(m, 4, band_done, "used_bands").value
        used_tables = count(m, 4, pass_done, "used_tables").value
        tables = self._load(m, used_tables)
        m.d.sync += self.has_room.eq((bands - used_bands)[:2] < 2)
        may_start = (bands != used_bands) & (tables != used_tables)
        p = self._scan(m, may_start, pass_done, band_done)
        p.put(bank=used_tables[0])

        words = []
        for parity, ram in enumerate(rams):
            reading = Pipe(m, p.valid)
            words.append(ram.read(reading, Mux(p.odd == parity, p.lower, p.upper)))
        p.wait(reading.stage)
        upper, lower = p.step_all("block", [Mux(p.odd, *words), Mux(p.odd, *words[::-1])])
        fours = []
        for word, outside in ((upper, p.top), (lower, 0)):
            right = self._black(word, outside)
            fours += [self._black(register(m, right, "left"), p.first), right]
        p.send(self.vector, blocks=Cat(fours), bank=p.bank)
        return m

    def _black(self, word: Value, outside: Value | int) -> Value:
        """With no gain and no DC, a block's pulses do not matter."""
        pulse_bits = self._block["alpha"].offset
        return Cat(word[:pulse_bits], Mux(outside, 0, word[pulse_bits:]))

    def _store(self, m: Module, rams: list[Ram]) -> Value:
        """Rows of blocks go to the two memories in turn. Returns the count of whole bands."""
        grid, valid = self._grid, self.blocks.valid
        row_done = valid & count(m, grid.columns, valid, "write_column").last
        odd = count(m, 2, row_done, "write_parity").value
        for parity, ram in enumerate(rams):
            writing = valid & (odd == parity)
            ram.write(
                writing,
                count(m, self._size.depth, writing, "write_address").value,
                self.blocks.payload.as_value(),
            )
        frame_ends = count(m, grid.rows, row_done, "write_row").last
        band_ends = Signal()
        m.d.comb += band_ends.eq(
            frame_ends | (position(m, grid.band, row_done, band_ends, "row") == grid.band - 1)
        )
        return count(m, 4, row_done & band_ends, "bands").value

    def _load(self, m: Module, used_tables: Value) -> Value:
        """Returns the count of whole tables."""
        taken = self.weights.valid & self.weights.ready
        word = count(m, TABLE_WORDS, taken, "word")
        tables = count(m, 4, taken & word.last, "tables").value
        idle_since = used_tables
        for _ in range(_READ_LATENCY):
            idle_since = register(m, idle_since, "idle_since")
        m.d.sync += self.weights.ready.eq(~(taken & word.last) & ((tables - idle_since)[:2] < 2))
        index, block = word.value[: bits_for(BLOCK_AREA)], word.value[bits_for(BLOCK_AREA) :]
        Pipe(m, taken).send(self.load, index=index, block=block, bank=tables[0], weight=self.weights.weight)
        return tables

    def _scan(self, m: Module, may_start: Value, pass_done: Signal, band_done: Signal) -> Pipe:
        """A pass over the band for each table, with the addresses of each block and the one above it."""
        grid, bits = self._grid, bits_for(self._size.depth)
        running = Signal()
        column = count(m, grid.columns, running, "column")
        row_done = running & column.last
        fields = data.StructLayout({"lower": bits, "upper": bits, "odd": 1, "row": range(grid.rows + 1)})
        now, first = (
            Signal(fields, init={"upper": -grid.columns % 2**bits}, name=n) for n in ("now", "first")
        )
        following = Signal(fields, reset_less=True)
        frame_ends = register(m, now.row == grid.rows - 1, "frame_ends")
        band_ends = register(m, frame_ends | (now.row == first.row + grid.band - 1), "band_ends")
        m.d.sync += [
            following.lower.eq(now.upper + grid.columns),
            following.upper.eq(now.lower),
            following.odd.eq(~now.odd),
            following.row.eq(Mux(frame_ends, 0, now.row + 1)),
        ]
        m.d.comb += pass_done.eq(row_done & band_ends)
        m.d.comb += band_done.eq(pass_done & count(m, grid.tables, pass_done, "table").last)
        m.d.sync += running.eq(Mux(running, ~pass_done, may_start))
        with m.If(row_done):
            m.d.sync += now.eq(Mux(pass_done & ~band_done, first, following))
        with m.If(band_done):
            m.d.sync += first.eq(following)
        p = Pipe(m, running, odd=now.odd, top=now.row == 0, first=column.value == 0)
        p.put(lower=(now.lower + column.value)[:bits], upper=(now.upper + column.value)[:bits])
        return p
