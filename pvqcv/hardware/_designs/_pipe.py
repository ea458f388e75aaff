"""Pipelines and counters.

No pipeline here ever stalls, so no enable signal has to cross the chip in one cycle. Work is held back
only where it starts, while the queue at the far end lacks room for all that is on its way.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring

ENDS = data.StructLayout({"row": 1, "frame": 1})  # set on the last item of a row, and of a frame


def ready_valid(**fields: Any) -> stream.Signature:
    """A stream with `valid` and `ready`."""
    return stream.Signature(data.StructLayout(fields))


def valid_only(**fields: Any) -> wiring.Signature:
    """A stream that cannot be held back."""
    return wiring.Signature({"payload": wiring.Out(data.StructLayout(fields)), "valid": wiring.Out(1)})


def register(m: Module, value: Value, name: str, *, when: Value | int = 1) -> Signal:
    """A copy of `value`, one cycle later. Data needs no reset."""
    copy = Signal.like(value, name=name, reset_less=True)
    with m.If(when):
        m.d.sync += copy.eq(value)
    return copy


def lookup(values: Sequence[int], index: Value) -> Value:
    """A small table of numbers that are not negative, in logic."""
    return Value.cast(Array(Const(value, max(max(values).bit_length(), 1)) for value in values)[index])


class Pipe:
    """Named values that move down a pipeline. Reading one delays it to the present stage.

    So do not read one first inside `m.If`: its new registers would follow the condition.
    """

    def __init__(self, m: Module, valid: Value, **values: Value) -> None:
        self._m = m
        self.stage = 0
        self._values = {name: (value, 0) for name, value in values.items()}
        self.valid = valid

    def __getattr__(self, name: str) -> Any:
        value, stage = self._values[name]
        for later in range(stage + 1, self.stage + 1):
            value = register(self._m, value, f"{name}_{later}")
        self._values[name] = value, self.stage
        return value

    def put(self, **values: Value) -> None:
        """Name values of the present stage."""
        self._values |= {name: (value, self.stage) for name, value in values.items()}

    def step(self, keep: Value | int = 1, **values: Value) -> None:
        """Go one cycle on, with these new values. An item is dropped unless `keep`."""
        self.put(**values)
        self.stage += 1
        valid = Signal(name=f"valid_{self.stage}")
        self._m.d.sync += valid.eq(self.valid & keep)
        self.valid = valid

    def wait(self, cycles: int) -> None:
        for _ in range(cycles):
            self.step()

    def step_all(self, name: str, values: Sequence[Value]) -> list[Signal]:
        """Go one cycle on, with a list of values that the next stage uses up."""
        self.step()
        return [register(self._m, value, f"{name}{i}_{self.stage}") for i, value in enumerate(values)]

    def multiply(self, name: str, a: Value, b: Value) -> None:
        """Registers on both sides let the placer reach a DSP block."""
        a, b = self.step_all(name, [a, b])
        self.step(**{name: a * b})

    def add_up(self, terms: Sequence[Value]) -> Value:
        """A tree of adders, one level a cycle."""
        while len(terms) > 1:
            pairs = [a + b for a, b in zip(terms[::2], terms[1::2], strict=False)]
            terms = self.step_all("sum", [*pairs, *terms[2 * len(pairs) :]])
        return terms[0]

    def send(self, port: Any, **fields: Value) -> None:
        self._m.d.comb += port.valid.eq(self.valid)
        self._m.d.comb += [port.payload[name].eq(value) for name, value in fields.items()]


class Count(NamedTuple):
    value: Signal
    last: Signal


def count(m: Module, length: int, advance: Value, name: str) -> Count:
    """Count from 0 to length - 1, and round again."""
    value, last = Signal(range(max(length, 2)), name=name), Signal(init=length == 1, name=f"{name}_last")
    if length > 1:
        with m.If(advance):
            m.d.sync += [value.eq(Mux(last, 0, value + 1)), last.eq(value == length - 2)]
    return Count(value, last)


def position(m: Module, length: int, advance: Value, end: Value, name: str) -> Signal:
    """Count items, and start again after the one that has `end`."""
    value = Signal(range(max(length, 2)), name=name)
    with m.If(advance):
        m.d.sync += value.eq(Mux(end, 0, value + 1))
    return value


def after(m: Module, items: int, advance: Value, end: Value, name: str) -> Value:
    """Whether so many items have passed since the last one that had `end`."""
    seen = Signal(items, name=name)
    with m.If(advance):
        m.d.sync += seen.eq(Mux(end, 0, Cat(1, seen)))
    return Cat(1, seen)[-1]


def burst(m: Module, cycles: int, may_start: Value, name: str) -> tuple[Signal, Count]:
    """Run for so many cycles whenever allowed, and rest for one between runs."""
    running = Signal(name=f"{name}_running")
    step = count(m, cycles, running, name)
    m.d.sync += running.eq(Mux(running, ~step.last, may_start))
    return running, step
