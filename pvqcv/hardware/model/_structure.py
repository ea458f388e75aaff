"""What each design is made of, counted from its structure: adder bits, multiplexers, registers and memories.

Logic is in LUT4. `_costs.py` scales these counts by one fitted factor for each part.
"""

from dataclasses import replace
from typing import NamedTuple

from pvqcv.detection._internal import (
    BLOCK_BINS,
    BLOCK_COLOUR_FEATURES,
    MAX_DENSE_ACTIVATION,
    OUTPUTS,
    SCALE_BITS,
)

from .._circuits import Circuit
from ..layouts._dense_layout import COLOUR_TURNS, PAIR_BITS, QUEUE_DEPTH, DenseLayout
from ..layouts._layout import (
    ALPHA_BITS,
    DC_BITS,
    END_BITS,
    FEATURE_BITS,
    ID_BITS,
    OVERLAPPED,
    PIXEL_BITS,
    SCORE_BITS,
    SERIAL_FRACTION,
    TOTAL_BITS,
    WEIGHT_BITS,
    Layout,
    dot_bits,
    encoder_memories,
)
from ..layouts._memories import Memory, bits_for, ceil_div
from ..layouts._processor_layout import (
    COEFFICIENT_BITS,
    DCT_FRACTION,
    ROW_BITS,
    BlockGrid,
    database_memory,
    pulse_list_bits,
    sign_memory,
)
from ..layouts._pyramid_layout import (
    PIXEL_FIFO_DEPTH,
    TAP_BITS,
    WORD_BITS,
    WORD_FIFO_DEPTH,
    Pyramid,
    ScaledAxis,
    phase_fraction_bits,
    tie_memory,
)
from ..network._program import Engine
from ..network._pulse_lists import CODE_BITS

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


def _encoder(n: int, k: int, *, gain_floor: bool = True) -> Structure:
    logic = Structure(420 + 22 * k.bit_length() + k, 400 + 24 * k.bit_length(), dsps=2 + gain_floor)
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


def _octaves(pyramid: Pyramid) -> Structure:
    """For each octave: its counters, a word that is being filled, a FIFO and an input of the arbiter."""
    item = WORD_BITS + pyramid.address_bits
    counters = bits_for(pyramid.width) + bits_for(pyramid.height) + pyramid.bank_bits
    octave = _sum(
        Structure(luts=2 * counters + 40, flip_flops=counters + 30),
        memory(Memory(WORD_FIFO_DEPTH, WORD_BITS, in_blocks=False)),
    )
    count = len(pyramid.octaves)
    halving = Structure(luts=3 * _adder(PIXEL_BITS + 1), flip_flops=9 * PIXEL_BITS)
    return _sum(
        Structure(_multiplexer(count, item) + 2 * pyramid.bank_bits, item + WORD_BITS + pyramid.bank_bits),
        *[octave] * count,
        *[halving] * (count - 1),
        *map(memory, pyramid.halving_memories),
    )


def _taps(axes: list[ScaledAxis]) -> Structure:
    """A phase accumulator, and the tables of its start, step and limits."""
    whole = bits_for(max(axis.span for axis in axes))
    bits = whole + TAP_BITS + phase_fraction_bits(axes)
    tables = (2 * bits + whole) * ceil_div(len(axes), 16) * (len(axes) > 1)
    logic = Structure(_adder(bits) + bits + tables + 5 * whole, 2 * bits + 8 * whole)
    return _sum(logic, *map(memory, filter(None, [tie_memory(axes)])))


