"""Each small design against NumPy, in Amaranth's simulator."""

import numpy as np
import pytest

import pvqcv
from pvqcv.detection.features._blocks import encode_blocks
from pvqcv.hardware._circuits import Circuit, build
from pvqcv.hardware.model._schedules import initiation_interval

pytestmark = pytest.mark.usefixtures("amaranth")


def simulate(unit, items, loads=(), source="vector", sink="result"):
    """Send the loads and then the items, one a cycle. None leaves a gap. Returns (cycle, payload) pairs."""
    from amaranth.sim import Simulator

    results = []

    async def bench(ctx):
        for load in [*loads, None, None] if loads else []:
            offer(ctx, unit.load, load)
            await ctx.tick()
        for cycle, item in enumerate([*items, *[None] * 200]):
            offer(ctx, getattr(unit, source), item)
            await ctx.tick()
            if ctx.get(getattr(unit, sink).valid):
                results.append((cycle, ctx.get(getattr(unit, sink).payload)))

    simulator = Simulator(unit)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return results


def offer(ctx, port, item):
    ctx.set(port.valid, item is not None)
    if item is not None:
        ctx.set(port.payload, item)


def as_pulses(vector):
    return [
        {"index": index, "negative": pulses < 0}
        for index, pulses in enumerate(vector.tolist())
        for _ in range(abs(pulses))
    ]


def as_loads(weights, **fields):
    return [{"index": index, "weight": weight, **fields} for index, weight in enumerate(weights.tolist())]


def example(n, k, seed=0):
    """Weights and PVQ vectors, the first two of which give the extreme products."""
    rng = np.random.default_rng(seed)
    weights = rng.integers(-128, 128, n)
    weights[0] = -128
    pulses = pvqcv.encode(rng.laplace(size=(6, n)), k).pulses.astype(np.int64)
    pulses[:2] = 0
    pulses[:2, 0] = k, -k
    return weights, pulses


def gaps(results):
    return set(np.diff([cycle for cycle, _ in results]).tolist())


@pytest.mark.parametrize("design", ["crossbar", "replicated"])
def test_the_papers_example(design):
    """Section IV: a . x = -3 x2 + x4 - x5, and b . x = 2 x0 + x1 + x3 + x6."""
    unit = build(Circuit(design, 7, 5), np.array([1, 2, 3, 4, 5, 6, 7], np.int8))
    vectors = np.array([(0, 0, -3, 0, 1, -1, 0), (2, 1, 0, 1, 0, 0, 1)])
    results = simulate(unit, [{"pulses": as_pulses(vector)} for vector in vectors])
    assert [result.dot for _, result in results] == [-10, 15]


@pytest.mark.parametrize("design", ["crossbar", "replicated"])
@pytest.mark.parametrize(("n", "k"), [(36, 16), (9, 3)])
def test_fig_4(design, n, k):
    weights, pulses = example(n, k)
    circuit = Circuit(design, n, k)
    items = [{"pulses": as_pulses(vector)} for vector in pulses]
    results = simulate(build(circuit, np.zeros(n, np.int8)), items, as_loads(weights))
    assert [result.dot for _, result in results] == (pulses @ weights).tolist()
    assert gaps(results) == {initiation_interval(circuit)}


@pytest.mark.parametrize("design", ["serial-mac", "parallel-mac"])
def test_fig_3a_and_its_parallel_form(design):
    weights, _ = example(36, 1)
    values = np.random.default_rng(1).integers(0, 256, (4, 36))
    values[0] = 255 * (weights < 0)
    if design == "serial-mac":
        items = [{"value": value} for value in values.ravel().tolist()]
    else:
        items = [{"values": row} for row in values.tolist()]
    circuit = Circuit(design, 36, 0)
    results = simulate(build(circuit, weights.astype(np.int8)), items)
    assert [result.dot for _, result in results] == (values @ weights).tolist()
    assert gaps(results) == {initiation_interval(circuit)}


