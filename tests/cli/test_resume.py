import os
import shutil
from pathlib import Path

import pytest

from pvqcv.detection.model import _model_file
from pvqcv.pipeline.runs._outputs import Outputs

COMMAND = ("in", "--json", "found.jsonl", "--csv", "found.csv", "--output", "out")


@pytest.fixture(autouse=True)
def archive(photo, clip, tmp_path):
    (tmp_path / "in").mkdir()
    for name, original in {"a.png": photo, "b.mp4": clip, "c.png": photo}.items():
        shutil.copy(original, tmp_path / "in" / name)


def results():
    paths = [Path("found.jsonl"), Path("found.csv"), *Path("out").iterdir()]
    return {path: path.read_bytes() for path in paths}


@pytest.mark.parametrize(("frames", "finished"), [(1, 0), (2, 1), (4, 1), (5, 2)])
def test_an_interrupted_run_is_completed(detect, monkeypatch, frames, finished):
    detect(*COMMAND)
    whole = results()
    write, written = Outputs.write, []

    def write_and_stop(outputs, result):
        write(outputs, result)
        written.append(result)
        if len(written) == frames:
            outputs.stop.set()

    with monkeypatch.context() as patch:
        patch.setattr(Outputs, "write", write_and_stop)
        detect(*COMMAND)
    with open("found.jsonl", "a") as stream:
        stream.write('{"source": "in/b.m')
    result = detect(*COMMAND, "--resume")
    assert f"{finished} of 3 inputs are finished" in result.stderr
    assert f" in {[5, 4, 1][finished]} frame" in result.stderr
    assert (result.exit_code, results()) == (0, whole)


@pytest.mark.parametrize(
    ("change", "frames"),
    [
        (lambda: os.utime("in/a.png", (0, 0)), 1),
        (lambda: os.remove("out/b.mp4"), 3),
        (lambda: os.truncate("found.jsonl", os.path.getsize("found.jsonl") - 9), 1),
        (lambda: os.remove("found.jsonl"), 5),
        (lambda: os.remove(".found.jsonl.progress"), 5),
    ],
    ids=["input changed", "copy lost", "record cut", "records lost", "progress lost"],
)
def test_what_changed_is_done_again(detect, change, frames):
    detect(*COMMAND)
    lines = sorted(Path("found.jsonl").read_text().splitlines())
    change()
    assert f" in {frames} frame" in detect(*COMMAND, "--resume").stderr
    assert sorted(Path("found.jsonl").read_text().splitlines()) == lines
    assert "3 of 3 inputs are finished" in detect(*COMMAND, "--resume").stderr


def test_a_failed_input_is_tried_again_and_other_records_stay(detect):
    Path("bad.png").touch()
    detect("in", "bad.png", "--json", "found.jsonl", "--resume")
    before = Path("found.jsonl").read_text()
    result = detect("bad.png", "--json", "found.jsonl", "--resume")
    assert (result.exit_code, Path("found.jsonl").read_text()) == (1, before)
    assert len(before.splitlines()) == 5


def test_copies_alone_can_be_resumed(detect):
    detect("in/b.mp4", "--output", "out")
    assert " in 2 frames" in detect("in", "--output", "out", "--resume").stderr


@pytest.mark.parametrize(
    ("options", "name", "text", "cause"),
    [
        (["--threshold", 1], "other", "", "--threshold was 0.0"),
        ([], ".found.jsonl.progress", '{"version": 2}\n', "newer"),
        ([], "found.jsonl", "my notes", "line 1 of found.jsonl is not a record"),
    ],
)
def test_a_run_that_cannot_be_continued_is_left_alone(detect, options, name, text, cause):
    detect(*COMMAND)
    Path(name).write_text(text)
    before = results()
    result = detect(*COMMAND, "--resume", *options)
    assert (result.exit_code, results()) == (2, before)
    assert cause in result.stderr


@pytest.mark.parametrize(("model", "status"), [("pedestrian", 0), ("default", 2)])
def test_progress_of_format_1(detect, model, status):
    """That release knew a bundled model by its name, and `default` has since been replaced."""
    Path("a.png").write_bytes(b"never read")
    os.utime("a.png", (7, 7))
    Path("found.jsonl").write_text('{"source": "a.png", "frame": 0, "time": 0, "boxes": [], "scores": []}\n')
    Path(".found.jsonl.progress").write_text(
        f'{{"version": 1, "settings": {{"--model": "{model} of pvqcv 0.1.0", '
        '"--min-height": null, "--max-height": null, "--threshold": 0.0}}\n'
        '{"source": "a.png", "input": [10, 7000000000], "frames": 1, "copy": null}\n'
    )
    result = detect("a.png", "--json", "found.jsonl", "--resume", "--model", model)
    assert result.exit_code == status and ("cannot resume" in result.stderr) == bool(status)


def test_a_bundled_model_is_known_by_its_content(detect, monkeypatch, tmp_path):
    bundled = shutil.copytree(_model_file.BUNDLED, tmp_path / "bundled")
    monkeypatch.setattr(_model_file, "BUNDLED", bundled)
    detect(*COMMAND)
    shutil.copy(bundled / "fast.npz", bundled / "default.npz")
    assert "cannot resume: --model" in detect(*COMMAND, "--resume").stderr


def test_waiting_times_may_differ(detect):
    detect(*COMMAND)
    assert (
        "3 of 3 inputs are finished" in detect(*COMMAND, "--resume", "--timeout", 3, "--reconnect", 0).stderr
    )
