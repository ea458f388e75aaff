"""The dense network from its first layer's map to its heads' sums (paper XI), by adders or by multipliers."""

from typing import Any

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pvqcv.detection._internal import BLOCK, CHANNEL_STEP, LEVEL_STEP, MAX_DENSE_ACTIVATION

from .._designs._pipe import Pipe, count, position, ready_valid, register, valid_only
from .._designs._storage import Ram
from ..layouts._memories import Memory, bits_for
from ._lanes import ACTIVATION_BITS, NOTHING, Lanes
from ._program import Program
from ._pulse_lists import CODE_BITS, JUMP, LONG_JUMP
from ._sequencer import Sequencer
from ._tables import read_record, read_table

_GROUP_BITS = bits_for(CHANNEL_STEP)


class NetworkEngine(wiring.Component):
    """`activations` takes each level's first map: row by row, cell by cell and channel by channel.

    `sums` gives the heads' sums in the order of `Program.head_sums`. With multipliers, `weights` takes
    the whole network's for each level, channel by channel, with `last` on each channel's last.
    With `paces_heads`, each channel of a head waits for `head_may_start`, and pulses `head_starts`.
    """

    def __init__(self, program: Program, *, paces_heads: bool = False) -> None:
        self._program, self._paces_heads = program, paces_heads
        ports = {
            "activations": In(ready_valid(value=ACTIVATION_BITS)),
            "sums": Out(valid_only(sum=signed(32))),
        }
        if program.multiplies:
            ports["weights"] = In(ready_valid(weight=signed(8), last=1))
        if paces_heads:
            ports |= {"head_may_start": In(1), "head_starts": Out(1)}
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m, program = Module(), self._program
        loops, lanes = Sequencer(m, program), Lanes(m, program.engine)
        if self._paces_heads:
            m.d.comb += [
                loops.may_start.eq(self.head_may_start | ~loops.step.is_head),
                self.head_starts.eq(loops.starts_channel & loops.step.is_head),
            ]
        names = "is_own", "is_listed", "is_first", "is_last", "output", "first_segment"
        pipe = Pipe(m, Const(1), **{name: getattr(loops, name) for name in names})
        (self._streamed_weights if program.multiplies else self._listed_pulses)(m, pipe, loops)
        self._locate(m, pipe)
        finished = self._finish(m, pipe, loops, lanes.accumulate(pipe, loops.step.columns))
        loaded = self._load(m, loops)
        lanes.write(
            *(register(m, Mux(loaded[0], a, b), "write") for a, b in zip(loaded, finished, strict=True))
        )
        return m

    def _listed_pulses(self, m: Module, pipe: Pipe, loops: Sequencer) -> None:
        codes = [code for each in self._program.lists for code in each]
        code = read_table(m, pipe, "pulses", codes, CODE_BITS, loops.entry)
        is_listed, is_jump = pipe.is_listed, code[:3] == JUMP
        pipe.step(
            advance=Mux(is_listed, Mux(is_jump & code[3], LONG_JUMP, code[:3]), 0),
            adds=(is_listed & ~is_jump) | (pipe.is_own & ~pipe.is_first),
            negative=is_listed & ~is_jump & code[3],
        )

    def _streamed_weights(self, m: Module, pipe: Pipe, loops: Sequencer) -> None:
        """One channel's weights are used for all of a lane's cells, while the next one's come in."""
        bits, port = bits_for(self._program.engine.codes), self.weights
        buffer, full = Ram(m, "weights", Memory(2 << bits, 8)), Signal(2)
        filling, using, taken = Signal(), Signal(), port.valid & port.ready
        place = position(m, 1 << bits, taken, port.payload.last, "place")
        buffer.write(taken, Cat(place, filling), port.payload.weight)
        m.d.comb += [
            port.ready.eq(~full.bit_select(filling, 1)),
            loops.has_weights.eq(full.bit_select(using, 1)),
        ]
        with m.If(taken & port.payload.last):
            m.d.sync += [full.bit_select(filling, 1).eq(1), filling.eq(~filling)]
        with m.If(loops.ends_channel):
            m.d.sync += [full.bit_select(using, 1).eq(0), using.eq(~using)]
        pipe.put(skip_weight=loops.channel.skip_weight, advance=loops.is_listed & (loops.entry != 0))
        weight = buffer.read(pipe, Cat(loops.entry[:bits], using)).as_signed()
        pipe.step(weight=Mux(pipe.is_own, pipe.skip_weight, weight), adds=pipe.is_own | pipe.is_listed)

    def _locate(self, m: Module, pipe: Pipe) -> None:
        """From steps through a channel's inputs to an address, and the neighbour that holds it."""
        index = Signal(
            range(CHANNEL_STEP * (max(each.segments for each in self._program.steps) + 1)), reset_less=True
        )
        m.d.sync += index.eq(Mux(pipe.is_first, CHANNEL_STEP, index + pipe.advance))  # after its own segment
        pipe.step()
        is_own = pipe.is_own
        pipe.step(
            segment=pipe.first_segment + Mux(is_own, 0, index[_GROUP_BITS:]),
            offset=Mux(is_own, pipe.output, index[:_GROUP_BITS]),
        )
        segment = read_record(m, pipe, "segments", self._program.segments, pipe.segment)
        own_bands = register(m, segment.bands, "own_bands", when=pipe.is_first)
        pipe.step(
            address=((segment.address << _GROUP_BITS) + pipe.offset)[: bits_for(self._program.engine.depth)],
            down=segment.down,
            across=Mux(pipe.adds, segment.across, NOTHING),
            bands=segment.bands,
        )
        pipe.put(own_bands=own_bands)

    def _finish(self, m: Module, pipe: Pipe, loops: Sequencer, total: Value) -> list[Value]:
        """One sum a cycle gets its bias and its gain: the engine's one multiplication for each output."""
        engine, step, starts = self._program.engine, loops.step, pipe.is_last
        bias, multiplier, address = (
            register(m, register(m, each, "pending", when=loops.is_last), "finishing", when=starts)
            for each in (loops.channel.bias, loops.channel.multiplier, loops.out_address)
        )
        bands, is_running = register(m, pipe.own_bands, "bands", when=starts), Signal()
        column = count(m, engine.columns, is_running, "column")
        band = count(m, engine.bands, is_running & column.last, "band")
        m.d.sync += is_running.eq(starts | (is_running & ~(column.last & band.last)))

        out = Pipe(m, is_running, band=band.value, column=column.value)
        out.step((band.value < bands) & (column.value < step.columns), total=total + bias)
        m.d.comb += [self.sums.valid.eq(out.valid & step.is_head), self.sums.payload.sum.eq(out.total)]
        shifts = range(max(each.shift for each in self._program.steps) + 1)
        out.step(~step.is_head, shifted=Value.cast(Array(out.total >> n for n in shifts)[step.shift]))
        shifted = out.shifted
        rectified = Mux(shifted < 0, 0, Mux(shifted[16:].any(), 0xFFFF, shifted.as_unsigned()[:16]))
        out.multiply("product", rectified, multiplier)
        scaled = out.product[16:]
        out.step(
            activation=Mux(scaled[ACTIVATION_BITS:].any(), MAX_DENSE_ACTIVATION, scaled[:ACTIVATION_BITS])
        )
        return [out.valid, out.band, out.column, address, out.activation]

    def _load(self, m: Module, loops: Sequencer) -> list[Value]:
        engine, step, port = self._program.engine, loops.step, self.activations
        run = LEVEL_STEP // BLOCK * self._program.widths[0]  # activations of one row, in one lane
        m.d.comb += port.ready.eq(loops.is_loading)
        taken = port.valid & port.ready
        offset = count(m, run, taken, "offset")
        ends = {name: Signal(name=f"last_{name}") for name in ("column", "band_row", "row")}
        ends_run = taken & offset.last
        ends_row = ends_run & ends["column"]
        column = position(m, engine.columns, ends_run, ends["column"], "load_column")
        rows = max(each.load_rows for each in self._program.steps)
        row = position(m, rows, ends_row, ends["row"], "load_row")
        band_row = position(m, rows + 4, ends_row, ends["band_row"] | ends["row"], "band_row")
        band = position(
            m, engine.bands, ends_row & (ends["band_row"] | ends["row"]), ends["row"], "load_band"
        )
        m.d.sync += [
            ends["column"].eq(column + 1 == step.columns),
            ends["band_row"].eq(band_row + 1 == step.band_rows),
            ends["row"].eq(row + 1 == step.load_rows),
        ]
        m.d.comb += loops.is_loaded.eq(ends_row & ends["row"])
        address = sum(band_row << bit for bit in range(run.bit_length()) if run >> bit & 1) + offset.value
        return [register(m, each, "loading") for each in (taken, band, column, address, port.payload.value)]