@pytest.mark.parametrize("k", [5, 16, 20])
def test_fig_3b(k):
    weights, pulses = example(36, k)
    alphas, gains = np.random.default_rng(2).integers(0, 2**15, (2, len(pulses)))
    alphas[:2] = gains[:2] = 2**15 - 1
    circuit = Circuit("serial", 36, k)
    items = []
    for vector, alpha, gain in zip(pulses, alphas.tolist(), gains.tolist(), strict=True):
        items += [{"pulse": pulse, "alpha": alpha, "gain": gain} for pulse in as_pulses(vector)]
        items += [None] * (initiation_interval(circuit) - k)
    results = simulate(build(circuit, weights.astype(np.int8)), items)
    assert [r.dot for _, r in results] == (((pulses @ weights << 8) * alphas >> 15) * gains >> 15).tolist()
    assert gaps(results) == {initiation_interval(circuit)}


@pytest.mark.parametrize(("n", "k", "gain_floor_bits"), [(36, 16, 9), (63, 10, 0), (32, 126, 15)])
def test_the_encoder(n, k, gain_floor_bits):
    rng = np.random.default_rng(3)
    vectors = np.zeros((5, n), np.int64)  # the first stays null
    vectors[1, 7] = 1
    vectors[2, :4] = 2**14 - 1
    vectors[3] = rng.integers(0, 1000, n)
    vectors[4] = rng.integers(0, 9, n)
    circuit = Circuit("encoder", n, k, gain_floor_bits=gain_floor_bits)
    items = [{"value": value} for value in vectors.ravel().tolist()]
    results = simulate(build(circuit, None), items, source="bins", sink="pulses")
    expected = encode_blocks(vectors, k, gain_floor_bits)
    assert (
        np.reshape([r.count for _, r in results], vectors.shape)[1:].tolist() == expected.pulses[1:].tolist()
    )
    ends = [(cycle, result) for cycle, result in results if result.last]
    assert [result.scale for _, result in ends] == expected.scales.tolist()
    assert gaps(ends) == {initiation_interval(circuit)}


def test_fig_6_sums_four_blocks_from_either_bank():
    n, k = 15, 4
    rng = np.random.default_rng(4)
    kernels = rng.integers(-128, 128, (2, 4, n + 1))
    pulses = pvqcv.encode(rng.laplace(size=(6, 4, n)), k).pulses.astype(np.int64)
    alphas, dcs = rng.integers(0, 2**16, (6, 4)), rng.integers(0, 2**11, (6, 4))
    banks = [0, 1, 1, 0, 1, 0]
    loads = [load for b, x in np.ndindex(2, 4) for load in as_loads(kernels[b, x], bank=b, block=x)]
    items = [
        {
            "bank": bank,
            "blocks": [
                {"pulses": as_pulses(pulses[i, x]), "alpha": int(alphas[i, x]), "dc": int(dcs[i, x])}
                for x in range(4)
            ],
        }
        for i, bank in enumerate(banks)
    ]
    circuit = Circuit("convolver", n, k)
    results = simulate(build(circuit, None), items, loads)
    coefficients = np.concatenate([pulses * alphas[..., None], 16 * dcs[..., None]], axis=-1)
    assert [r.output for _, r in results] == (coefficients * kernels[banks]).sum(axis=(1, 2)).tolist()
    assert gaps(results) == {initiation_interval(circuit)}


def test_fig_7_finds_the_best_cosine_in_each_search():
    n, k = 20, 6
    query, pulses = example(n, k)
    opposed = pulses * np.where(pulses @ query > 0, -1, 1)[:, None]
    searches = [pulses[::-1], opposed, pulses[:1], np.repeat(pulses[2:3], 3, axis=0)]
    items, expected = [], []
    for stored in searches:
        alphas = np.rint((2**15 - 1) / np.linalg.norm(stored, axis=1)).astype(np.int64)
        for number, (vector, alpha) in enumerate(zip(stored, alphas.tolist(), strict=True)):
            items.append({"pulses": as_pulses(vector), "alpha": alpha, "last": number == len(stored) - 1})
        similarities = stored @ query * alphas
        expected.append((similarities.argmax(), similarities.max()))
    results = simulate(build(Circuit("matcher", n, k), None), items, as_loads(query))
    assert [(result.id, result.similarity) for _, result in results] == expected
    assert np.diff([cycle for cycle, _ in results]).tolist() == [len(stored) for stored in searches[1:]]