def _scaler(pyramid: Pyramid) -> Structure:
    fetching = Structure(4 * pyramid.bank_bits + 120, 2 * pyramid.bank_bits + 100)
    picking = Structure(
        4 * _multiplexer(WORD_BITS // PIXEL_BITS, PIXEL_BITS) + 6 * PIXEL_BITS, 12 * PIXEL_BITS
    )
    interpolating = Structure(5 * _adder(PIXEL_BITS) + 2 * _adder(2 * PIXEL_BITS), 560, dsps=3)
    return _sum(
        fetching,
        picking,
        interpolating,
        _taps(pyramid.across),
        _taps(pyramid.down),
        *[memory(pyramid.line_memory)] * 2,
        memory(Memory(PIXEL_FIFO_DEPTH, PIXEL_BITS + END_BITS, in_blocks=False)),
    )


def _threshold(pyramid: Pyramid) -> Structure:
    counters = bits_for(pyramid.plan.window_count) + 3 * bits_for(len(pyramid.edges["columns"]))
    fields = SCORE_BITS + bits_for(pyramid.plan.window_count)
    logic = Structure(2 * counters + _adder(SCORE_BITS), counters + 7 * fields + 12 * pyramid.edge_bits)
    return _sum(logic, *map(memory, pyramid.edge_memories.values()))


def _dct(bits: int) -> Structure:
    """Eight samples, their four sums and four differences, four multipliers and a tree of adders."""
    folding = Structure(8 * _adder(bits + 1) + 4 * (bits + 2), 8 * bits + 12 * (bits + 1))
    products = Structure(2 * DCT_FRACTION + _adder(COEFFICIENT_BITS), 4 * (bits + 2 * DCT_FRACTION), dsps=4)
    return _sum(folding, products, _tree(4, bits + DCT_FRACTION))


def _signed_encoder(n: int, k: int) -> Structure:
    listing = Structure(2 * k + 2 * _adder(FEATURE_BITS) + 40, pulse_list_bits(n, k) + k + 5 * SCALE_BITS)
    return _sum(_encoder(n, k, gain_floor=False), memory(sign_memory(n, k)), listing)


def _convolution(circuit: Circuit, grid: BlockGrid) -> dict[str, Structure]:
    strips, codes = grid.strip_memory, grid.code_memory(circuit.k)
    addressing = Structure(9 * bits_for(strips.depth), 7 * bits_for(strips.depth))
    gain = Structure(170, 200 + pulse_list_bits(circuit.n, circuit.k), dsps=2)
    picking = Structure(2 * codes.width + 3 * (ALPHA_BITS + DC_BITS), 4 * codes.width)
    scanning = Structure(12 * bits_for(codes.depth) + 120, 8 * bits_for(codes.depth) + 70)
    return {
        "transform": _sum(_dct(PIXEL_BITS), _dct(ROW_BITS), memory(strips), addressing),
        "block_encoder": _sum(_signed_encoder(circuit.n, circuit.k), gain),
        "buffer": _sum(memory(codes), memory(codes), picking, scanning),
        "convolver": _unit(replace(circuit, design="convolver")),
    }


def _matching(circuit: Circuit, capacity: int) -> dict[str, Structure]:
    sweeping = Structure(3 * bits_for(capacity) + 40, 2 * bits_for(capacity) + 20)
    return {
        "signed_encoder": _signed_encoder(circuit.n, circuit.k),
        "database": _sum(memory(database_memory(circuit.n, circuit.k, capacity)), sweeping),
        "matcher": _unit(replace(circuit, design="matcher")),
    }


def _network(engine: Engine) -> Structure:
    """A lane masks what it reads, picks among three lanes twice, adds, and shifts its sum out."""
    bits, value = engine.sum_bits, MAX_DENSE_ACTIVATION.bit_length()
    around_multiplier = 3 * (value + WEIGHT_BITS)  # its factors once, and its product twice
    lane = Structure(
        luts=2 * _multiplexer(3, value) + _adder(bits) + bits + 3,
        flip_flops=3 * value + 2 * bits + 3 + around_multiplier * engine.multiplies,
        dsps=engine.multiplies,
        memories=(Memory(engine.depth, value),),
    )
    band = Structure(flip_flops=2 * bits_for(engine.depth) + value + 16)
    weights = (
        Memory(2 << bits_for(engine.codes), WEIGHT_BITS)
        if engine.multiplies
        else Memory(engine.codes, CODE_BITS)
    )
    tables = (
        weights,
        Memory(engine.channels, engine.channel_bits),
        Memory(engine.segments, bits_for(engine.depth) + 2),
    )
    control = Structure(luts=1000, flip_flops=1000, dsps=1)
    return _sum(*[lane] * engine.lanes, *[band] * engine.bands, *map(memory, tables), control)


def _queue(width: int, depth: int = QUEUE_DEPTH) -> Structure:
    pointers = 3 * bits_for(depth)
    return Structure(memory(Memory(depth, width, in_blocks=False)).luts + 2 * pointers, pointers)


def _table(size: Memory) -> Structure:
    """Read-only. In logic, a LUT4 holds 16 words of one bit."""
    if size.in_blocks:
        return memory(size)
    banks = ceil_div(size.depth, 16)
    return Structure(banks * size.width + _multiplexer(banks, size.width), size.width)


def _gradients(layout: Layout) -> Structure:
    return _sum(Structure(luts=800, flip_flops=850), *map(memory, layout.gradient_memories.values()))


def _frame_writer(layout: DenseLayout) -> Structure:
    """Grey from six tables; and for each level four stepping counters, eight adders and a FIFO."""
    pyramid, steps = layout.pyramid, bits_for(4 * max(layout.width, layout.height)) + 1
    grey = _sum(Structure(6 * 20, 6 * 20 + 15 * PIXEL_BITS), _tree(6, 20), _queue(4 * PIXEL_BITS))
    luts = 4 * (_adder(steps) + steps) + 10 * _adder(PIXEL_BITS + 2) + 2 * PAIR_BITS + WORD_BITS
    level = _sum(
        Structure(luts + 4 * pyramid.bank_bits, 4 * steps + 11 * PAIR_BITS + 3 * pyramid.bank_bits),
        _queue(WORD_BITS),
    )
    return _sum(_octaves(pyramid), grey, *[level] * len(layout.levels), *map(memory, layout.pair_memories))


def _first_layer(layout: DenseLayout) -> Structure:
    """Each channel adds and shifts its sum out. The scale and a turn's colour terms have multipliers."""
    tables = dict(layout.first_layer_memories)
    entries, terms = tables.pop("list"), 1 + BLOCK_COLOUR_FEATURES // COLOUR_TURNS
    channel = Structure(_adder(TOTAL_BITS) + TOTAL_BITS, 2 * TOTAL_BITS)
    term = Structure(_adder(TOTAL_BITS), 8 * FEATURE_BITS + 4 * TOTAL_BITS, dsps=1)
    return _sum(
        Structure(luts=300, flip_flops=400),
        *[channel] * layout.channels,
        *[term] * terms,
        _tree(terms, TOTAL_BITS),
        _queue(entries.width, entries.depth),
        *map(_queue, (SCALE_BITS, FEATURE_BITS, FEATURE_BITS)),
        *map(_table, tables.values()),
    )


def _dense_detector(layout: DenseLayout, engine: Engine) -> dict[str, Structure]:
    box = OUTPUTS * layout.head_bits + 2 * bits_for(layout.head_cells)
    return {
        "writer": _frame_writer(layout),
        "scaler": _scaler(layout.pyramid),
        "colour": _sum(Structure(luts=700, flip_flops=500, dsps=1), _queue(WORD_BITS)),
        "gradients": _gradients(layout.gradients),
        "blocks": _sum(Structure(luts=300, flip_flops=450, dsps=3), memory(layout.quarter_memory)),
        "encoder": _encoder(BLOCK_BINS, layout.k),
        "first_layer": _first_layer(layout),
        "network": _network(engine),
        "candidates": _sum(Structure(250, 3 * box), _queue(box), *[memory(layout.head_memory)] * OUTPUTS),
    }


def parts(circuit: Circuit) -> dict[str, Structure]:
    """Each part, with all its copies."""
    if circuit.engine and circuit.dense:
        return _dense_detector(circuit.dense, circuit.engine)
    if circuit.engine:
        return {"network": _network(circuit.engine)}
    if circuit.grid:
        return _convolution(circuit, circuit.grid)
    if circuit.database:
        return _matching(circuit, circuit.database)
    if circuit.design not in ("detector", "multiscale"):
        return {circuit.design: _unit(circuit)}
    layout, pyramid = circuit.layout, circuit.pyramid
    stages = {
        "gradients": _gradients(layout),
        "cells": _sum(
            Structure(luts=650, flip_flops=1100, dsps=3), *map(memory, layout.cell_memories.values())
        ),
        "encoder": _encoder(circuit.n, circuit.k),
        "scorer": _scorer(layout),
    }
    if not pyramid:
        return stages
    stages = {"scaler": _scaler(pyramid), **stages, "threshold": _threshold(pyramid)}
    copies = {name: _sum(*[stage] * pyramid.pipelines) for name, stage in stages.items()}
    return {"octaves": _octaves(pyramid), **copies}
