import pickle

import numpy as np
import pytest

from pvqcv.compressed import Codec, KernelBank, encode_image, encode_signal, keep_largest, keep_largest_fft


def random_transform(rng, axes):
    kind = str(rng.choice(["dct", "hadamard", "wavelet", "matrix", "separable"]))
    if kind in ("wavelet", "separable"):
        block = (int(rng.choice([2, 4, 8][: 2 if axes == 3 else 3])),) * axes
    else:
        block = tuple(rng.choice([2, 4, 8] if kind == "hadamard" else [2, 3, 5, 8], axes).tolist())
    size = np.prod(block) if kind == "matrix" else block[0]
    skewed = np.eye(size) + rng.normal(size=(size, size)) * 0.2 / np.sqrt(size)
    return {
        "block": block,
        "transform": skewed if kind in ("matrix", "separable") else kind,
        "weights": rng.uniform(0.5, 2, block) if rng.random() < 0.4 else None,
        "colour": bool(rng.integers(2)),
    }


def random_case(rng, axes, padded=True):
    """A signal, kernels and the options of a correlation."""
    longest, max_taps = {1: (300, 30), 2: (40, 19), 3: (11, 5)}[axes]
    extent, channels = rng.integers(1, longest, axes), [(), (1,), (2,), (3,)][rng.integers(4)]
    padding = rng.integers(0, 7, (axes, 2)) * (padded and rng.random() < 0.6)
    room = extent + padding.sum(axis=1)
    taps = rng.integers(1, np.minimum(room, max_taps) + 1)
    kernels = rng.normal(size=(rng.choice([1, 3, 9, 17]), *channels, *taps))
    options = {
        "stride": rng.integers(1, 10, axes).tolist(),
        "shift": rng.integers(0, np.minimum(room - taps, 9) + 1).tolist(),
        "bias": rng.normal(size=len(kernels)),
    }
    signal = rng.uniform(-50, 200, (*extent, *channels))
    return signal, kernels, options | ({"padding": padding.tolist()} if padded else {})


@pytest.mark.parametrize("axes", [1, 2, 3])
def test_pvq_equals_scipy_on_random_shapes(axes, rng, isa, assert_correlates):
    for _ in range(60 if axes < 3 else 25):
        settings = random_transform(rng, axes)
        grouping = ["single", "bands", "trees", rng.integers(0, 3, settings["block"])][rng.integers(4)]
        codec = Codec(int(rng.integers(1, 30)), grouping=grouping, **settings)
        signal, kernels, options = random_case(rng, axes)
        packed = encode_signal(signal, codec)
        responses = packed.correlate(kernels, **options)
        assert_correlates(responses, packed.decode(), kernels, **options)
        assert np.array_equal(KernelBank(kernels, codec, **options).correlate(packed), responses)


@pytest.mark.parametrize("axes", [1, 2, 3])
def test_largest_equals_scipy_on_random_shapes(axes, rng, isa, assert_correlates):
    for _ in range(20):
        settings = random_transform(rng, axes)
        signal, kernels, options = random_case(rng, axes)
        kept = keep_largest(signal, int(rng.integers(1, np.prod(settings["block"]) + 1)), **settings)
        assert_correlates(kept.correlate(kernels, **options), kept.decode(), kernels, **options)


