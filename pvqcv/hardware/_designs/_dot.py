"""The dot-product units of the paper's figs. 3 and 4, and the parallel multiply-accumulate unit.

Each starts with the weights that it is given, and `load` replaces them one at a time.
"""

from collections.abc import Sequence
from typing import Any

from amaranth import Array, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from pvqcv.detection._internal import SCALE_BITS

from ..layouts._layout import FEATURE_BITS, SERIAL_FRACTION, WEIGHT_BITS, dot_bits
from ..layouts._memories import Memory, bits_for
from ._pipe import Pipe, burst, count, register, valid_only
from ._storage import Ram

WEIGHT = signed(WEIGHT_BITS)


def pulse_layout(n: int) -> data.StructLayout:
    return data.StructLayout({"index": range(n), "negative": 1})


def load_stream(n: int) -> Any:
    return valid_only(index=range(n), weight=WEIGHT)


def registered(m: Module, load: Any) -> Any:
    p = Pipe(m, load.valid)
    p.step(index=load.payload.index, weight=load.payload.weight)
    return p


def weight_memory(m: Module, name: str, weights: Sequence[int], load: Pipe) -> Ram:
    ram = Ram(m, name, Memory(len(weights), WEIGHT_BITS, in_blocks=False), [w & 0xFF for w in weights])
    ram.write(load.valid, load.index, load.weight)
    return ram


def _weight_registers(m: Module, weights: Sequence[int], load: Pipe) -> list[Signal]:
    registers = [Signal(WEIGHT, name=f"weight{i}", init=w, reset_less=True) for i, w in enumerate(weights)]
    for index, weight in enumerate(registers):
        m.d.sync += weight.eq(Mux(load.valid & (load.index == index), load.weight, weight))
    return registers


def _with_sign(weight: Value, negative: Value) -> Value:
    return ((weight ^ negative.replicate(WEIGHT_BITS).as_signed()) + negative)[: WEIGHT_BITS + 1].as_signed()


def _add_signed(m: Module, p: Pipe, picked: Sequence[Value]) -> Value:
    terms = [_with_sign(weight, pulse.negative) for weight, pulse in zip(picked, p.pulses, strict=True)]
    return p.add_up(p.step_all("term", terms))


def replicated_dot(m: Module, p: Pipe, copies: Sequence[Ram], page: Value | None = None) -> Value:
    """Fig. 4b: each of the pipe's `pulses` reads a copy of the weights of its own."""
    picked = []
    for ram, pulse in zip(copies, p.pulses, strict=True):
        address = pulse.index if page is None else pulse.index | page.shift_left(len(pulse.index))
        picked.append(ram.read(Pipe(m, p.valid), address).as_signed())
    p.step()
    return _add_signed(m, p, picked)


class _Unit(wiring.Component):
    def __init__(self, weights: Sequence[int], k: int, vector: Any, result_bits: int) -> None:
        self._weights, self._k = weights, k
        ports = {"load": In(load_stream(len(weights))), "vector": In(vector)}
        super().__init__(ports | {"result": Out(valid_only(dot=signed(result_bits)))})


class SerialMac(_Unit):
    """Fig. 3a: one element a cycle, so N cycles."""

    def __init__(self, weights: Sequence[int], k: int) -> None:
        super().__init__(weights, k, valid_only(value=FEATURE_BITS), _mac_bits(len(weights)))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        ram = weight_memory(m, "weights", self._weights, registered(m, self.load))
        place = count(m, len(self._weights), self.vector.valid, "place")
        p = Pipe(m, self.vector.valid, value=self.vector.payload.value, last=place.last)
        weight = ram.read(p, place.value).as_signed()
        p.multiply("product", weight, p.value)
        p.send(self.result, dot=_accumulate(m, p, p.product, len(self.result.payload.dot)))
        return m


def _mac_bits(n: int) -> int:
    return WEIGHT_BITS + FEATURE_BITS + bits_for(n)


def _accumulate(m: Module, p: Pipe, term: Value, bits: int) -> Value:
    """Sum the items up to one that is `last`, and leave only that one in the pipe."""
    partial, last = Signal(signed(bits)), p.last
    total = (partial + term)[:bits].as_signed()
    with m.If(p.valid):
        m.d.sync += partial.eq(Mux(last, 0, total))
    p.step(keep=last, total=total)
    return p.total


