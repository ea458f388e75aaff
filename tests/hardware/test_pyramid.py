"""The octave writer, the scaler and the thresholding against the software, in Amaranth's simulator."""

from dataclasses import replace

import numpy as np
import pytest

from pvqcv.detection.features import _pyramid
from pvqcv.detection.svm._settings import SvmSettings
from pvqcv.detection.svm._window_plan import plan_windows
from pvqcv.hardware.layouts._pyramid_layout import Pyramid, ScaledAxis, tie_memory

TINY = SvmSettings(16, 16, object_width=7.3, object_height=12, border=4, scales_per_octave=2)


def pyramid_of(width, height, min_height, max_height=1000):
    return Pyramid.of(TINY, width, height, plan_windows(TINY, height, width, min_height, max_height).levels)


def noise(pyramid, seed=0):
    return np.random.default_rng(seed).integers(0, 256, (pyramid.height, pyramid.width), np.uint8)


def stored(pyramid, frame):
    """A bank of the frame buffer, as words of eight pixels. -1 pads each row."""
    octaves = _pyramid.octaves(frame, len(pyramid.octaves))
    rows = [np.pad(o.astype(int), ((0, 0), (0, -o.shape[1] % 8)), constant_values=-1) for o in octaves]
    return np.concatenate([octave.reshape(-1, 8) for octave in rows])


def test_octaves_of_odd_sizes_fill_each_bank_and_then_wait(simulate):
    from pvqcv.hardware._designs._octaves import OctaveWriter

    pyramid = pyramid_of(37, 35, 12)
    frames = [noise(pyramid, seed) for seed in range(3)]
    design, memory = OctaveWriter(pyramid), np.zeros((1 << pyramid.address_bits, 8), int)

    async def bench(ctx):
        pixels, sent = np.ravel(frames).tolist(), 0
        ctx.set(design.pixels.valid, 1)
        for cycle in range(3100):
            ctx.set(design.pixels.grey, pixels[sent])
            ctx.set(design.writes.ready, awake := not 100 < cycle < 400)
            writes = design.writes
            *_, ready, valid, address, word = await ctx.tick().sample(
                design.pixels.ready, writes.valid, writes.address, writes.word
            )
            sent += ready
            if valid and awake:
                memory[address] = list(word.to_bytes(8, "little"))
        assert (sent, ctx.get(design.full)) == (2 * frames[0].size, 0b11)

    simulate(design, bench)
    assert len(pyramid.octaves) == 3
    for bank, frame in zip(np.split(memory, 2), frames, strict=False):
        expected = stored(pyramid, frame)
        np.testing.assert_array_equal(bank[: len(expected)][expected >= 0], expected[expected >= 0])


def test_the_scaler_renders_enlarged_and_reduced_levels(simulate):
    from pvqcv.hardware._designs._scaler import Scaler

    pyramid = pyramid_of(27, 18, 10)
    frame, design, pixels = noise(pyramid), Scaler(pyramid), []
    words = [int.from_bytes(word.astype(np.uint8).tobytes(), "little") for word in stored(pyramid, frame)]
    octaves = _pyramid.octaves(frame, len(pyramid.octaves))
    sizes = zip(pyramid.levels, pyramid.down, pyramid.across, strict=True)
    expected = [
        _pyramid.render(octaves, level.view, down.length, across.length) for level, down, across in sizes
    ]

    async def bench(ctx):
        ctx.set(design.full, 0b01)
        ctx.set(design.reads.ready, 1)
        asked, freed = [], 0
        for cycle in range(sum(picture.size for picture in expected) + 900):
            ctx.set(design.pixels.ready, ready := not 300 < cycle < 450)
            ctx.set(design.data.valid, sending := bool(asked) and cycle % 3 == 0)
            if sending:
                word, last = asked.pop(0)
                ctx.set(design.data.word, word)
                ctx.set(design.data.last, last)
            reads = design.reads
            *_, valid, pixel, asks, address, count, free = await ctx.tick().sample(
                design.pixels.valid,
                design.pixels.payload,
                reads.valid,
                reads.address,
                reads.words,
                design.free,
            )
            asked += [(words[address + i], i == count - 1) for i in range(count * asks)]
            pixels.extend([(pixel.grey, pixel.ends.row, pixel.ends.frame)] * (valid and ready))
            freed += free
        assert freed == 0b01

    simulate(design, bench)
    grey, row_ends, level_ends = np.transpose(pixels)
    assert pyramid.across[0].size > pyramid.width and len(pyramid.octaves) == 2
    np.testing.assert_array_equal(grey, np.concatenate([picture.ravel() for picture in expected]))
    widths = [picture.shape[1] for picture in expected for _ in picture]
    np.testing.assert_array_equal(np.flatnonzero(row_ends) + 1, np.cumsum(widths))
    np.testing.assert_array_equal(np.flatnonzero(level_ends) + 1, np.cumsum([p.size for p in expected]))


