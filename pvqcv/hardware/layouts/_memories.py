"""How a memory is laid over block RAMs. The designs and the model share this."""

from collections.abc import Sequence
from typing import NamedTuple

Shapes = Sequence[tuple[int, int]]  # the (words, bits) that one block can be set to

ECP5_SHAPES = ((16384, 1), (8192, 2), (4096, 4), (2048, 9), (1024, 18), (512, 36))
_MAX_LUT_RAM_DEPTH = 128


def ceil_div(count: int, size: int) -> int:
    return -(-count // size)


def useful_counts(tasks: int) -> list[int]:
    """Numbers of workers, each of which needs fewer turns than the one before."""
    return sorted({ceil_div(tasks, turns) for turns in range(1, tasks + 1)})


def bits_for(count: int) -> int:
    """The bits that number `count` things."""
    return (count - 1).bit_length()


class Memory(NamedTuple):
    depth: int
    width: int
    in_blocks: bool = True  # or else in LUTs

    @classmethod
    def by_depth(cls, depth: int, width: int) -> "Memory":
        return cls(depth, width, depth > _MAX_LUT_RAM_DEPTH)

    def tiling(self, shapes: Shapes = ECP5_SHAPES) -> tuple[int, int]:
        """The fewest blocks that hold it, and the depth of a bank of them."""
        blocks, _, words = min(
            (ceil_div(self.depth, words) * ceil_div(self.width, bits), -words, words)
            for words, bits in shapes
        )
        return blocks, words

    @property
    def banks(self) -> int:
        return ceil_div(self.depth, self.tiling()[1]) if self.in_blocks else 1
