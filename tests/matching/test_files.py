import json
from pathlib import Path

import numpy as np
import pytest

from pvqcv.core import _npz
from pvqcv.matching import DescriptorIndex, DescriptorTransform, ImageIndex

FIXTURES = Path(__file__).parent / "fixtures"
VECTORS = np.sin(np.arange(240).reshape(20, 12) ** 2.0)


@pytest.fixture
def saved(tmp_path):
    index = DescriptorIndex("float", 4, transform=DescriptorTransform.fit(VECTORS))
    index.add(VECTORS)
    index.save(tmp_path / "index")
    return tmp_path / "index"


def rewrite(path, header_changes, **array_changes):
    with np.load(path) as archive:
        arrays = {**archive, **array_changes}
    header = json.loads(arrays["header"].tobytes()) | header_changes
    with open(path, "wb") as stream:
        np.savez(stream, **arrays | {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)})


@pytest.mark.parametrize("kind", ["sift", "orb", "float"])
@pytest.mark.parametrize("transform", ["default", None])
@pytest.mark.parametrize("count", [0, 100])
def test_an_index_carries_on_after_loading(described, tmp_path, kind, transform, count):
    (_, queries), (_, stored) = described["orb" if kind == "orb" else "sift"]
    index = DescriptorIndex(kind, 12, transform=transform)
    index.add(stored[:count])
    index.save(tmp_path / "index")
    loaded = DescriptorIndex.load(tmp_path / "index")
    assert (loaded.kind, loaded.code_bytes, len(loaded)) == (kind, 12, count)
    assert loaded.add(stored[count:]) == index.add(stored[count:])
    assert np.array_equal(loaded.search(queries), index.search(queries))


def test_large_codes_are_mapped_and_can_be_saved_over_their_file(saved, monkeypatch):
    expected = DescriptorIndex.load(saved).search(VECTORS)
    monkeypatch.setattr(_npz, "MAP_FROM_BYTES", 80)
    index = DescriptorIndex.load(saved)
    assert isinstance(index._store.segments[0].base, np.memmap)
    index.save(saved)
    assert np.array_equal(index.search(VECTORS), expected)
    assert np.array_equal(DescriptorIndex.load(saved).search(VECTORS), expected)


def test_each_descriptor_takes_its_code_bytes_on_disk(described, tmp_path):
    index, sizes = DescriptorIndex("sift"), []
    for _ in range(2):
        index.add(described["sift"][0][1][:100])
        index.save(tmp_path / "index")
        sizes.append((tmp_path / "index").stat().st_size)
    assert sizes[1] - sizes[0] == 1600


def test_a_failed_save_keeps_the_old_file(saved, monkeypatch):
    def disk_is_full(*_):
        raise OSError(28, "No space left on device")

    before = saved.read_bytes()
    monkeypatch.setattr("os.fsync", disk_is_full)
    with pytest.raises(OSError, match="No space"):
        DescriptorIndex("sift").save(saved)
    assert [path.read_bytes() for path in saved.parent.iterdir()] == [before]


@pytest.mark.parametrize("map_from", [1, 1 << 20])
def test_damage_is_refused_or_harmless(saved, monkeypatch, map_from):
    monkeypatch.setattr(_npz, "MAP_FROM_BYTES", map_from)
    whole, expected = saved.read_bytes(), DescriptorIndex.load(saved).search(VECTORS)
    refused = 0
    for place in range(0, len(whole), 7):
        for damaged in (whole[:place], whole[:place] + bytes([whole[place] ^ 0x15]) + whole[place + 1 :]):
            saved.write_bytes(damaged)
            try:
                index = DescriptorIndex.load(saved)
            except ValueError as error:
                refused += str(saved) in str(error)
            else:
                assert np.array_equal(index.search(VECTORS), expected)
    assert refused > 1.8 * len(whole) / 7


@pytest.mark.parametrize(
    ("header", "arrays", "message"),
    [
        ({"version": 2}, {}, "upgrade pvqcv"),
        ({"format": "pvqcv-image-index"}, {}, "but a 'pvqcv-image-index' file"),
        ({"layout": {"n": 12, "k": 9, "code_bytes": 4}}, {}, "does not fit"),
        ({}, {"codes": np.zeros((3, 5), np.uint8)}, "codes is uint8 of shape"),
        ({}, {"mean": np.full(12, np.nan, np.float32)}, "not finite"),
        ({}, {"codes": np.array([{}])}, "not the array"),
    ],
)
def test_a_wrong_file_is_named(saved, header, arrays, message):
    rewrite(saved, header, **arrays)
    with pytest.raises(ValueError, match=message):
        DescriptorIndex.load(saved)


def test_a_saved_transform_gives_the_same_codes(saved, tmp_path):
    DescriptorTransform.fit(VECTORS).save(tmp_path / "transform.npz")
    index = DescriptorIndex("float", 4, transform=DescriptorTransform.load(tmp_path / "transform.npz"))
    index.add(VECTORS)
    assert np.array_equal(index.search(VECTORS), DescriptorIndex.load(saved).search(VECTORS))


@pytest.mark.parametrize("name", ["unary", "plain"])
def test_version_1_indexes_keep_opening(name):
    similarity, ids = DescriptorIndex.load(FIXTURES / f"{name}-v1.npz").search(VECTORS[:4])
    expected = json.loads((FIXTURES / "expected.json").read_text())[name]
    assert ids.tolist() == expected["ids"]
    np.testing.assert_allclose(similarity, expected["similarity"], atol=1e-3)


def test_version_1_transforms_and_image_indexes_keep_opening(scene):
    index = DescriptorIndex("float", transform=DescriptorTransform.load(FIXTURES / "transform-v1.npz"))
    index.add(VECTORS)
    assert index.search(VECTORS)[1][:, 0].tolist() == list(range(20))
    (hit,) = ImageIndex.load(FIXTURES / "images-v1.pvqindex").search(scene)
    assert hit.name == "astronaut"
    np.testing.assert_allclose(hit.homography, np.eye(3), atol=0.5)
