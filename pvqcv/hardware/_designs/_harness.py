"""A frame that lets any design be routed on real pins, with a register at each of its ports."""

from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

_MAX_PINS = 160


class Harness(wiring.Component):
    """Wide designs have more ports than the chip has pins.

    So a shift register feeds the inputs, and outputs that would not fit share a pin by XOR.
    """

    def __init__(self, design: wiring.Component) -> None:
        self._design = design
        ports = [(member.flow, Value.cast(port)) for _, member, port in design.signature.flatten(design)]
        self._inputs = Cat(port for flow, port in ports if flow == In)
        self._outputs = Cat(port for flow, port in ports if flow == Out)
        self.flip_flops = len(self._inputs) + len(self._outputs)
        self.luts = max(len(self._outputs) - _MAX_PINS, 0)
        super().__init__({"serial": In(1), "shift": In(1), "outputs": Out(len(self._outputs) - self.luts)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.design = self._design
        chain = Signal(len(self._inputs), reset_less=True)
        held = Signal(len(self._outputs), reset_less=True)
        with m.If(self.shift):  # or synthesis would merge the design's own delays into the chain
            m.d.sync += chain.eq(Cat(self.serial, chain))
        m.d.sync += held.eq(self._outputs)
        m.d.comb += [
            self._inputs.eq(chain),
            self.outputs.eq(held[:_MAX_PINS] ^ held[_MAX_PINS:] if self.luts else held),
        ]
        return m
