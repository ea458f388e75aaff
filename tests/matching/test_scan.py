"""The layouts and kernels, held to `reference_scan` bit for bit."""

import subprocess
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import pvqcv
from pvqcv._native import search
from pvqcv.core._cpu import isa_number
from pvqcv.matching import DescriptorIndex, DescriptorTransform, _fast_scan, _scan
from pvqcv.matching._descriptors import normalised
from pvqcv.matching._fast_codes import fast_codes_of
from pvqcv.matching._layouts import EnumerativeLayout, PulseLists, UnaryLayout, directions
from pvqcv.matching._queries import integer_queries, projected_queries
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


@cache
def case(layout, stored, queries):
    """Random points and queries, with nulls, repeats, and all the pulses or all the energy in one place."""
    rng = np.random.default_rng(layout.k)
    vectors, asked = rng.laplace(size=(stored, layout.n)), rng.normal(size=(queries, layout.n))
    vectors[1::7], vectors[2::50] = vectors[0], 0
    vectors[3:5] = np.eye(layout.n)[[0, -1]] * [[1], [-1]]
    asked[1::9], asked[2::9], asked[3::9] = vectors[4], 0, 1
    points = pvqcv.encode(vectors if getattr(layout, "signed", True) else abs(vectors), layout.k).pulses
    return points, integer_queries(normalised(asked), layout.k)[0]


def assert_same(found, expected):
    np.testing.assert_array_equal(found[1], expected[1])
    np.testing.assert_array_equal(found[0], expected[0])


def scored_exactly(level, layout, codes, fast, asked, top_k):
    """How many unary codes pass the fast scan's filter, over all the queries."""
    heaps = (array[0] for array in _scan.empty_heaps(1, len(asked), top_k))
    arrays = codes, None, fast.bits, fast.minima, fast.blocks
    return search.fast_scan(level, asked, layout.k, *arrays, 0, len(codes), 0, *heaps)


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
def test_the_scan_equals_the_reference(isa, layout, queries, top_k):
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


@pytest.mark.parametrize("layout", LAYOUTS, ids=repr)
def test_the_fast_scan_equals_the_reference(isa, layout):
    points, asked = case(layout, 330, 12)
    store = CodeStore.of(layout.pack(points))
    for top_k in (1, 3, 330):
        found = _fast_scan.scan(asked, layout, store, top_k, threads=1)
        assert_same(found, _scan.reference_scan(asked, points, top_k))


@pytest.mark.parametrize("layout", LAYOUTS, ids=repr)
def test_the_fast_scan_finds_codes_that_its_box_was_not_fitted_for(isa, layout):
    points, asked = case(layout, 100, 12)
    alike = np.tile(points[3], (130, 1))
    store = CodeStore.of(layout.pack(alike))
    store.with_fast_codes(layout)
    store = store.extended(layout.pack(points))
    found = _fast_scan.scan(asked, layout, store, 2, threads=1)
    assert store.with_fast_codes(layout)[0].fast.fitted_size == 130
    assert_same(found, _scan.reference_scan(asked, np.concatenate([alike, points]), 2))


@pytest.mark.parametrize("threads", [1, 3])
def test_the_fast_scan_follows_a_growing_store(isa, monkeypatch, threads):
    monkeypatch.setattr("pvqcv.matching._store._SEGMENT_CODES", 700)
    monkeypatch.setattr(_fast_scan, "_MIN_CODES_PER_THREAD", 100)
    layout = LAYOUTS[0]
    points, asked = case(layout, 2000, 5)
    codes = layout.pack(points)
    stores = [CodeStore.of(codes[:0])]
    for piece in np.split(codes, [2, 100, 101, 128, 500, 900, 1900]):
        stores.append(stores[-1].extended(piece))
        for store in (stores[-1], stores[1]):  # a search may still hold an earlier one
            found = _fast_scan.scan(asked, layout, store, 2, threads)
            assert_same(found, _scan.reference_scan(asked, points[: store.count], 2))


def test_the_filter_passes_few_codes_and_the_same_on_every_level(isa):
    layout, rng = LAYOUTS[0], np.random.default_rng(0)
    vectors = rng.normal(size=(10_010, layout.n))
    codes = layout.pack(pvqcv.encode(vectors[10:], layout.k, method="fast").pulses)
    job = (
        layout,
        codes,
        fast_codes_of(codes, layout),
        integer_queries(normalised(vectors[:10]), layout.k)[0],
        2,
    )
    assert job[2].blocks.shape[1] <= 20
    assert scored_exactly(isa_number(), *job) == scored_exactly(0, *job) < 10 * 300


