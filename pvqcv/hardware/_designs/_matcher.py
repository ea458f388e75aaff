"""The search of the paper's fig. 7: the stored PVQ descriptor that best matches a query (eq. 20)."""

from typing import Any

from amaranth import Module, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from pvqcv.detection._internal import SCALE_BITS

from ..layouts._layout import ID_BITS, dot_bits
from ._dot import load_stream, pulse_layout, registered, replicated_dot, weight_memory
from ._pipe import Pipe, position, valid_only


def match_stream(k: int) -> Any:
    return valid_only(id=ID_BITS, similarity=signed(dot_bits(k) + 1 + SCALE_BITS))


class Matcher(wiring.Component):
    """`load` writes the query. Descriptors then pass at one a cycle, with `alpha` = 1 / |y| in Q15.

    After the `last` comes the number of the first best one. The paper's register starts at zero; this one
    starts with the first descriptor, so that there is an answer when every similarity is negative.
    """

    def __init__(self, n: int, k: int) -> None:
        self._n, self._k = n, k
        super().__init__(
            {
                "load": In(load_stream(n)),
                "vector": In(
                    valid_only(pulses=data.ArrayLayout(pulse_layout(n), k), alpha=SCALE_BITS, last=1)
                ),
                "result": Out(match_stream(k)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        load, item = registered(m, self.load), self.vector.payload
        copies = [weight_memory(m, f"copy{i}_", [0] * self._n, load) for i in range(self._k)]
        p = Pipe(m, self.vector.valid, pulses=item.pulses, alpha=item.alpha, last=item.last)
        dot = replicated_dot(m, p, copies)
        p.multiply("similarity", dot, p.alpha)
        p.step()

        best = Signal.like(self.result.payload.similarity, name="best", reset_less=True)
        best_id, first = Signal(ID_BITS, reset_less=True), Signal(init=1)
        similarity, last = p.similarity[: len(best)].as_signed(), p.last
        number = position(m, 1 << ID_BITS, p.valid, last, "number")
        with m.If(p.valid):
            m.d.sync += first.eq(last)
            with m.If(first | (similarity > best)):
                m.d.sync += [best.eq(similarity), best_id.eq(number)]
        p.step(keep=last)
        p.send(self.result, id=best_id, similarity=best)
        return m
