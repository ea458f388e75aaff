import errno
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

import pvqcv
from pvqcv.cli import _info, main


def test_version_through_python_m():
    command = [sys.executable, "-m", "pvqcv", "--version"]
    output = subprocess.check_output(command, text=True, cwd=Path(pvqcv.__file__).parent.parent)
    assert output == f"pvqcv {pvqcv.__version__}\n"


@pytest.mark.parametrize("name", main.list_commands(None))
def test_every_command_is_listed_and_has_help(name):
    assert f"  {name} " in CliRunner().invoke(main, ["--help"]).stdout
    assert f"Usage: pvqcv {name}" in CliRunner().invoke(main, [name, "-h"]).stdout


def test_an_unknown_command_is_wrong_usage():
    result = CliRunner().invoke(main, ["errors"])
    assert result.exit_code == 2
    assert "No such command" in result.stderr


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (ValueError("two\nlines"), "two lines"),
        (OSError(errno.ENOSPC, "No space left", "a.json"), "a.json: No space left"),
        (MemoryError("Unable to allocate 9 GiB"), "out of memory: Unable to allocate 9 GiB"),
        (ImportError("No module named 'amaranth'"), "No module named 'amaranth'"),
        (ImportError("libGL.so.1: cannot open shared object file", name="cv2"), "opencv-python-headless"),
    ],
)
def test_expected_errors_become_one_line(monkeypatch, error, message):
    def fail():
        raise error

    monkeypatch.setattr(_info.info, "callback", fail)
    result = CliRunner().invoke(main, ["info"])
    assert (result.exit_code, result.stdout) == (1, "")
    [line] = result.stderr.splitlines()
    assert message in line


@pytest.mark.parametrize(
    "words", ["info x", "count a.mp4 --every", "count a.mp4 --model", "detect a.png --rotate"]
)
def test_a_misplaced_url_keeps_its_password(words):
    result = CliRunner().invoke(main, [*words.split(), "rtsp://me:hunter2@127.0.0.1:1/main"])
    assert result.exit_code and "***@127.0.0.1" in result.stderr and "hunter2" not in result.output
