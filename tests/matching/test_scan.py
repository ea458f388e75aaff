"""The layouts and kernels, held to `reference_scan` bit for bit."""

import subprocess
from pathlib import Path

import numpy as np
import pytest

import pvqcv
from pvqcv._native import search
from pvqcv.matching import _scan
from pvqcv.matching._descriptors import normalised
from pvqcv.matching._layouts import EnumerativeLayout, PulseLists, UnaryLayout, directions
from pvqcv.matching._store import CodeStore

HERE = Path(__file__).parent
LAYOUTS = [
    *(
        UnaryLayout.for_size(*size)
        for size in [(16, 128), (8, 128), (28, 128), (4, 128), (5, 2), (33, 128), (256, 2), (256, 900)]
    ),
    EnumerativeLayout.for_size(16, 128, signed=False),
    EnumerativeLayout.for_size(7, 300, signed=True),
    EnumerativeLayout.for_size(16, 1, signed=True),
]


def case(layout, stored, queries):
    """Random points and queries, with nulls, repeats, and all the pulses or all the energy in one place."""
    rng = np.random.default_rng(layout.k)
    vectors, asked = rng.laplace(size=(stored, layout.n)), rng.normal(size=(queries, layout.n))
    vectors[1::7], vectors[2::50] = vectors[0], 0
    vectors[3:5] = np.eye(layout.n)[[0, -1]] * [[1], [-1]]
    asked[1::9], asked[2::9], asked[3::9] = vectors[4], 0, 1
    points = pvqcv.encode(vectors if getattr(layout, "signed", True) else abs(vectors), layout.k).pulses
    return points, _scan.integer_queries(normalised(asked), layout.k)[0]


def assert_same(found, expected):
    np.testing.assert_array_equal(found[1], expected[1])
    np.testing.assert_array_equal(found[0], expected[0])


def test_a_unary_code_worked_by_hand():
    assert UnaryLayout(3, 3, 2).pack(np.int32([[2, 0, -1]])).tolist() == [[0b00010011, 0b00100000]]


@pytest.mark.parametrize("layout", LAYOUTS, ids=repr)
def test_codes_keep_their_points(layout):
    points, _ = case(layout, 60, 1)
    codes = layout.pack(points)
    assert codes.shape == (60, layout.code_bytes)
    np.testing.assert_allclose(directions(layout, codes), normalised(points.astype(float)), atol=1e-6)


@pytest.mark.parametrize("layout", LAYOUTS, ids=repr)
@pytest.mark.parametrize(("queries", "top_k"), [(1, 1), (2, 150), (3, 2), (131, 7), (64, 150)])
def test_the_scan_equals_the_reference(simd_level, layout, queries, top_k):
    points, asked = case(layout, 150, queries)
    found = _scan.scan(asked, layout, CodeStore.of(layout.pack(points)), top_k, threads=1)
    assert_same(found, _scan.reference_scan(asked, points, top_k))


@pytest.mark.parametrize("threads", [1, 2, 5])
@pytest.mark.parametrize("queries", [1, 130])
def test_threads_and_segments_change_nothing(monkeypatch, threads, queries):
    monkeypatch.setattr("pvqcv.matching._store._SEGMENT_CODES", 700)
    monkeypatch.setattr(_scan, "_MIN_CODES_PER_THREAD", 1500)
    layout = LAYOUTS[0]
    points, asked = case(layout, 4000, queries)
    codes = layout.pack(points)
    store = CodeStore.of(codes[:0])
    for piece in np.split(codes, [1, 500, 900, 3100]):
        store = store.extended(piece)
    assert len(store.segments) == 3
    assert np.array_equal(store.take(np.arange(4000)[::-1]), codes[::-1])
    assert_same(_scan.scan(asked, layout, store, 5, threads), _scan.reference_scan(asked, points, 5))


@pytest.mark.parametrize("layout", LAYOUTS[:8], ids=repr)
def test_bytes_that_are_no_point_count_as_null(layout):
    codes = np.random.default_rng(0).integers(0, 256, (300, layout.code_bytes), np.uint8)
    codes[0] = 255
    lists = layout.list_pulses(codes)
    ones = np.unpackbits(codes, axis=1, bitorder="little")[:, : layout.n + layout.k - 1].sum(axis=1)
    assert np.array_equal(lists.inverse_norms > 0, ones == layout.k)
    points = np.rint(directions(layout, codes) / lists.inverse_norms.clip(min=1e-9)[:, None]).astype(np.int32)
    asked = case(layout, 5, 1)[1]
    scores = _scan.scan(asked, layout, CodeStore.of(codes), 20, threads=1)[0]
    assert np.array_equal(
        scores[0], -np.sort(-(points @ asked[0]).astype(np.float32) * lists.inverse_norms)[:20]
    )


def test_the_kernels_refuse_arrays_that_do_not_fit():
    lists = PulseLists.of_points(np.int32([[0, 0, -2]]), 2)
    best = np.zeros((1, 1), np.float32), np.zeros((1, 1), np.int64)
    with pytest.raises(ValueError, match="beyond the tables"):
        search.scan(0, np.zeros((1, 5, 1), np.int16), 2, *lists, 0, *best)
    with pytest.raises(ValueError, match="a lane for each query"):
        search.scan(0, np.zeros((1, 6, 3), np.int16), 2, *lists, 0, *best)
    with pytest.raises(ValueError, match="cannot have 1 bytes"):
        search.list_unary(np.zeros((1, 1), np.uint8), 6, 2, *lists)
    with pytest.raises(ValueError, match="K places"):
        search.list_points(np.zeros((1, 3), np.int32), 9, *lists)


@pytest.mark.parametrize(("level", "lanes"), [("neon", 32), ("avx512", 128)])
def test_emulated_levels_equal_the_reference(level, lanes, program, missing, tmp_path):
    binary = tmp_path / level
    if level == "neon":
        build, run = [program("aarch64-linux-gnu-gcc"), "-O3", "-static"], [program("qemu-aarch64"), binary]
    else:
        emulation = HERE.parent / "detection" / "avx512_emulation.h"
        build, run = [program("gcc"), "-O1", "-Wno-psabi", "-include", emulation], [binary]
        if not Path("/usr/include/simde").is_dir():
            missing("libsimde-dev is not installed")
    pyx = HERE.parents[1] / "pyx"
    flags = ["-ffp-contract=off", "-Wall", "-Werror", f"-I{pyx}", f'-DSIMD_HEADER="simd/{level}.h"']
    sources = [HERE / "harness.c", pyx / "search" / "lists.c"]
    subprocess.run([*build, *flags, *sources, "-lm", "-o", binary], check=True)

    layout = LAYOUTS[0]
    points, asked = case(layout, 400, 150)
    sizes = np.int32([layout.n, layout.k, layout.code_bytes, 400, 150, 3])
    job = b"".join(part.tobytes() for part in (sizes, layout.pack(points), _scan.query_tables(asked, lanes)))
    ids = np.frombuffer(subprocess.run(run, input=job, capture_output=True, check=True).stdout, np.int64)
    np.testing.assert_array_equal(
        np.sort(ids.reshape(150, 3)), np.sort(_scan.reference_scan(asked, points, 3)[1])
    )
