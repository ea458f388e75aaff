"""The grid of lanes. Each has a memory of activations, and one sum."""

from typing import Any

from amaranth import Array, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import memory

from pvqcv.detection._internal import MAX_DENSE_ACTIVATION

from .._designs._pipe import Pipe, register
from ._program import Engine

ACTIVATION_BITS = MAX_DENSE_ACTIVATION.bit_length()
NOTHING = 3  # as `across`: no lane


class Lanes:
    def __init__(self, m: Module, engine: Engine) -> None:
        self._m, self._engine = m, engine
        self._memories = {}
        for band in range(engine.bands):
            for column in range(engine.columns):
                attributes = {"ram_style": "block", "no_rw_check": 1}
                maps = memory.Memory(shape=ACTIVATION_BITS, depth=engine.depth, init=[], attrs=attributes)
                m.submodules[f"maps{band}_{column}"] = self._memories[band, column] = maps

    def _copies(self, value: Value, name: str) -> list[Signal]:
        """A cycle later, once for each band: one register could not reach the whole chip in time."""
        return [register(self._m, value, f"band_copy{band}_{name}") for band in range(self._engine.bands)]

    def write(self, enable: Value, band: Value, column: Value, address: Value, activation: Value) -> None:
        addresses, activations = self._copies(address, "place"), self._copies(activation, "activation")
        for (b, c), maps in self._memories.items():
            port, chosen = (
                maps.write_port(),
                register(self._m, enable & (band == b) & (column == c), f"write{b}_{c}"),
            )
            self._m.d.comb += [port.en.eq(chosen), port.addr.eq(addresses[b]), port.data.eq(activations[b])]

    def accumulate(self, pipe: Pipe, columns: Value) -> Value:
        """The pipe has an `address`, a `down`, `across` and `bands`, and `negative` or a `weight`.

        `is_first` clears the sums. Gives the head of a shift register: once `is_last` is seen at
        the pipe's new stage, the lanes' sums appear there one a cycle, from the next cycle on.
        """
        m, engine, zero = self._m, self._engine, Const(0, ACTIVATION_BITS)
        addresses, ports = self._copies(pipe.address, "address"), {}
        for (band, column), maps in self._memories.items():
            ports[band, column] = maps.read_port()
            m.d.comb += ports[band, column].addr.eq(addresses[band])
        pipe.step()
        inside = {(b, c): register(m, (b < pipe.bands) & (c < columns), f"inside{b}_{c}") for b, c in ports}
        pipe.step()
        values = {at: register(m, Mux(inside[at], port.data, 0), "read") for at, port in ports.items()}
        down = self._copies(pipe.down, "down")
        pipe.step()
        values = {
            (b, c): register(
                m, Value.cast(Array(values.get((b + d, c), zero) for d in (-1, 0, 1, 1))[down[b]]), "tap"
            )
            for b, c in ports
        }
        across = self._copies(pipe.across, "across")
        negative = [] if engine.multiplies else self._copies(pipe.negative, "negative")
        pipe.step()
        terms: dict[tuple[int, int], Any] = {}
        for b, c in ports:
            value = Value.cast(Array([*(values.get((b, c + d), zero) for d in (-1, 0, 1)), zero])[across[b]])
            terms[b, c] = register(m, value ^ -negative[b] if negative else value, "term")
        if engine.multiplies:
            weights = self._copies(pipe.weight, "weight")
            # Registers on both sides let the placer reach the two rows of DSP blocks.
            factors = {
                (b, c): (register(m, term, "factor"), register(m, weights[b], f"band_copy{b}_{c}_weight"))
                for (b, c), term in terms.items()
            }
            pipe.wait(3)
            terms = {at: register(m, register(m, a * b, "product"), "term") for at, (a, b) in factors.items()}
        clear = self._copies(pipe.is_first, "clear")
        pipe.step()
        capture = self._copies(pipe.is_last, "capture")
        pipe.step()
        return self._sums(terms, clear, capture)

    def _sums(self, terms: dict[tuple[int, int], Any], clear: list[Signal], capture: list[Signal]) -> Value:
        following: Value = Const(0)
        for (band, column), term in reversed(terms.items()):
            total = Signal(signed(self._engine.sum_bits), name=f"sum{band}_{column}", reset_less=True)
            self._m.d.sync += total.eq(Mux(clear[band], 0, total + term))
            following = register(self._m, Mux(capture[band], total, following), f"held{band}_{column}")
        return following
