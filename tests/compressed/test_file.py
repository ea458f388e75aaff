import json
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest

from pvqcv.compressed import Codec, Packed, encode_image, encode_signal, file_size

FIXTURES = Path(__file__).parent / "fixtures"


def sealed(contents):
    return bytes(contents) + struct.pack("<I", zlib.crc32(contents))


def split(data):
    end = 12 + struct.unpack_from("<I", data, 8)[0]
    return json.loads(data[12:end]), data[end:-4]


def joined(header, body):
    text = header if isinstance(header, bytes) else json.dumps(header).encode()
    return sealed(b"\x89PVQ\r\n" + struct.pack("<HI", 1, len(text)) + text + body)


@pytest.fixture(scope="module")
def data(camera):
    return encode_image(camera[200:220, 200:230]).to_bytes()


@pytest.mark.parametrize(
    ("shape", "codec"),
    [
        ((1, 1), Codec()),
        ((400, 403), Codec(40)),
        ((20, 33, 3), Codec((12, 5), grouping="bands", chroma_k=30, dc_bits=11, gain_bits=1)),
        ((17, 40, 2), Codec(7, transform="wavelet", block=16, dc_bits=None, gain_bits=16)),
        ((9, 9), Codec(3, block=2, transform=[[1, 1], [0.1, -1]], grouping=[[0, 5], [2, 5]], gain_bits=None)),
        ((100,), Codec(300, block=(16,), weights=np.linspace(1, 2, 16))),
        ((5, 6, 7, 3), Codec(block=(4, 4, 4), transform="hadamard")),
    ],
)
def test_the_size_is_known_and_nothing_more_is_lost(shape, codec, rng):
    for signal in (rng.normal(size=shape), np.zeros(shape)):
        packed = encode_signal(signal, codec)
        data = packed.to_bytes()
        read = Packed.from_bytes(data)
        assert (len(data), read.shape, read.codec) == (file_size(shape, codec), shape, codec)
        assert np.array_equal(read.decode(), packed.decode())
        assert read.to_bytes() == data


def test_a_default_block_takes_63_bits():
    assert file_size((800, 640), Codec()) - file_size((400, 640), Codec()) == 50 * 80 * (8 + 6 + 49) // 8


@pytest.mark.parametrize("name", ["dct", "hadamard", "wavelet"])
def test_version_1_still_opens(name):
    decoded = Packed.from_bytes((FIXTURES / f"format-1-{name}.pvq").read_bytes()).decode()
    np.testing.assert_allclose(decoded, np.load(FIXTURES / f"format-1-{name}.npy"), atol=1e-3)


def test_every_cut_and_changed_byte_is_noticed(data):
    for at in range(len(data)):
        for damaged in (data[:at], data[:at] + bytes([data[at] ^ 4]) + data[at + 1 :]):
            with pytest.raises(ValueError, match=r"PVQ file|empty"):
                Packed.from_bytes(damaged)


def test_a_later_version_is_named(data):
    with pytest.raises(ValueError, match="format version 2"):
        Packed.from_bytes(data[:6] + b"\2" + data[7:])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"shape": [10**6, 10**6]}, "too large"),
        ({"shape": [30000, 30000]}, "needs 110,742,207 bytes"),
        ({"shape": [1, 1, 10**7]}, "needs"),
        ({"shape": [10**30, 1]}, "a length must be"),
        ({"shape": 5}, "sequence"),
        ({"k": 10**9}, "k must be"),
        ({"block": [1000, 1000]}, "1024 samples"),
        ({"extra": 1}, "exactly"),
    ],
)
def test_an_absurd_header_is_refused(change, message, data):
    header, body = split(data)
    with pytest.raises(ValueError, match=f"damaged.*{message}"):
        Packed.from_bytes(joined(header | change, body))


@pytest.mark.parametrize(
    "value", ["x", -1, 1.5, [], [[1], 2], [[]], {"a": 1}, [None], [10**400], float("nan")]
)
def test_any_setting_of_the_wrong_kind_is_refused(value, data):
    header, body = split(data)
    for name in header:
        with pytest.raises(ValueError, match="damaged"):
            Packed.from_bytes(joined(header | {name: value}, body))


def test_wrong_contents_under_a_right_checksum_are_refused(data):
    header, body = split(data)
    for damaged, message in [
        (joined(b"[" * 100_000, body), "not JSON"),
        (joined(header, body + b"\0"), "needs"),
        (joined(header, struct.pack("<f", np.nan) + body[4:]), "not finite"),
        (joined(header, struct.pack("<f", 1e9) + body[4:]), "backwards"),
        (joined(header, body[:-6] + b"\xff" * 6), "beyond P"),
    ]:
        with pytest.raises(ValueError, match=message):
            Packed.from_bytes(damaged)
