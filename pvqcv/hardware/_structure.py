"""What each design is made of, counted from its structure: adder bits, multiplexers, registers and memories.

Logic is in LUT4. `_costs.py` scales these counts by one fitted factor for each part.
"""

from typing import NamedTuple

from pvqcv.detection._internal import SCALE_BITS

from ._circuits import Circuit
from ._layout import (
    ALPHA_BITS,
    DC_BITS,
    FEATURE_BITS,
    ID_BITS,
    OVERLAPPED,
    SCORE_BITS,
    SERIAL_FRACTION,
    WEIGHT_BITS,
    Layout,
    dot_bits,
    encoder_memories,
)
from ._memories import Memory, bits_for, ceil_div

_CHAIN_ENDS = 3  # LUTs that start and end a carry chain
_PRODUCT_BITS = WEIGHT_BITS + FEATURE_BITS


class Structure(NamedTuple):
    luts: float = 0
    flip_flops: float = 0
    dsps: int = 0
    memories: tuple[Memory, ...] = ()  # in block RAM


def _sum(*parts: Structure) -> Structure:
    luts, flip_flops, dsps, memories = zip(*parts, strict=True)
    return Structure(sum(luts), sum(flip_flops), sum(dsps), sum(memories, ()))


def _adder(bits: int) -> int:
    return bits + _CHAIN_ENDS


def _multiplexer(inputs: int, bits: int) -> float:
    """A LUT4 picks one of two, and two of them one of four."""
    return ceil_div(2 * (inputs - 1), 3) * bits


def _tree(terms: int, bits: int) -> Structure:
    luts = flip_flops = 0
    while terms > 1:
        bits += 1
        luts += terms // 2 * _adder(bits)
        terms = ceil_div(terms, 2)
        flip_flops += terms * bits
    return Structure(luts, flip_flops)


def memory(size: Memory) -> Structure:
    """A memory with its address counter's share, its bank multiplexer and its output registers."""
    if size.in_blocks:
        registers = (size.banks + (size.banks > 1)) * size.width + 2 * bits_for(size.depth)
        return Structure(
            _multiplexer(size.banks, size.width) + 2 * bits_for(size.depth), registers, memories=(size,)
        )
    banks = ceil_div(size.depth, 16)  # six LUTs make 16 words of 4 bits
    return Structure(6 * banks * ceil_div(size.width, 4) + _multiplexer(banks, size.width), size.width)


def _replicated(depth: int, k: int) -> Structure:
    return _sum(*[memory(Memory(depth, WEIGHT_BITS, in_blocks=False))] * k, _signed_tree(k))


def _signed_tree(k: int) -> Structure:
    signs = Structure(k * (WEIGHT_BITS + _adder(WEIGHT_BITS + 1)), k * (WEIGHT_BITS + 2))
    return _sum(signs, _tree(k, WEIGHT_BITS + 1))


def _multipliers(count: int, dsp: bool) -> Structure:
    """8 by 8 bits. In logic, each is eight partial products and their adders."""
    return Structure(dsps=count) if dsp else Structure(count * 2.5 * WEIGHT_BITS * FEATURE_BITS)


def _encoder(n: int, k: int) -> Structure:
    logic = Structure(420 + 22 * k.bit_length() + k, 400 + 24 * k.bit_length(), dsps=3)
    return _sum(logic, *map(memory, encoder_memories(n, k).values()))


def _scorer(layout: Layout) -> Structure:
    lanes, bits = layout.groups * layout.window_rows, dot_bits(layout.k)
    adders = Structure(lanes * (_adder(bits) + bits), lanes * (2 * bits + WEIGHT_BITS))
    return _sum(
        Structure(luts=250, flip_flops=300),
        adders,
        *[summing(layout)] * layout.groups,
        *map(memory, layout.scorer_memories.values()),
    )


def summing(layout: Layout) -> Structure:
    """Scales one dot product a cycle, rounds it, and adds it to a window's sum."""
    return Structure(2 * _adder(SCORE_BITS), 5 * dot_bits(layout.k) + 2 * SCORE_BITS, dsps=1)


def _unit(circuit: Circuit) -> Structure:
    n, k = circuit.n, circuit.k
    loading = Structure(ceil_div(n, 16), WEIGHT_BITS + bits_for(n))
    registers = Structure(n, n * WEIGHT_BITS)
    weights = memory(Memory(n, WEIGHT_BITS, in_blocks=False))
    match circuit.design:
        case "serial-mac":
            bits = _PRODUCT_BITS + bits_for(n)
            adder = Structure(_adder(bits) + 3 * bits_for(n), 2 * bits + 2 * _PRODUCT_BITS + WEIGHT_BITS)
            return _sum(loading, weights, adder, _multipliers(1, circuit.dsp))
        case "serial":
            bits = dot_bits(k) + 1 + SERIAL_FRACTION
            multiplier = Structure(_adder(bits) + bits + SCALE_BITS + 10, 2 * bits + 2 * SCALE_BITS + 6)
            adder = Structure(_adder(dot_bits(k)) + 2 * bits_for(k), 2 * dot_bits(k) + SCALE_BITS)
            return _sum(loading, weights, _signed_tree(1), adder, multiplier, multiplier)
        case "crossbar":
            picks = Structure(k * _multiplexer(n, WEIGHT_BITS), k * (ceil_div(n, 8) + 1) * WEIGHT_BITS)
            return _sum(loading, registers, picks, _signed_tree(k))
        case "replicated":
            return _sum(loading, _replicated(n, k))
        case "parallel-mac":
            held = Structure(flip_flops=n * (FEATURE_BITS + _PRODUCT_BITS))
            return _sum(loading, registers, held, _multipliers(n, circuit.dsp), _tree(n, _PRODUCT_BITS))
        case "convolver":
            bits = dot_bits(k) + ALPHA_BITS
            delays = (bits_for(k) + 3) * (ALPHA_BITS + DC_BITS + WEIGHT_BITS)
            scaling = Structure(_adder(bits) + 2 * WEIGHT_BITS, delays + 3 * bits, dsps=2)
            return _sum(*[loading, _replicated(2 << bits_for(n), k), scaling] * OVERLAPPED, _tree(4, bits))
        case "matcher":
            return _sum(loading, _replicated(n, k), best_match(k))
    return _encoder(n, k)


def best_match(k: int) -> Structure:
    """Scales a similarity, and keeps the best one's number."""
    bits = dot_bits(k) + SCALE_BITS
    return Structure(
        2 * bits + _adder(ID_BITS), (bits_for(k) + 3) * SCALE_BITS + 3 * bits + 2 * ID_BITS, dsps=1
    )


def parts(circuit: Circuit) -> dict[str, Structure]:
    if circuit.design != "detector":
        return {circuit.design: _unit(circuit)}
    layout = circuit.layout
    return {
        "gradients": _sum(
            Structure(luts=800, flip_flops=850), *map(memory, layout.gradient_memories.values())
        ),
        "cells": _sum(
            Structure(luts=650, flip_flops=1100, dsps=3), *map(memory, layout.cell_memories.values())
        ),
        "encoder": _encoder(circuit.n, circuit.k),
        "scorer": _scorer(layout),
    }