@pytest.mark.parametrize("kind", ["sift", "orb", "float"])
def test_native_queries_equal_numpys(described, kind):
    rows = described["orb" if kind == "orb" else "sift"][0][1][:200].copy()
    rows[5] = 0
    transform = DescriptorTransform.fit(rows, kind)
    for given in (rows, np.asfortranarray(rows), *([] if kind == "orb" else [rows * np.float64(1e300)])):
        found, expected = (
            projected_queries(given, transform, 36),
            integer_queries(transform._apply(given), 36),
        )
        np.testing.assert_array_equal(found.integers, expected.integers)
        np.testing.assert_allclose(found.scales, expected.scales, rtol=2e-7)


@pytest.mark.parametrize("fitted", [True, False])
def test_single_queries_equal_a_batch_and_change_no_file(tmp_path, fitted):
    vectors = np.random.default_rng(0).normal(size=(1520, 40))
    index = DescriptorIndex("float", transform=DescriptorTransform.fit(vectors) if fitted else None)
    index.add(vectors[20:])
    index.save(tmp_path / "before")
    batch = index.search(vectors[:20])
    assert not index._store._fast
    without = DescriptorIndex.load(tmp_path / "before", fast_scan=False)
    for searched in (index, without):
        assert_same(np.concatenate([searched.search(vector) for vector in vectors[:20]], axis=1), batch)
    assert index._store._fast
    assert not without._store._fast
    index.save(tmp_path / "after")
    assert (tmp_path / "after").read_bytes() == (tmp_path / "before").read_bytes()


def test_the_fast_scan_refuses_arrays_that_do_not_fit():
    layout = LAYOUTS[0]
    points, asked = case(layout, 70, 1)
    codes = layout.pack(points)
    fast = fast_codes_of(codes, layout)
    for wrong, message in [
        (fast._replace(blocks=fast.blocks[:1]), "beyond the codes"),
        (fast._replace(blocks=fast.blocks[:, :5].copy()), "do not fit the box"),
        (fast._replace(bits=fast.bits + 8), "1 to 8 bits"),
        (fast._replace(bits=fast.bits[1:], minima=fast.minima[1:]), "N components"),
    ]:
        with pytest.raises(ValueError, match=message):
            scored_exactly(0, layout, codes, wrong, asked, 1)
    with pytest.raises(ValueError, match="beyond the blocks"):
        search.pack_fast_codes(layout.k, *layout.list_pulses(codes), 59, fast.bits, fast.minima, fast.blocks)


def test_an_interruption_of_the_fast_scan_reaches_the_caller(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    layout = LAYOUTS[-3]
    points, asked = case(layout, 70, 1)
    store = CodeStore.of(layout.pack(points))
    store.with_fast_codes(layout)
    monkeypatch.setattr(EnumerativeLayout, "list_pulses", interrupt)
    with pytest.raises(KeyboardInterrupt):
        _fast_scan.scan(asked, layout, store, 1, threads=1)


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


def test_emulated_levels_equal_the_reference(emulated, tmp_path):
    binary, lanes, pyx = (
        tmp_path / "harness",
        128 if emulated.name == "avx512" else 32,
        HERE.parents[1] / "pyx",
    )
    build, run = emulated.build, [*emulated.run, binary]
    names = ["lists", "fast_scan", "scan_portable"]
    flags = [
        "-ffunction-sections",
        "-fdata-sections",
        "-Wl,--gc-sections",
    ]  # drops the other levels' dispatch
    sources = [HERE / "harness.c", *(pyx / "search" / f"{name}.c" for name in names)]
    subprocess.run([*build, *flags, *sources, "-lm", "-o", binary], check=True)

    layout = LAYOUTS[0]
    points, asked = case(layout, 400, 150)
    codes = layout.pack(points)
    fast = fast_codes_of(codes, layout)
    width = fast.blocks.shape[1] - search.EXTRA_ROWS
    sizes = np.int32([layout.n, layout.k, layout.code_bytes, 400, 150, 3, width])
    parts = sizes, codes, _scan.query_tables(asked, lanes), asked, fast.bits, fast.minima
    job = b"".join(part.tobytes() for part in parts)
    output = np.frombuffer(subprocess.run(run, input=job, capture_output=True, check=True).stdout, np.int64)
    for ids in output[:-1].reshape(2, 150, 3):
        np.testing.assert_array_equal(np.sort(ids), np.sort(_scan.reference_scan(asked, points, 3).ids))
    assert output[-1] == scored_exactly(0, layout, codes, fast, asked, 3)
