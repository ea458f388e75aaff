"""Ports with a wire for each field, and an arbiter for them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from amaranth import Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..layouts._pyramid_layout import WORD_BITS


def channel(**fields: Any) -> wiring.Signature:
    """An item moves in a cycle in which `valid` and `ready` are both high."""
    return wiring.Signature({"valid": Out(1), "ready": In(1)} | {name: Out(s) for name, s in fields.items()})


def frame_buffer_ports(address_bits: int, longest_burst: int, readers: int) -> dict[str, wiring.Member]:
    pipeline = range(max(readers, 2))
    data = {"valid": Out(1), "word": Out(WORD_BITS), "last": Out(1), "pipeline": Out(pipeline)}
    return {
        "writes": Out(channel(address=address_bits, word=WORD_BITS)),
        "reads": Out(channel(address=address_bits, words=range(longest_burst + 1), pipeline=pipeline)),
        "data": In(wiring.Signature(data)),
    }


class Source(NamedTuple):
    valid: Value
    ready: Value
    fields: dict[str, Any]

    @classmethod
    def of(cls, port: Any, **changes: Any) -> "Source":
        names = [name for name in port.signature.members if name not in ("valid", "ready")]
        return cls(port.valid, port.ready, {name: getattr(port, name) for name in names} | changes)


def arbitrate(m: Module, sources: Sequence[Source], sink: Any) -> None:
    """The first source that has an item wins. One moves every other cycle, so `ready` passes no logic."""
    for number, source in enumerate(sources):
        with m.Elif(source.valid & ~sink.valid) if number else m.If(source.valid & ~sink.valid):
            m.d.comb += source.ready.eq(1)
            m.d.sync += sink.valid.eq(1)
    with m.Elif(sink.ready):
        m.d.sync += sink.valid.eq(0)

    with m.If(~sink.valid):
        for number, source in reversed(list(enumerate(sources))):
            with m.If(source.valid | (number == len(sources) - 1)):
                m.d.sync += [getattr(sink, name).eq(value) for name, value in source.fields.items()]