class SerialPvq(_Unit):
    """Fig. 3b: one pulse a cycle, then serial multipliers for `alpha` and `gain`, which are Q15.

    They count on a vector's last pulse, and the result has 8 fraction bits. A multiplier takes 16 cycles,
    so vectors must end at least that far apart.
    """

    def __init__(self, weights: Sequence[int], k: int) -> None:
        vector = valid_only(pulse=pulse_layout(len(weights)), alpha=SCALE_BITS, gain=SCALE_BITS)
        super().__init__(weights, k, vector, dot_bits(k) + 1 + SERIAL_FRACTION)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        ram = weight_memory(m, "weights", self._weights, registered(m, self.load))
        item = self.vector.payload
        last = count(m, self._k, self.vector.valid, "pulse").last
        p = Pipe(m, self.vector.valid, negative=item.pulse.negative, last=last)
        alpha = register(m, item.alpha, "alpha", when=p.valid & last)
        gain = register(m, item.gain, "gain", when=p.valid & last)
        weight = ram.read(p, item.pulse.index).as_signed()
        p.step(term=_with_sign(weight, p.negative))
        dot = _accumulate(m, p, p.term, dot_bits(self._k) + 1)
        done, scaled = _serial_multiply(m, p.valid, dot.shift_left(SERIAL_FRACTION), alpha, "by_alpha")
        done, scaled = _serial_multiply(
            m, done, scaled, register(m, gain, "next_gain", when=p.valid), "by_gain"
        )
        Pipe(m, done).send(self.result, dot=scaled)
        return m


def _serial_multiply(m: Module, start: Value, value: Value, factor: Value, name: str) -> tuple[Value, Value]:
    """value * factor >> 15, by shifting and adding."""
    running, step = burst(m, SCALE_BITS, start, name)
    held = register(m, value, f"{name}_value", when=~running)
    digits = Signal.like(factor, name=f"{name}_digits", reset_less=True)
    product = Signal.like(held, name=f"{name}_product", reset_less=True)
    done = Signal(name=f"{name}_done")
    m.d.sync += digits.eq(Mux(running, digits[1:], factor))
    m.d.sync += product.eq(Mux(running, Mux(digits[0], product + held, product).shift_right(1), 0))
    m.d.sync += done.eq(running & step.last)
    return done, product


class _ParallelPvq(_Unit):
    def __init__(self, weights: Sequence[int], k: int) -> None:
        vector = valid_only(pulses=data.ArrayLayout(pulse_layout(len(weights)), k))
        super().__init__(weights, k, vector, dot_bits(k) + 1)


class Crossbar(_ParallelPvq):
    """Fig. 4a: K multiplexers pick from N registers. One dot product a cycle, before its scale."""

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        weights = _weight_registers(m, self._weights, registered(m, self.load))
        p = Pipe(m, self.vector.valid, pulses=self.vector.payload.pulses)
        # Two cycles: one of each eight, and then one of those.
        eights = [Array(weights[start : start + 8]) for start in range(0, len(weights), 8)]
        near = [[register(m, Value.cast(e[pulse.index[:3]]), "near") for e in eights] for pulse in p.pulses]
        p.step()
        picked = [Value.cast(Array(row)[pulse.index[3:]]) for row, pulse in zip(near, p.pulses, strict=True)]
        p.send(self.result, dot=_add_signed(m, p, p.step_all("picked", picked)))
        return m


class Replicated(_ParallelPvq):
    """Fig. 4b: K small memories each hold the weights. One dot product a cycle, before its scale."""

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        load = registered(m, self.load)
        copies = [weight_memory(m, f"copy{i}_", self._weights, load) for i in range(self._k)]
        p = Pipe(m, self.vector.valid, pulses=self.vector.payload.pulses)
        p.send(self.result, dot=replicated_dot(m, p, copies))
        return m


class ParallelMac(_Unit):
    """N multipliers and a tree of adders. One dot product a cycle."""

    def __init__(self, weights: Sequence[int], k: int) -> None:
        vector = valid_only(values=data.ArrayLayout(FEATURE_BITS, len(weights)))
        super().__init__(weights, k, vector, _mac_bits(len(weights)))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        weights = _weight_registers(m, self._weights, registered(m, self.load))
        p = Pipe(m, self.vector.valid)
        values = p.step_all("value", list(self.vector.payload.values))
        products = p.step_all("product", [w * x for w, x in zip(weights, values, strict=True)])
        p.send(self.result, dot=p.add_up(products))
        return m
