"""Data sets in tar and zip files: links, damage and names."""

import json
import os
import shutil
import stat
import struct
import tarfile
import zipfile
import zlib
from pathlib import Path

import cv2
import numpy as np
import pytest

from pvqcv.training.datasets._formats import open_dataset

ROW = "0 0.5 0.5 0.25 0.5\n"
PICTURE = cv2.imencode(".png", np.zeros((16, 16, 3), np.uint8))[1].tobytes()


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def build(names):
    for name in names.split():
        (path := Path("set", name)).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(ROW.encode() if path.suffix == ".txt" else PICTURE)


def count(path):
    with open_dataset(path, "test") as dataset:
        return [len(image.boxes) for image in dataset.images]


def test_links_in_a_tar_file():
    build("images/a.jpg labels/a.txt")
    os.link("set/labels/a.txt", "set/labels/b.txt")
    os.symlink("b.txt", "set/labels/c.txt")
    os.link("set/images/a.jpg", "set/images/b.jpg")
    os.symlink("../images/a.jpg", "set/images/c.jpg")
    assert count(shutil.make_archive("set", "gztar", ".", "set")) == [1, 1, 1]


def test_links_in_a_zip_file(caplog):
    build("a.jpg a.txt b.jpg c.jpg")
    Path("outside.txt").write_text(ROW)
    with zipfile.ZipFile(shutil.make_archive("set", "zip", "set"), "a") as archive:
        for name, target in (("b.txt", "a.txt"), ("c.txt", os.path.abspath("outside.txt"))):
            link = zipfile.ZipInfo(name)
            link.external_attr = stat.S_IFLNK << 16
            archive.writestr(link, target)
    assert count("set.zip") == [1, 1, 0]
    assert "not in the archive" in caplog.text


def test_a_link_out_of_an_archive_is_not_followed(tmp_path, caplog):
    build("a.jpg a.txt b.jpg c.jpg")
    (tmp_path / "outside.txt").write_text(ROW)
    os.symlink(tmp_path / "outside.txt", "set/b.txt")
    os.symlink("../outside.txt", "set/c.txt")
    assert count(shutil.make_archive("set", "tar", "set")) == [1, 0, 0]
    assert "not in the archive" in caplog.text


@pytest.mark.parametrize("kind", ["gztar", "bztar", "xztar", "zip"])
def test_a_flipped_bit_in_an_archive_is_found(kind):
    build("a.jpg a.txt")
    path = Path(shutil.make_archive("set", kind, "set"))
    data = bytearray(path.read_bytes())
    data[data.index(b"a.jpg") + 12 if kind == "zip" else -6] ^= 1
    path.write_bytes(data)
    with pytest.raises(ValueError, match="damaged"):
        count(path)


@pytest.mark.parametrize("is_cut", [False, True])
def test_a_tar_file_that_ends_early_at_a_header(is_cut):
    build("a.jpg a.txt b.jpg b.txt")
    path = Path(shutil.make_archive("set", "tar", "set"))
    with tarfile.open(path) as archive:
        start = archive.getmembers()[-1].offset
    data = path.read_bytes()
    path.write_bytes(data[:start] if is_cut else data[:start] + b"?" + data[start + 1 :])
    with pytest.raises(ValueError, match="damaged"):
        count(path)


def test_names_in_a_zip_file():
    field = b"\x01" + struct.pack("<I", zlib.crc32(b"legacy.jpg")) + "\u4eba.jpg".encode()
    legacy = zipfile.ZipInfo("legacy.jpg")
    legacy.extra = struct.pack("<HH", 0x7075, len(field)) + field
    names = ["caf\u00e9.jpg", "10:00.jpg", "day/1.jpg", "\u4eba.jpg"]
    labels = {
        "images": [{"id": number, "file_name": name} for number, name in enumerate(names)],
        "annotations": [{"image_id": number, "category_id": 1, "bbox": [1, 1, 4, 8]} for number in range(4)],
        "categories": [{"id": 1, "name": "person"}],
    }
    with zipfile.ZipFile("set.zip", "w") as archive:
        for name in ("cafXX.jpg", "10:00.jpg", "day\\1.jpg", "__MACOSX/._a.json", legacy):
            archive.writestr(name, PICTURE)
        archive.writestr("a.json", json.dumps(labels))
    Path("set.zip").write_bytes(
        Path("set.zip").read_bytes().replace(b"cafXX", "caf\u00e9".encode())
    )  # with no flag
    assert count("set.zip") == [1, 1, 1, 1]
