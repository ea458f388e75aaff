"""NEON under qemu, and AVX-512 under SIMDe, equal the reference whatever CPU runs the tests."""

import subprocess
from pathlib import Path

import numpy as np
import pytest

from pvqcv.detection._blocks import inverse_norms
from pvqcv.detection._network import Cropping
from pvqcv.detection._plan import plan_frame
from pvqcv.detection._reference_frame import ReferenceFrame
from pvqcv.detection._settings import Settings

HERE = Path(__file__).parent
PYX = HERE.parents[1] / "pyx"
SCAN, RESCORE = 0, 1


@pytest.fixture(scope="module", params=["neon", "avx512"])
def harness(request, program, missing, tmp_path_factory):
    binary = tmp_path_factory.mktemp("harness") / request.param
    if request.param == "neon":
        build, run = [program("aarch64-linux-gnu-gcc"), "-O3", "-static"], [program("qemu-aarch64"), binary]
    else:
        build, run = [program("gcc"), "-O1", "-Wno-psabi", "-include", HERE / "avx512_emulation.h"], [binary]
        if not Path("/usr/include/simde").is_dir():
            missing("libsimde-dev is not installed")
    sources = [
        HERE / "harness.c",
        *(c for c in PYX.glob("hog/*.c") if not c.stem.startswith(("rows", "dot"))),
    ]
    flags = ["-ffp-contract=off", "-Wall", "-Werror", f"-I{PYX}", f'-DSIMD_HEADER="simd/{request.param}.h"']
    subprocess.run([*build, *flags, *sources, "-o", binary], check=True)

    def call(*parts):
        job = b"".join((p if isinstance(p, np.ndarray) else np.array(p, np.int32)).tobytes() for p in parts)
        return subprocess.run(run, input=job, stdout=subprocess.PIPE, check=True).stdout

    return call


@pytest.mark.parametrize(
    ("window", "k", "channels"),
    [((64, 128), 20, 3), ((48, 96), 13, 4), ((16, 16), 126, 3), ((160, 136), 1, 3)],
)
def test_scores_equal_the_reference(harness, harsh_image, window, k, channels):
    settings = Settings(*window, object_width=8, object_height=16, scales_per_octave=3, k=k)
    weights = np.random.default_rng(k).integers(-128, 128, (*settings.window_blocks, 36)).astype(np.int8)
    image = np.ascontiguousarray(harsh_image(301, 563)[..., [0, 1, 2, 0][:channels]])
    plan = plan_frame(settings, 301, 563, 16.0, 50.0)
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
    result = np.frombuffer(harness(*job, len(boxes), cropping.views(boxes, 2).tolist()), np.int32)
    np.testing.assert_array_equal(
        result.reshape(-1, 32)[:, :5], ReferenceFrame(image, 2).rescore(network, boxes)
    )
