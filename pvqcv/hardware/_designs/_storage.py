"""Memories and queues, with the registers that block RAM needs to run fast."""

from collections.abc import Sequence

from amaranth import Array, Module, Signal, Value
from amaranth.lib import fifo, memory

from ..layouts._memories import Memory, bits_for
from ._pipe import Pipe, register


class Ram:
    """One read port and at most one write port. No design reads a word in the cycle that writes it."""

    def __init__(self, m: Module, name: str, size: Memory, init: Sequence[int] = ()) -> None:
        self._m, self._name, self._size = m, name, size
        # Banks are joined here, after a register. Synthesis would join them before it.
        words = size.tiling()[1] if size.in_blocks else size.depth
        self._bank_bits = bits_for(words)
        attributes = {"ram_style": "block", "no_rw_check": 1} if size.in_blocks else {}
        self._banks = [
            memory.Memory(
                shape=size.width,
                depth=max(min(words, size.depth - start), 2),
                init=init[start : start + words],
                attrs=attributes,
            )
            for start in range(0, size.depth, words)
        ]
        for number, bank in enumerate(self._banks):
            m.submodules[f"{name}{number}"] = bank

    def read(self, pipe: Pipe, address: Value) -> Value:
        """Move the pipe on until the word is there."""
        ports = [bank.read_port(domain="sync" if self._size.in_blocks else "comb") for bank in self._banks]
        self._m.d.comb += [port.addr.eq(address) for port in ports]
        pipe.put(bank=address[self._bank_bits :])
        pipe.wait(self._size.in_blocks)
        words = pipe.step_all(self._name, [port.data for port in ports])
        if len(words) > 1:
            words = pipe.step_all(self._name, [Value.cast(Array(words)[pipe.bank])])
        return words[0]

    def write(self, enable: Value, address: Value, word: Value) -> None:
        for number, bank in enumerate(self._banks):
            port = bank.write_port()
            chosen = address[self._bank_bits :] == number if len(self._banks) > 1 else 1
            self._m.d.comb += [port.en.eq(enable & chosen), port.addr.eq(address), port.data.eq(word)]


def queue(m: Module, name: str, depth: int, push: Value, word: Value) -> fifo.SyncFIFO:
    """A small FIFO in LUTs, whose first word can be read at once."""
    m.submodules[name] = words = fifo.SyncFIFO(width=len(word), depth=depth)
    m.d.comb += [words.w_en.eq(push), words.w_data.eq(word)]
    return words


class Fifo:
    """A FIFO whose depth is a power of two. Its flags lag by two cycles.

    `has_room` promises space for `slack` words, and `has_batch` that `batch` words can be taken.
    """

    def __init__(self, m: Module, name: str, size: Memory, *, slack: int, batch: int = 1) -> None:
        self._m = m
        self._ram = Ram(m, name, size)
        self._head = Signal(range(size.depth), name=f"{name}_head")
        self._tail = Signal(range(size.depth), name=f"{name}_tail")
        self._pushed, self._popped = Signal(name=f"{name}_pushed"), Signal(name=f"{name}_popped")
        level = Signal(range(size.depth + 1), name=f"{name}_level")
        with m.If(self._pushed != self._popped):
            m.d.sync += level.eq(level + (self._popped.replicate(len(level)) | 1))
        self.has_room, self.has_batch = Signal(name=f"{name}_has_room"), Signal(name=f"{name}_has_batch")
        m.d.sync += [self.has_room.eq(level <= size.depth - slack), self.has_batch.eq(level >= batch)]

    def push(self, enable: Value, word: Value) -> None:
        self._m.d.sync += self._pushed.eq(enable)
        self._ram.write(self._pushed, self._tail, register(self._m, word, "pushed_word"))
        with self._m.If(self._pushed):
            self._m.d.sync += self._tail.eq(self._tail + 1)

    def pop(self, pipe: Pipe, enable: Value) -> Value:
        """Move the pipe on until the word is there."""
        self._m.d.comb += self._popped.eq(enable)
        with self._m.If(enable):
            self._m.d.sync += self._head.eq(self._head + 1)
        return self._ram.read(pipe, self._head)
