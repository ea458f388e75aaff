"""Read-only tables in block RAM."""

from collections.abc import Sequence
from typing import Any

from amaranth import Array, Module, Shape, Value
from amaranth.lib import data, memory

from .._designs._pipe import Pipe
from ..layouts._memories import Memory, bits_for

_FAN_IN_BITS = 2  # four banks are joined in a cycle


def record_layout(records: Sequence[Any]) -> data.StructLayout:
    """For named tuples of integers: each field is as wide as its values need."""
    columns = zip(records[0]._fields, zip(*records, strict=True), strict=True)
    return data.StructLayout(
        {name: Shape.cast(range(min(0, *each), max(1, *each) + 1)) for name, each in columns}
    )


def packed(records: Sequence[Any], layout: data.StructLayout) -> list[int]:
    return [layout.const(each._asdict()).as_bits() for each in records]


def read_table(m: Module, pipe: Pipe, name: str, words: Sequence[int], width: int, address: Value) -> Value:
    """Move the pipe on until the word is there. Many banks lie far apart, so they are joined by a tree."""
    depth = Memory(len(words), width).tiling()[1]
    pipe.step(table_address=address)
    outputs = []
    for start in range(0, len(words), depth):
        part = words[start : start + depth]
        bank = memory.Memory(shape=width, depth=max(len(part), 2), init=part, attrs={"ram_style": "block"})
        m.submodules[f"{name}{start // depth}"] = bank
        port = bank.read_port()
        m.d.comb += port.addr.eq(pipe.table_address)
        outputs.append(port.data)
    pipe.step(bank=pipe.table_address[bits_for(depth) :])
    outputs = pipe.step_all(name, outputs)
    while len(outputs) > 1:
        groups = [outputs[i : i + (1 << _FAN_IN_BITS)] for i in range(0, len(outputs), 1 << _FAN_IN_BITS)]
        bank = pipe.bank
        pipe.put(bank=bank[_FAN_IN_BITS:])
        outputs = pipe.step_all(name, [Value.cast(Array(each)[bank[:_FAN_IN_BITS]]) for each in groups])
    return outputs[0]


def read_record(m: Module, pipe: Pipe, name: str, records: Sequence[Any], address: Value) -> Any:
    layout = record_layout(records)
    return data.View(layout, read_table(m, pipe, name, packed(records, layout), layout.size, address))
