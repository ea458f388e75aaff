import json
import struct
import zlib
from pathlib import Path

import cv2
import numpy as np
import pytest
from click.testing import CliRunner
from scipy import signal
from skimage import data

import pvqcv
from pvqcv.cli import main
from pvqcv.compressed import Codec, Packed, encode_signal, file_size


def run(line):
    return CliRunner().invoke(main, line.split())


@pytest.fixture(autouse=True)
def image(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pixels = data.chelsea()[100:161, 150:225, ::-1]
    cv2.imwrite("cat.png", pixels)
    cv2.imwrite("grey.png", pixels[..., 1])
    return pixels


@pytest.mark.parametrize(
    ("options", "shape", "codec"),
    [
        ("cat.png", (61, 75, 3), Codec()),
        ("grey.png", (61, 75), Codec()),
        ("grey.png --colour --chroma-k 1", (61, 75, 3), Codec(chroma_k=1)),
        ("cat.png --grey -k 9 -k 4 --grouping bands", (61, 75), Codec((9, 4), grouping="bands")),
        ("cat.png --transform wavelet --dc-bits 9", (61, 75, 3), Codec(transform="wavelet", dc_bits=9)),
    ],
)
def test_there_and_back(options, shape, codec):
    result = run(f"compress {options} a.pvq")
    assert f"{file_size(shape, codec):,} bytes" in result.stderr
    packed = Packed.from_bytes(Path("a.pvq").read_bytes())
    assert (packed.shape, packed.codec) == (shape, codec)
    assert run("decompress a.pvq back.png").exit_code == 0
    original = cv2.imread(options.split()[0], cv2.IMREAD_COLOR if len(shape) == 3 else cv2.IMREAD_GRAYSCALE)
    assert np.abs(pvqcv.read_image("back.png") - np.atleast_3d(original).astype(float)).mean() < 8


@pytest.mark.parametrize("shape", [(4, 5), (2, 4, 5), (2, 3, 4, 5)])
def test_filter_applies_a_kernel_file_to_a_pvq_file(shape):
    kernels = np.random.default_rng(0).normal(size=shape)
    np.save("k.npy", kernels)
    run("compress cat.png a.pvq")
    assert run("filter a.pvq out.png --kernels k.npy --stride 2 --responses r.npy").exit_code == 0
    decoded = Packed.from_bytes(Path("a.pvq").read_bytes()).decode()
    if len(shape) == 4:
        expected = signal.correlate(decoded.transpose(2, 0, 1), kernels[-1], "valid")[0]
    else:
        expected = signal.correlate(
            cv2.cvtColor(decoded, cv2.COLOR_BGR2GRAY), kernels.reshape(-1, 4, 5)[-1], "valid"
        )
    np.testing.assert_allclose(np.load("r.npy")[-1], expected[::2, ::2], atol=0.01)
    assert pvqcv.read_image("out.png").std() > 10


def test_the_gabor_bank_picks_out_wavelength_and_orientation():
    cv2.imwrite(
        "bars.png", np.tile(128 + 100 * np.cos(np.arange(48) * np.pi / 4), (48, 1)).T.astype(np.uint8)
    )
    assert "8 responses of 48x48" in run("filter bars.png out.png --padding same --responses r.npy").stderr
    strengths = np.load("r.npy")[:, 8:-8, 8:-8].std(axis=(1, 2))
    assert strengths.argmax() == 4 + 2
    assert strengths[4] < 0.02 * strengths.max()


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("compress cat.png out.pvq -k 0", 2, "k must be"),
        ("compress cat.png cat.png", 2, "overwritten"),
        ("compress cat.png out.png", 2, "name it .pvq"),
        ("compress missing.png out.pvq", 1, "missing.png: No such file"),
        ("decompress cat.png out.png", 1, "cat.png: not a PVQ file"),
        ("decompress cut.pvq out.png", 1, "cut.pvq: the PVQ file is damaged or cut short"),
        ("decompress sound.pvq out.png", 1, "not a grey or colour image"),
        ("decompress cut.pvq out.txt", 2, "must end in"),
        ("filter cut.pvq out.png", 1, "damaged"),
        ("filter cut.pvq out.png -k 3", 2, "already compressed"),
        ("filter cat.png cat.png", 2, "overwritten"),
        ("filter cat.png out.png --wavelength 32", 1, "at least 65 samples"),
        ("filter cat.png out.png --wavelength nan", 2, "must be a number"),
        ("filter cat.png out.png --kernels grey.png", 1, "grey.png: not a usable .npy"),
        ("filter cat.png out.png --kernels pickle.npy", 1, "not a usable .npy"),
        ("filter cat.png out.png --kernels flat.npy", 1, "the shape must be"),
        ("filter cat.png out.png --kernels flat.npy --orientations 2", 2, "do not apply"),
        ("filter cat.png out.png --kernels flat.npy --responses flat.npy", 2, "overwritten"),
    ],
)
def test_errors_name_the_cause_and_write_nothing(line, status, message):
    sound = encode_signal(np.ones(40), Codec(block=(8,))).to_bytes()
    Path("sound.pvq").write_bytes(sound)
    Path("cut.pvq").write_bytes(sound[:-9])
    np.save("pickle.npy", np.array([{}]))
    np.save("flat.npy", np.ones(3))
    before = {path: path.read_bytes() for path in Path().iterdir()}
    result = run(line)
    assert result.exit_code == status
    assert message in result.stderr
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize("command", ["decompress", "filter"])
@pytest.mark.parametrize(
    ("shape", "block", "message"),
    [
        ((32000, 32000), (32, 32), "the image is 32000x32000; the limit is 160 megapixels"),
        ((12000, 14000, 3), (32, 32), "the image is 14000x12000; the limit is 160 megapixels"),
        ((1, 1_000_000), (1024, 1), "the image's blocks cover 1000000x1024; the limit is 160 megapixels"),
        ((10**9,), (1024,), "it holds a signal of shape (1000000000,), not a grey or colour image"),
    ],
)
def test_a_small_file_that_declares_too_much_is_refused_unread(command, shape, block, message, monkeypatch):
    codec = Codec(1, block=block, dc_bits=1, gain_bits=1)
    header = json.dumps({"shape": shape, **vars(codec)}, separators=(",", ":")).encode()
    contents = (b"\x89PVQ\r\n" + struct.pack("<HI", 1, len(header)) + header).ljust(
        file_size(shape, codec) - 4, b"\0"
    )
    Path("big.pvq").write_bytes(contents + struct.pack("<I", zlib.crc32(contents)))
    monkeypatch.delattr("pvqcv.compressed._file._read_body")
    result = run(f"{command} big.pvq out.png")
    assert (result.exit_code, result.stderr) == (1, f"Error: big.pvq: {message}\n")