@pytest.mark.parametrize(
    ("sizes", "ties"),
    [([(301, 256), (201, 256), (1001, 768)], True), ([(64, 32), (9, 9), (1920, 1711)], False)],
)
def test_taps_are_opencvs(simulate, sizes, ties):
    from amaranth import Module, Signal

    from pvqcv.hardware._designs._pipe import Pipe
    from pvqcv.hardware._designs._taps import find_taps

    axes = [ScaledAxis(span, size, border=5, length=size + 9) for span, size in sizes]
    assert bool(tie_memory(axes)) == ties
    m, valid, level, position = Module(), Signal(), Signal(2), Signal(11)
    p = Pipe(m, valid, level=level, position=position)
    find_taps(m, p, "taps", axes)
    outputs, taps = (p.valid, p.source, p.weight), []

    async def bench(ctx):
        items = [(1, number, x) for number, axis in enumerate(axes) for x in range(axis.length)]
        for item in [*items, *[(0, 0, 0)] * 12]:
            for signal, value in zip((valid, level, position), item, strict=True):
                ctx.set(signal, value)
            *_, done, source, weight = await ctx.tick().sample(*outputs)
            taps.extend([(source, weight)] * done)

    simulate(m, bench)
    found = np.split(np.array(taps), np.cumsum([axis.length for axis in axes])[:-1])
    for axis, (source, weight) in zip(axes, map(np.transpose, found), strict=True):
        rows = np.random.default_rng(0).integers(0, 256, (40, axis.span))
        view = _pyramid.View(
            0, _pyramid.Axis(0, axis.span, axis.size, axis.border), _pyramid.Axis(0, 40, 40, 0)
        )
        expected = _pyramid.render([rows.astype(np.uint8)], view, 40, axis.length)
        mixed = rows[:, source - 1] * weight + rows[:, source] * (256 - weight)
        np.testing.assert_array_equal(mixed + 128 >> 8, expected)


@pytest.mark.parametrize("last_score", [-8, -7])
def test_windows_that_reach_the_threshold_become_boxes(simulate, last_score):
    from pvqcv.hardware._designs._threshold import Threshold

    pyramid = replace(pyramid_of(50, 40, 12), box=(15.3, 16))
    design, plan, items = Threshold(pyramid), pyramid.plan, []
    scores = np.random.default_rng(0).integers(-12, 3, (2, plan.window_count))
    scores[:, -1] = last_score
    ends = [
        {"row": x == level.columns - 1, "frame": (y, x) == (level.rows - 1, level.columns - 1)}
        for level in plan.levels
        for y, x in np.ndindex(level.rows, level.columns)
    ]
    boxes = design.boxes
    fields = [
        boxes.window,
        boxes.score,
        boxes.left,
        boxes.top,
        boxes.right,
        boxes.bottom,
        boxes.found,
        boxes.last,
    ]

    async def bench(ctx):
        ctx.set(design.min_score, -7)
        sent = 0
        for cycle in range(12 * scores.size):
            ctx.set(design.scores.valid, sent < scores.size)
            ctx.set(
                design.scores.payload,
                {"score": int(scores.flat[sent % scores.size]), "ends": ends[sent % len(ends)]},
            )
            ctx.set(boxes.ready, cycle % 4 == 0)
            _, _, ready, valid, *item = await ctx.tick().sample(design.scores.ready, boxes.valid, *fields)
            sent += ready
            items.extend([item] * (valid and cycle % 4 == 0))

    simulate(design, bench)
    expected = []
    for frame, window in np.ndindex(scores.shape):
        score, last = scores[frame, window], window == plan.window_count - 1
        if score >= -7 or last:
            expected.append([window, score, *np.rint(plan.boxes(np.array([window]))[0]), score >= -7, last])
    assert items == expected
    assert min(item[2] for item in items) < 0
