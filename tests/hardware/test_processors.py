"""The processors of figs. 6 and 7 against their reference, and the reference against floating point."""

from pathlib import Path

import cv2
import numpy as np
import pytest
from scipy import fft, signal

from pvqcv import hardware
from pvqcv.hardware._circuits import Circuit, build
from pvqcv.hardware.layouts import _processor_reference as reference
from pvqcv.hardware.layouts._processor_layout import BlockGrid
from pvqcv.hardware.model._schedules import SEARCH_GAP, convolving_cycles

STREET = cv2.imread(str(Path(__file__).parents[2] / "docs/images/street.jpg"), cv2.IMREAD_GRAYSCALE)


def test_the_transform_is_the_dct():
    blocks = STREET[200:232, 200:240].reshape(4, 8, 5, 8).transpose(0, 2, 3, 1)
    expected = fft.dctn(blocks.astype(float), axes=(2, 3), norm="ortho").reshape(4, 5, 64)
    np.testing.assert_allclose(reference.transform(STREET[200:232, 200:240]) / 4, expected, atol=0.8)


@pytest.mark.parametrize(("down", "across"), [(8, 8), (4, 8), (1, 6)])
def test_responses_near_the_convolution_as_k_grows(down, across):
    frame, kernel = STREET[160:288, 160:288], np.random.default_rng(0).uniform(-50, 50, (8, 8))
    kernel -= kernel.mean()
    exact = signal.correlate2d(np.pad(frame, ((8, 0), (8, 0))), kernel, "valid")[down::8, across::8]
    table = reference.kernel_table(kernel, down, across)
    errors = [np.std(reference.responses(frame, table[None], k)[0] / 16 - exact) for k in (10, 126)]
    assert errors[1] < min(errors[0] / 3, 0.15 * exact.std())


def test_fig_6_from_pixels_to_responses(simulate, monkeypatch):
    """Two frames of two bands, the second short. The weights come late, so that every buffer fills."""
    monkeypatch.setattr(BlockGrid, "band", 2)  # or a band would take 16,000 pixels
    grid, k = BlockGrid(width=32, height=24, tables=2), 3
    rng = np.random.default_rng(0)
    frames = np.stack([STREET[200:224, 200:232], rng.integers(0, 256, (24, 32), np.uint8)])
    frames[1, :8] = np.repeat([0, 255, 255, 0, 255, 255, 7, 7], 4)  # the largest gain and DC, and no gain
    tables = rng.integers(-128, 128, (grid.tables, 4, 64))
    design, found = build(Circuit("convolution", 63, k, grid=grid), None), []
    expected = [
        band.ravel()
        for frame in frames
        for band in np.split(reference.responses(frame, tables, k), [2], axis=1)
    ]

    async def bench(ctx):
        pixels, weights, sent, loaded = frames.ravel().tolist(), tables.ravel().tolist(), 0, 0
        ports = (
            design.pixels.ready,
            design.weights.ready,
            design.responses.valid,
            design.responses.payload.output,
        )
        for cycle in range(3900):
            ctx.set(design.pixels.valid, offered := sent < len(pixels) and cycle % 50 != 0)
            ctx.set(design.pixels.grey, pixels[sent % len(pixels)])
            ctx.set(design.weights.valid, loading := cycle > 1700)
            ctx.set(design.weights.weight, weights[loaded % len(weights)])
            *_, takes_pixel, takes_weight, valid, output = await ctx.tick().sample(*ports)
            sent, loaded = sent + (offered and takes_pixel), loaded + (loading and takes_weight)
            found.extend([(cycle, output)] * valid)

    simulate(design, bench)
    cycles, outputs = np.transpose(found)
    np.testing.assert_array_equal(outputs, np.concatenate(expected))
    assert cycles[-1] - cycles[len(cycles) // 2 - 1] == pytest.approx(convolving_cycles(grid), rel=0.02)


def test_fig_7_from_descriptors_to_matches(simulate):
    n, k, capacity = 32, 6, 5
    stored = np.random.default_rng(1).laplace(0, 25, (7, n)).clip(-128, 127).astype(np.int64)
    stored[1], stored[2] = 0, -128
    # Queries of an empty database, a partly filled one, and one whose two oldest were replaced.
    items = [(stored[0], 0), *((d, 1) for d in stored[:3]), (stored[0], 0), (stored[2], 0)]
    items += [*((d, 1) for d in stored[3:]), (stored[6], 0), (stored[0], 0), (stored[4], 0)]
    replaced = stored[[5, 6, 2, 3, 4]]
    expected = [(0, 0), *(reference.best_match(stored[:3], stored[i], k) for i in (0, 2))]
    expected += [reference.best_match(replaced, stored[i], k) for i in (6, 0, 4)]
    design, found = build(Circuit("matching", n, k, database=capacity), None), []

    async def bench(ctx):
        elements = [(value, store) for descriptor, store in items for value in descriptor.tolist()]
        port, matches, sent = design.descriptors, design.matches, 0
        for cycle in range(len(elements) + 400):
            ctx.set(port.valid, sent < len(elements))
            for wire, value in zip((port.value, port.store), elements[sent % len(elements)], strict=True):
                ctx.set(wire, value)
            *_, ready, valid, match = await ctx.tick().sample(port.ready, matches.valid, matches.payload)
            sent += ready
            found.extend([(cycle, match.id, match.similarity)] * valid)

    simulate(design, bench)
    assert [match[1:] for match in found] == expected
    assert [expected[i][0] for i in (1, 2, 3, 5)] == [0, 2, 1, 4]
    assert found[-1][0] - found[-2][0] == n + capacity + SEARCH_GAP - 2  # block RAM is two slower


def test_estimates_cost_the_designs_that_are_built():
    result = hardware.estimate_convolution(640, 480, 30, kernels=16, stride=4)
    assert result.cycles == convolving_cycles(BlockGrid(640, 480, tables=64))
    assert "assumed" not in str(result)
