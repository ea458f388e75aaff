import subprocess

import pytest


@pytest.fixture
def ffmpeg(program, tmp_path):
    """ffmpeg("OPTIONS NAME") runs in the test's folder, and gives the path of the file that it wrote."""

    def run(command_line):
        arguments = command_line.split()
        subprocess.run([program("ffmpeg"), "-nostdin", "-v", "error", *arguments], cwd=tmp_path, check=True)
        return tmp_path / arguments[-1]

    return run
