"""The convolver of the paper's fig. 6: eq. 15 over four PVQ blocks, each by eq. 14."""

from typing import Any

from amaranth import Array, Cat, Module, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..layouts._layout import ALPHA_BITS, ALPHA_FRACTION, DC_BITS, OVERLAPPED, dot_bits
from ..layouts._memories import bits_for
from ._dot import WEIGHT, pulse_layout, replicated_dot, weight_memory
from ._pipe import Pipe, valid_only


def block_layout(n: int, k: int) -> data.StructLayout:
    return data.StructLayout(
        {"pulses": data.ArrayLayout(pulse_layout(n), k), "alpha": ALPHA_BITS, "dc": DC_BITS}
    )


def kernel_stream(n: int) -> Any:
    return valid_only(index=range(n + 1), weight=WEIGHT, block=range(OVERLAPPED), bank=1)


def output_stream(k: int) -> Any:
    return valid_only(output=signed(dot_bits(k) + ALPHA_BITS + 4))


class Convolver(wiring.Component):
    """One output a cycle, with 4 fraction bits like `alpha`, which is a block's gain / |y|.

    A block has a DC term and n AC coefficients. `load` writes the transformed kernel of one block, with the
    DC weight at index n. There are two banks, so that one is loaded while the other is in use.
    """

    def __init__(self, n: int, k: int) -> None:
        self._n, self._k = n, k
        super().__init__(
            {
                "load": In(kernel_stream(n)),
                "vector": In(valid_only(blocks=data.ArrayLayout(block_layout(n, k), OVERLAPPED), bank=1)),
                "result": Out(output_stream(k)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        parts = [self._convolve_block(m, number) for number in range(OVERLAPPED)]
        p = parts[0]
        p.send(self.result, output=p.add_up([part.total for part in parts]))
        return m

    def _convolve_block(self, m: Module, number: int) -> Pipe:
        item, index_bits = self.load.payload, bits_for(self._n)
        is_dc, chosen = item.index == self._n, self.load.valid & (item.block == number)
        load = Pipe(m, chosen)
        load.step(keep=~is_dc, index=Cat(item.index[:index_bits], item.bank), weight=item.weight)
        copies = [
            weight_memory(m, f"copy{number}_{i}_", [0] * (2 << index_bits), load) for i in range(self._k)
        ]
        dc_weights = Array(Signal(WEIGHT, name=f"dc_weight{bank}", reset_less=True) for bank in range(2))
        with m.If(chosen & is_dc):
            m.d.sync += dc_weights[item.bank].eq(item.weight)

        block, bank = self.vector.payload.blocks[number], self.vector.payload.bank
        p = Pipe(m, self.vector.valid, pulses=block.pulses, alpha=block.alpha, dc=block.dc)
        p.put(dc_weight=Value.cast(dc_weights[bank]))
        dot = replicated_dot(m, p, copies, bank)
        dot, alpha, dc, dc_weight = p.step_all("factor", [dot, p.alpha, p.dc, p.dc_weight])
        p.step(ac_part=dot * alpha, dc_part=dc * dc_weight)
        p.step(total=p.ac_part + p.dc_part.shift_left(ALPHA_FRACTION))
        return p
