import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image

import pvqcv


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
