import numpy as np
import pytest

import pvqcv
from pvqcv._native import blocks as native
from pvqcv.compressed import _pulse_lists, _reference, encode_image
from pvqcv.core import _cpu


def floats(rng, *shape):
    return rng.normal(size=shape).astype(np.float32)


@pytest.mark.parametrize("dtype", [np.uint8, np.float32])
@pytest.mark.parametrize("block", [(8, 8), (3, 5), (1, 2), (16, 8)])
@pytest.mark.parametrize("shape", [(1, 1), (19, 256), (24, 531)])
def test_transform(shape, block, dtype, rng, isa):
    pixels = rng.uniform(0, 255, shape).astype(dtype)
    down, across = (floats(rng, side, side) for side in block)
    expected = _reference.transform(pixels, down, across)
    coefficients = np.full(expected.shape, np.nan, np.float32)
    native.transform(_cpu.isa_number(), pixels, down, across, coefficients)
    np.testing.assert_allclose(coefficients, expected, atol=0.01)


@pytest.mark.parametrize(("n", "k"), [(1, 1), (3, 4096), (21, 5), (63, 10), (63, 200), (1023, 40)])
def test_encode_gives_the_points_of_the_fast_encoder(n, k, rng, isa):
    coefficients = floats(rng, n + 1, 75)
    coefficients[:, :20] = np.rint(coefficients[:, :20])  # ties
    coefficients[:, 20:23] *= np.array([0, 1e-30, 1e30], np.float32)
    positions = np.arange(1, n + 1, dtype=np.int32)
    pulses, gain, energy = np.zeros((75, k + 3), np.uint16), np.empty(75, np.float32), np.empty(75, np.int32)
    native.encode(_cpu.isa_number(), coefficients, positions, 2, k, pulses, gain, energy)
    expected = _reference.encode_vectors(coefficients, positions, k)
    assert np.array_equal(pulses, np.pad(expected[0], [(0, 0), (2, 1)]))
    np.testing.assert_allclose(gain, expected[1], rtol=1e-6)
    assert np.array_equal(energy, expected[2])


@pytest.mark.parametrize(("n", "k"), [(1, 3), (2, 300), (21, 7), (63, 10), (63, 14), (63, 15), (63, 40)])
def test_lists_become_points_and_indices(n, k, rng):
    points = pvqcv.encode(rng.laplace(size=(200, n)) ** 3, k).pulses
    positions = np.sort(rng.choice(np.arange(1, 64, dtype=np.int32), n, replace=False))
    lists = np.pad(_pulse_lists.from_points(points, positions), [(0, 0), (2, 1)])
    assert np.array_equal(_pulse_lists.to_points(lists, 2, k, positions, 64), points)
    assert np.array_equal(_pulse_lists.to_indices(lists, 2, k, positions, 64), pvqcv.pack_pulses(points, k))


def correlation(rng, lanes=8, is_pvq=True):
    return {
        "pulses": rng.integers(0, 24, (2, 3, 4, 7)).astype(np.uint16),
        "factors": floats(rng, 2, 3, 4, 3 if is_pvq else 7),
        "counts": np.array([[3, 4], [1, 2]], np.int32) if is_pvq else None,
        "tables": floats(rng, 2, 3, 2, 12, lanes),
        "bias": floats(rng, lanes),
        "row_terms": np.array([[[0, 1], [2, 0]], [[0, -1], [1, 1]]], np.int32),
        "column_terms": rng.integers(0, [11, 4, 3], (20, 3)).astype(np.int32),
    }


@pytest.mark.parametrize("is_pvq", [True, False])
@pytest.mark.parametrize("lanes", native.TABLE_WIDTHS)
def test_correlate(lanes, is_pvq, rng, isa):
    arrays = correlation(rng, lanes, is_pvq)
    frame = np.zeros((lanes, 4, 15), np.float32)
    box = frame[3:, 1:3, 2:13]
    native.correlate(_cpu.isa_number(), *arrays.values(), box)
    np.testing.assert_allclose(box, _reference.correlate(**arrays, columns=11)[:-3], atol=1e-4)
    assert np.count_nonzero(frame) == box.size


@pytest.mark.parametrize(
    ("name", "index", "value"),
    [
        ("pulses", (1, 2, 3, 6), 24),
        ("counts", (0, 1), 5),
        ("counts", (1, 0), 0),
        ("row_terms", (1, 1, 0), 3),
        ("row_terms", (1, 1, 1), 2),
        ("column_terms", (19, 0), 11),
        ("column_terms", (19, 1), -1),
        ("column_terms", (19, 2), 3),
    ],
)
def test_correlate_trusts_no_index(name, index, value, rng):
    arrays = correlation(rng)
    arrays[name][index] = value
    with pytest.raises(ValueError, match=f"bad {name.replace('_', ' ')}"):
        native.correlate(0, *arrays.values(), np.empty((8, 2, 11), np.float32))


@pytest.mark.parametrize("name", ["pulses", "factors", "counts", "tables", "bias", "row_terms"])
def test_correlate_trusts_no_shape(name, rng):
    arrays = correlation(rng)
    arrays[name] = arrays[name][:-1]
    with pytest.raises(ValueError, match="bad"):
        native.correlate(0, *arrays.values(), np.empty((8, 2, 11), np.float32))


def test_instruction_sets_give_the_same_bits(camera, rng, isa, monkeypatch):
    def results():
        packed = encode_image(camera[:100])
        return packed.to_bytes(), packed.correlate(kernels, 3).tobytes()

    kernels = floats(rng, 9, 5, 5)
    on_this_isa = results()
    monkeypatch.setenv(_cpu.ISA_VARIABLE, "portable")
    assert results() == on_this_isa
