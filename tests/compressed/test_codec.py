import numpy as np
import pytest
from scipy import fft, linalg, ndimage
from skimage import data
from skimage.metrics import peak_signal_noise_ratio

import pvqcv
from pvqcv.compressed import Codec, _wavelet, encode_image, encode_signal, keep_largest, keep_largest_fft
from pvqcv.compressed._codec import transform_of
from pvqcv.compressed._groupings import vector_positions
from pvqcv.compressed._transforms import hadamard_matrix

EXACT = {"dc_bits": None, "gain_bits": None}
MEAN_AND_DIFFERENCES = np.vstack([np.full(8, 0.25), np.diff(np.eye(8), axis=0)])  # not orthogonal


def psnr(image, codes):
    return peak_signal_noise_ratio(image.astype(float), codes.decode().astype(float), data_range=255)


@pytest.mark.parametrize("block", [(16,), (8, 8), (3, 5), (4, 4, 4)])
def test_a_block_follows_the_paper(block, rng, isa):
    samples, weights = rng.uniform(0, 255, block), rng.uniform(0.5, 2, block)
    q = (fft.dctn(samples, norm="ortho") * weights).ravel()
    q[1:] = pvqcv.encode(q[1:], 10, method="fast").decode()
    decoded = encode_signal(samples, Codec(10, block=block, weights=weights, **EXACT)).decode()
    assert decoded.dtype == np.float32
    np.testing.assert_allclose(decoded, fft.idctn(q.reshape(block) / weights, norm="ortho"), atol=1e-3)


def test_equations_12_and_14_give_the_same_table(rng):
    kernel = rng.normal(size=(8, 8))
    by_12 = [(kernel * fft.idctn(unit, norm="ortho")).sum() for unit in np.eye(64).reshape(-1, 8, 8)]
    table = transform_of(Codec()).basis @ kernel.ravel()
    np.testing.assert_allclose(table, by_12, atol=1e-5)
    np.testing.assert_allclose(table, fft.dctn(kernel, norm="ortho").ravel(), atol=1e-5)


def test_hadamard_rows_are_in_sequency_order():
    rows = np.rint(hadamard_matrix(8) * np.sqrt(8))
    assert sorted(rows.tolist()) == sorted(linalg.hadamard(8).tolist())
    assert np.count_nonzero(np.diff(rows), axis=1).tolist() == list(range(8))


def test_the_wavelet_is_legall_5_3(rng):
    samples = rng.normal(size=32)
    low = ndimage.correlate1d(samples, np.array([-1, 2, 6, 2, -1]) / 8, mode="wrap")[0::2]
    high = ndimage.correlate1d(samples, np.array([-1, 2, -1]) / 2, mode="wrap")[1::2]
    np.testing.assert_allclose(_wavelet.analyse(samples, 2), np.column_stack([low, high]), atol=1e-5)


@pytest.mark.parametrize(
    ("grouping", "sizes", "first"),
    [("single", [63], [1, 2, 3, 4]), ("bands", [15, 48], [1, 2, 3, 8]), ("trees", [21] * 3, [1, 2, 3, 4])],
)
def test_groupings_share_out_the_ac_coefficients(grouping, sizes, first):
    positions = vector_positions((8, 8), grouping)
    assert ([len(vector) for vector in positions], positions[0][:4].tolist()) == (sizes, first)
    assert sorted(np.concatenate(positions)) == list(range(1, 64))


def test_the_quality_of_figure_2(camera):
    assert psnr(camera, encode_image(camera, k=10, **EXACT)) == pytest.approx(30.37, abs=0.02)
    assert psnr(camera, encode_image(camera, k=10)) > 30.3


@pytest.mark.parametrize("transform", ["dct", "hadamard", "wavelet", MEAN_AND_DIFFERENCES])
@pytest.mark.parametrize("grouping", ["single", "bands", "trees"])
def test_more_pulses_approach_the_image(transform, grouping):
    image = data.chelsea()[100:143, 150:211]
    settings = {"transform": transform, "grouping": grouping, **EXACT}
    scores = [psnr(image, encode_image(image, k, **settings)) for k in (4, 32, 2000)]
    assert scores == sorted(scores)
    assert scores[-1] > 50


