"""The engine's loops: over steps, their output channels, a lane's cells, and each channel's list."""

from typing import Any

from amaranth import Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data

from .._designs._pipe import Pipe, lookup, register
from ._program import CHANNEL_CYCLES, PIPELINE_CYCLES, SETUP_CYCLES, Program
from ._tables import packed, read_record, record_layout


class Sequencer:
    """Issues one operation a cycle: `own` ones on the cell's own place, of which the first clears, and then
    one for each entry of the list.

    Attributes are signals. `step` and `channel` are the records of `_program.py`. The engine drives
    `is_loaded`, `has_weights` and `may_start`.
    """

    def __init__(self, m: Module, program: Program) -> None:
        steps, engine = program.steps, program.engine
        self.is_loaded, self.has_weights, self.may_start = Signal(), Signal(init=1), Signal(init=1)
        self.is_loading, self.starts_channel, self.ends_channel = Signal(), Signal(), Signal()
        self.is_own, self.is_listed, self.is_first, self.is_last = (Signal(name=name) for name in "olfe")
        self.output = Signal(range(max(step.channels for step in steps) + 1))
        self.entry = Signal(range(max(engine.codes, 2)))
        self.first_segment = Signal(range(engine.segments + 1))
        self.out_address = Signal(range(engine.depth))

        self._number, self._record = Signal(range(len(steps))), Signal(range(engine.channels + 1))
        layout = record_layout(steps)
        self.step: Any = data.View(layout, register(m, lookup(packed(steps, layout), self._number), "step"))
        self.channel = read_record(m, Pipe(m, Const(1)), "channels", program.channels, self._record)
        self._loops(m, program)

    def _loops(self, m: Module, program: Program) -> None:
        step, channel = self.step, self.channel
        # A state ends once the timer is negative, so it is set to two less than the state's cycles.
        longest = max(
            program.lanes + PIPELINE_CYCLES, *(program.own_cycles(c) + c.length for c in program.channels)
        )
        timer = Signal(signed(longest.bit_length() + 1), init=SETUP_CYCLES - 2)
        own_time = register(m, (2 if program.multiplies else 1 + channel.skip_weight) - Const(2), "own_time")
        list_time, rest_time = (
            register(m, channel.length - 2, "list_time"),
            register(m, step.rest - 2, "rest_time"),
        )
        cell, list_start = Signal(range(max(each.cells for each in program.steps))), Signal.like(self.entry)
        is_last_cell = register(m, cell + 1 == step.cells, "is_last_cell")
        is_last_output = register(m, self.output + 1 == step.channels, "is_last_output")
        is_over = timer[-1]
        m.d.sync += [timer.eq(Mux(is_over, timer, timer - 1)), self.is_first.eq(0)]

        def go(state: str, time: Value | int) -> None:
            m.next = state
            m.d.sync += [timer.eq(time), self.is_first.eq(state == "own")]

        with m.FSM():
            with m.State("setup"), m.If(is_over):
                with m.If(step.load_rows != 0):
                    m.d.sync += [self._record.eq(0), list_start.eq(0), self.is_loading.eq(1)]
                    m.next = "load"
                with m.Else():
                    go("channel", CHANNEL_CYCLES - 2)
            with m.State("load"), m.If(self.is_loaded):
                m.d.sync += self.is_loading.eq(0)
                go("channel", CHANNEL_CYCLES - 2)
            with m.State("channel"):
                m.d.sync += [
                    cell.eq(0),
                    self.first_segment.eq(step.first_segment),
                    self.out_address.eq(step.out_address + self.output),
                ]
                with m.If(is_over & self.has_weights & self.may_start):
                    m.d.comb += self.starts_channel.eq(1)
                    go("own", own_time)
            with m.State("own"):
                m.d.comb += self.is_own.eq(1)
                m.d.sync += self.entry.eq(0 if program.multiplies else list_start)
                with m.If(is_over):
                    go("list", list_time)
            with m.State("list"):
                m.d.comb += [self.is_listed.eq(1), self.is_last.eq(is_over)]
                m.d.sync += self.entry.eq(self.entry + 1)
                with m.If(is_over):
                    go("rest", rest_time)
            with m.State("rest"), m.If(is_over):
                m.d.sync += [
                    cell.eq(cell + 1),
                    self.first_segment.eq(self.first_segment + step.segments),
                    self.out_address.eq(self.out_address + step.channels),
                ]
                with m.If(~is_last_cell):
                    go("own", own_time)
                with m.Else():
                    m.d.comb += self.ends_channel.eq(1)
                    m.d.sync += [
                        self._record.eq(self._record + 1),
                        list_start.eq(self.entry),
                        self.output.eq(Mux(is_last_output, 0, self.output + 1)),
                    ]
                    with m.If(is_last_output):
                        go("drain", program.lanes + PIPELINE_CYCLES - 2)
                    with m.Else():
                        go("channel", CHANNEL_CYCLES - 2)
            with m.State("drain"), m.If(is_over):
                m.d.sync += self._number.eq(Mux(self._number == len(program.steps) - 1, 0, self._number + 1))
                go("setup", SETUP_CYCLES - 2)
