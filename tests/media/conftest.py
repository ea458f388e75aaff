import resource
import subprocess
from contextlib import contextmanager

import pytest


@pytest.fixture
def ffmpeg(program, tmp_path):
    """ffmpeg("OPTIONS NAME") runs in the test's folder, and gives the path of the file that it wrote."""

    def run(command_line):
        arguments = command_line.split()
        subprocess.run([program("ffmpeg"), "-nostdin", "-v", "error", *arguments], cwd=tmp_path, check=True)
        return tmp_path / arguments[-1]

    return run


@pytest.fixture
def disk_full_at():
    """Within `with disk_full_at(size)`, no file can grow beyond that size."""

    @contextmanager
    def limit(size):
        before = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
        try:
            yield
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before)

    return limit
