import json
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from PIL import Image

import pvqcv
from pvqcv.cli import main
from pvqcv.media._video_writer import video_writer


@pytest.fixture(scope="session")
def street_clip():
    return Path(__file__).resolve().parents[2] / "data" / "street.mp4"


@pytest.fixture(scope="session")
def street_image(street_clip):
    """The middle of the clip's first frame, which holds two people."""
    return next(pvqcv.media.read_video(street_clip)).image[200:540, 300:540].copy()


@pytest.fixture
def photo(street_image, tmp_path):
    path = tmp_path / "street.png"
    Image.fromarray(street_image[..., ::-1]).save(path)
    return path


@pytest.fixture
def clip(street_image, tmp_path):
    """People, nobody and people again, at uneven times."""
    with video_writer(tmp_path / "clip.mp4", Fraction(10)) as video:
        for image, time in [(street_image, 0), (np.zeros_like(street_image), 0.1), (street_image, 0.5)]:
            video.write(image, time)
    return tmp_path / "clip.mp4"


@pytest.fixture
def detect(tmp_path, monkeypatch):
    """Run `pvqcv detect` in the test's folder. The result also has the `records` that it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        result = CliRunner().invoke(main, ["detect", *map(str, arguments)], catch_exceptions=False)
        result.records = [json.loads(line) for line in result.stdout.splitlines() if line.startswith('{"so')]
        return result

    return run


@pytest.fixture
def start_python():
    """Start Python with these arguments and pipes for its output, on the pvqcv that is under test."""
    processes = []

    def start(*arguments, **options):
        command = [sys.executable, *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        processes.append(subprocess.Popen(command, cwd=Path(pvqcv.__file__).parents[1], **pipes, **options))
        return processes[-1]

    yield start
    for process in processes:
        with process:
            process.kill()