@pytest.mark.parametrize("axes", [1, 2, 3])
def test_fft_equals_scipy_on_random_shapes(axes, rng, assert_correlates):
    for _ in range(20):
        signal, kernels, options = random_case(rng, axes, padded=False)
        kept = keep_largest_fft(signal, 1 + int(np.prod(signal.shape[:axes])) // 5, axes=axes)
        assert_correlates(kept.correlate(kernels, **options), kept.decode(), kernels, **options)


@pytest.mark.parametrize("filters", [8, 33, 64, 65, 130])
def test_any_number_of_kernels(filters, camera, rng, isa, assert_correlates):
    packed, kernels = encode_image(camera[200:224, :150], k=10), rng.normal(size=(filters, 8, 8))
    assert_correlates(packed.correlate(kernels, stride=8), packed.decode(), kernels, (8, 8))


def test_a_long_signal_is_done_in_ranges(rng, assert_correlates):
    packed, kernels = encode_signal(rng.normal(size=5000), Codec(block=(16,))), rng.normal(size=(2, 21))
    assert_correlates(packed.correlate(kernels), packed.decode(), kernels, (1,))


def test_responses_that_see_only_padding_are_the_bias():
    responses = encode_image(np.ones((3, 3))).correlate(np.ones((1, 2, 2)), 20, padding=5, bias=[7])
    assert responses.tolist() == [[[7]]]


@pytest.mark.parametrize(("stride", "padding"), [(2, 3), ((1, 3), (0, 2)), (1, "same"), (4, "valid")])
@pytest.mark.filterwarnings("ignore:Using padding='same'")
def test_arguments_mean_what_they_do_in_pytorch(stride, padding, rng, torch):
    packed = encode_image(rng.uniform(size=(21, 30, 3)))
    weight, bias = rng.normal(size=(5, 3, 7, 4)).astype(np.float32), rng.normal(size=5).astype(np.float32)
    tensors = map(torch.from_numpy, (packed.decode().transpose(2, 0, 1), weight, bias))
    expected = torch.nn.functional.conv2d(*tensors, stride, padding).numpy()
    np.testing.assert_allclose(
        packed.correlate(weight, stride, padding=padding, bias=bias), expected, atol=1e-4
    )


def test_threads_do_not_change_the_result(camera, rng):
    packed, kernels = encode_image(camera), rng.normal(size=(9, 3, 3))
    assert np.array_equal(packed.correlate(kernels, threads=1), packed.correlate(kernels, threads=3))


@pytest.mark.parametrize("transform", ["dct", "wavelet"])
@pytest.mark.parametrize(("stride", "shift"), [(1, 0), (6, 1), (8, 3)])
def test_a_bank_is_transformed_once_for_all_images(transform, stride, shift, rng, assert_correlates):
    kernels = rng.normal(size=(2, 5, 9))
    bank = KernelBank(kernels, Codec(transform=transform), stride, shift=shift)
    tables = bank._tables
    for codes in (
        encode_image(rng.normal(size=(19, 43)), 5, transform=transform),
        encode_image(rng.normal(size=(32, 16)), 20, transform=transform, grouping="bands"),
        keep_largest(rng.normal(size=(27, 27)), transform=transform),
    ):
        assert_correlates(bank.correlate(codes), codes.decode(), kernels, (stride,) * 2, shift=(shift,) * 2)
    assert bank._tables is tables


def test_a_padded_bank_follows_changes_of_size(rng, assert_correlates):
    kernels = rng.normal(size=(2, 5, 5))
    bank = pickle.loads(pickle.dumps(KernelBank(kernels, Codec(), padding=2)))
    for shape in [(16, 16), (13, 21), (9, 10), (13, 21)]:
        packed = encode_image(rng.normal(size=shape))
        assert_correlates(bank.correlate(packed), packed.decode(), kernels, (1, 1), [(2, 2)] * 2)


@pytest.mark.parametrize("change", [{"block": 4}, {"transform": "hadamard"}, {"colour": False}])
def test_a_bank_refuses_codes_of_another_transform(change):
    bank = KernelBank(np.ones((1, 3, 2, 2)), Codec())
    with pytest.raises(ValueError, match=f"different settings of {next(iter(change))}"):
        bank.correlate(encode_image(np.ones((8, 8, 3)), **change))
    with pytest.raises(TypeError, match="got ndarray"):
        bank.correlate(np.ones((8, 8, 3)))


@pytest.mark.parametrize(
    ("kernels", "options", "message"),
    [
        (np.ones((3, 3)), {}, r"shape \(F, h, w\)"),
        (np.ones((0, 3, 3)), {}, "not be empty"),
        (np.ones((1, 3, 2, 2)), {}, r"give them shape \(1, 1, 2, 2\)"),
        (np.ones((1, 17, 3)), {}, "at least 17 samples"),
        (np.ones((1, 3, 3)), {"shift": 14}, "at least 17 samples"),
        (np.full((1, 3, 3), np.nan), {}, "must be finite"),
        (np.ones((1, 3, 3), complex), {}, "real numbers"),
        (np.ones((1, 3, 3)), {"stride": 0}, "stride must be"),
        (np.ones((1, 3, 3)), {"stride": (1, 2, 3)}, "each axis"),
        (np.ones((1, 3, 3)), {"padding": -1}, "padding must be"),
        (np.ones((1, 3, 3)), {"padding": "full"}, "padding must be"),
        (np.ones((1, 3, 3)), {"bias": [1, 2]}, "bias must have shape"),
        (np.ones((1, 3, 3)), {"threads": 0}, "threads must be"),
    ],
)
def test_bad_arguments(kernels, options, message):
    with pytest.raises(ValueError, match=message):
        encode_image(np.ones((16, 16))).correlate(kernels, **options)