@pytest.mark.parametrize("shape", [(1, 1), (1, 20), (9, 1, 1), (7, 9, 3), (8, 8, 4)])
@pytest.mark.parametrize("level", [0, 77, -3.5])
@pytest.mark.parametrize("transform", ["dct", "wavelet"])
def test_flat_images_of_any_size_are_kept(shape, level, transform):
    image = np.full(shape, level)
    np.testing.assert_allclose(
        encode_image(image, transform=transform).decode(), image, atol=1e-3, strict=False
    )


def test_dtype_and_memory_order_do_not_matter(camera):
    image = camera[100:150, 100:400]
    expected = encode_image(image.copy()).to_bytes()
    for same in (image, image.astype(">i4"), np.asfortranarray(image, float), image.tolist()):
        assert encode_image(same).to_bytes() == expected


@pytest.mark.parametrize("scale", [2.0**-80, 2.0**80])
def test_any_range_is_quantised_alike(scale, camera):
    image = camera[100:132, 200:232]
    np.testing.assert_allclose(
        encode_image(image * scale).decode() / scale, encode_image(image).decode(), atol=1e-3
    )


def test_keep_largest_keeps_the_largest(rng):
    samples = rng.normal(size=(8, 8))
    q = fft.dctn(samples, norm="ortho")
    q[np.abs(q) < np.sort(np.abs(q), axis=None)[-5]] = 0
    np.testing.assert_allclose(keep_largest(samples, 5).decode(), fft.idctn(q, norm="ortho"), atol=1e-5)


@pytest.mark.parametrize("shape", [(9,), (6, 8), (7, 5), (4, 3, 6)])
def test_keep_largest_fft_counts_a_conjugate_pair_once(shape, rng):
    samples = rng.normal(size=shape)
    spectrum = fft.fftn(samples)
    sizes = np.unique(np.abs(spectrum).round(8))[::-1]
    for k, min_size in enumerate(sizes, start=1):
        expected = fft.ifftn(spectrum * (np.abs(spectrum) > min_size - 1e-7)).real
        np.testing.assert_allclose(
            keep_largest_fft(samples, k, axes=len(shape)).decode(), expected, atol=1e-5
        )
    with pytest.raises(ValueError, match=f"from 1 to {len(sizes)};"):
        keep_largest_fft(samples, len(sizes) + 1, axes=len(shape))


@pytest.mark.parametrize("encoder", [encode_image, keep_largest, keep_largest_fft])
@pytest.mark.parametrize(
    ("image", "message"),
    [
        (np.ones(8), r"must be \(height, width\)"),
        (np.ones((0, 8)), "not empty"),
        (np.ones((8, 8), complex), "real numbers"),
        (np.diag([1, np.nan, 1]), r"input\[1, 1\] is nan"),
        (np.diag([1, 1, -np.inf]), r"input\[2, 2\] is -inf"),
        (np.full((8, 8), 1e300), "float32|finite"),
    ],
)
def test_bad_images(encoder, image, message):
    with pytest.raises(ValueError, match=message):
        encoder(image, 2)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"k": 0}, "k must be"),
        ({"k": 2.5}, "k must be"),
        ({"k": (3, 4)}, "each vector"),
        ({"block": 1}, "2 to 1024 samples"),
        ({"block": 64}, "2 to 1024 samples"),
        ({"block": (2, 2, 2, 2)}, "1 to 3 axes"),
        ({"block": 6, "transform": "hadamard"}, "powers of two"),
        ({"block": (4, 8), "transform": "wavelet"}, "equal sides"),
        ({"transform": "fft"}, "dct, hadamard, wavelet"),
        ({"transform": np.ones((8, 8))}, "singular"),
        ({"transform": np.eye(5)}, "64x64"),
        ({"grouping": "zigzag"}, "single, bands, trees"),
        ({"grouping": np.ones((8, 8))}, "integer labels"),
        ({"weights": np.zeros((8, 8))}, "weights must lie"),
        ({"weights": np.ones(8)}, "block's shape"),
        ({"gain_bits": 17}, "gain_bits must be"),
        ({"colour": "no"}, "True or False"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(ValueError, match=message):
        Codec(**settings)
