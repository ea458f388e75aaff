"""NEON for both ARMs under qemu, and AVX-512 under SIMDe, equal the reference whatever CPU runs the tests."""

import subprocess
from pathlib import Path

import numpy as np
import pytest

from pvqcv.detection.dense._network import run_layer
from pvqcv.detection.features._blocks import inverse_norms
from pvqcv.detection.search._reference_frame import ReferenceFrame
from pvqcv.detection.svm._crop_network import Cropping
from pvqcv.detection.svm._settings import SvmSettings
from pvqcv.detection.svm._window_plan import plan_windows

HERE = Path(__file__).parent
PYX = HERE.parents[1] / "pyx"
SCAN, RESCORE = 0, 1


@pytest.fixture(scope="module")
def build(emulated, tmp_path_factory):
    """build(*sources_and_flags) gives a function that runs the program on some arrays."""

    def compile_and_wrap(*arguments):
        binary = tmp_path_factory.mktemp("harness") / emulated.name
        subprocess.run([*emulated.build, *arguments, "-o", binary], check=True)

        def call(*parts):
            job = b"".join(
                (p if isinstance(p, np.ndarray) else np.array(p, np.int32)).tobytes() for p in parts
            )
            return subprocess.run(
                [*emulated.run, binary], input=job, stdout=subprocess.PIPE, check=True
            ).stdout

        return call

    return compile_and_wrap


@pytest.fixture(scope="module")
def harness(build):
    return build(
        HERE / "harness.c",
        *(c for c in PYX.glob("detector/**/*.c") if not c.stem.startswith(("rows", "convolve"))),
    )


@pytest.mark.parametrize("flags", [[], ["-DVEC_DOT4"]], ids=["pairs", "dot products"])
def test_a_dense_layer_equals_the_reference(build, emulated, random_dense_network, flags):
    flags = [] if emulated.name == "armv7" else flags  # which has no dot products
    call, random = build(HERE / "dense_harness.c", *flags), np.random.default_rng(0)
    for layer in random_dense_network.layers[:4]:
        outputs, size, _, inputs = layer.weights.shape
        values, skip = (
            random.integers(-99, 227, (5, 7, n)).clip(0, 127).astype(np.uint8) for n in (inputs, outputs)
        )
        result = call(
            [5, 7, inputs, outputs, size, layer.shift],
            np.pad(values, ((1, 1), (1, 1), (0, 0))),
            skip,
            layer.weights.reshape(outputs // 32, 32, -1, 4).swapaxes(1, 2),
            layer.biases,
            layer.skip_weights.tolist(),
            layer.multipliers,
            [(x, y) for y in range(5) for x in range(7)],
        )
        expected = run_layer(layer._replace(source=0, stride=1, skip=1), [values, skip.astype(int)])
        np.testing.assert_array_equal(np.frombuffer(result, np.uint8), expected.ravel())
        assert len(np.unique(expected)) > 100


@pytest.mark.parametrize(
    ("window", "k", "channels"),
    [((64, 128), 20, 3), ((48, 96), 13, 4), ((16, 16), 126, 3), ((160, 136), 1, 3)],
)
def test_scores_equal_the_reference(harness, harsh_image, window, k, channels):
    settings = SvmSettings(*window, object_width=8, object_height=16, scales_per_octave=3, k=k)
    weights = np.random.default_rng(k).integers(-128, 128, (*settings.window_blocks, 36)).astype(np.int8)
    image = np.ascontiguousarray(harsh_image(301, 563)[..., [0, 1, 2, 0][:channels]])
    plan = plan_windows(settings, 301, 563, 16.0, 50.0)
    levels = [
        [view.octave, *view.across, *view.down, rows, columns] for view, rows, columns, _ in plan.levels
    ]
    encoder = [k, settings.gain_floor_bits], inverse_norms(k)
    result = harness(image.shape, image, *encoder, SCAN, settings.window_blocks, weights, len(levels), levels)
    np.testing.assert_array_equal(
        np.frombuffer(result, np.int16), ReferenceFrame(image, 2).scan(plan, weights)
    )


def test_the_network_equals_the_reference(harness, harsh_image, random_network):
    cropping, image = Cropping(), harsh_image(200, 310)
    network = random_network(cropping, 32, [(64, 3, 2, 1), (32, 3, 2, 1)])
    shapes = [(16, 8, 32), (8, 4, 64), (4, 2, 32), (1, 1, 32)]
    job = [image.shape, image, [32, 9], inverse_norms(32), RESCORE, cropping.grid, 32, *network.embedding, 3]
    for (weights, biases, *numbers), source, out in zip(network.layers, shapes[:-1], shapes[1:], strict=True):
        spare = out[2] - len(biases)
        grouped = np.pad(weights.reshape(len(biases), -1), ((0, spare), (0, 0))).reshape(
            out[2] // 32, 32, -1, 2
        )
        job += [
            [*source, *out, *weights.shape[1:3], *numbers],
            grouped.swapaxes(1, 2),
            np.pad(biases, (0, spare)),
        ]
    boxes = np.array([[20 * n - 30, 9 * n, 24 * n, 40 * n + 50] for n in range(7)], float)
    result = np.frombuffer(harness(*job, len(boxes), cropping.rois(boxes, 2).tolist()), np.int32)
    np.testing.assert_array_equal(
        result.reshape(-1, 32)[:, :5], ReferenceFrame(image, 2).rescore(network, boxes)
    )
