import cv2
import pytest
from click.testing import CliRunner

from pvqcv.cli import main


def test_it_shows_the_level_in_use(isa):
    result = CliRunner().invoke(main, ["info"])
    facts = dict(line.split(maxsplit=1) for line in result.stdout.splitlines())
    assert result.exit_code == 0
    assert facts["SIMD"].split()[0] == isa
    assert facts["OpenCV"] == cv2.__version__
    assert "default" in facts["models"].split(", ")


def test_an_unknown_level_is_an_error(monkeypatch):
    monkeypatch.setenv("PVQCV_SIMD", "mmx")
    result = CliRunner().invoke(main, ["info"])
    assert result.exit_code == 1
    assert "PVQCV_SIMD is 'mmx'" in result.stderr


@pytest.mark.parametrize("command", [["info"], ["detect", "--model", "fast", "docs/images/street.jpg"]])
@pytest.mark.parametrize("isas", [["portable"], ["portable", "neon"]])
def test_there_is_a_warning_when_only_plain_c_is_left(monkeypatch, request, command, isas):
    monkeypatch.chdir(request.config.rootpath)
    monkeypatch.setenv("PVQCV_SIMD", "portable")
    monkeypatch.setattr("pvqcv.core._cpu.supported_isas", lambda: isas)
    result = CliRunner().invoke(main, command)
    assert result.exit_code == 0
    assert ("runs in plain C" in result.stderr) == (len(isas) == 1)
