"""A frame that lets any design be routed on real pins, with a register at each of its ports."""

from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out


class Harness(wiring.Component):
    """Wide designs have more inputs than the chip has pins, so a shift register feeds them."""

    def __init__(self, design: wiring.Component) -> None:
        self._design = design
        ports = [(member.flow, Value.cast(port)) for _, member, port in design.signature.flatten(design)]
        self._inputs = Cat(port for flow, port in ports if flow == In)
        self._outputs = Cat(port for flow, port in ports if flow == Out)
        self.flip_flops = len(self._inputs) + len(self._outputs)
        super().__init__({"serial": In(1), "shift": In(1), "outputs": Out(len(self._outputs))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.design = self._design
        chain = Signal(len(self._inputs), reset_less=True)
        held = Signal(len(self._outputs), reset_less=True)
        with m.If(self.shift):  # or synthesis would merge the design's own delays into the chain
            m.d.sync += chain.eq(Cat(self.serial, chain))
        m.d.sync += held.eq(self._outputs)
        m.d.comb += [self._inputs.eq(chain), self.outputs.eq(held)]
        return m
