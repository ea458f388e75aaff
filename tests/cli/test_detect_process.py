"""What takes a real process to see: signals, pipes, a full disk and start-up."""

import json
import signal
from functools import partial

import pytest

from pvqcv.media import read_video

DETECT = ("-m", "pvqcv", "detect")


def with_file_size_limit(size):
    """Arguments that run `pvqcv detect` as on a disk that fills at this size."""
    limit = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({size}, {size}))"
    return "-Bc", f"{limit}; from pvqcv.cli import main; main()", "detect"


def frames_in_videos(folder):
    return sum(1 for path in folder.iterdir() for _ in read_video(path))


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_leaves_valid_results(start_python, street_clip, tmp_path, stop):
    unignore = partial(signal.signal, signal.SIGHUP, signal.SIG_DFL)  # if the tests run under nohup
    arguments = *DETECT, *[street_clip] * 50, "--json", "-", "--output", tmp_path
    process = start_python(*arguments, preexec_fn=unignore)
    lines = [process.stdout.readline()]
    process.send_signal(stop)
    lines += process.stdout.readlines()
    assert process.wait(60) == 128 + stop
    assert "frames per second" in process.stderr.read()
    assert frames_in_videos(tmp_path) == len([json.loads(line) for line in lines]) < 50 * 50


def test_a_closed_pipe_ends_it_quietly(start_python, street_clip, tmp_path):
    process = start_python(*DETECT, *[street_clip] * 50, "--json", "-", "--output", tmp_path)
    process.stdout.readline()
    process.stdout.close()
    assert (process.wait(60), process.stderr.read()) == (1, "")
    assert frames_in_videos(tmp_path) >= 1


def test_a_full_disk_leaves_whole_records(start_python, street_clip, tmp_path):
    path = tmp_path / "found.jsonl"
    process = start_python(*with_file_size_limit(2000), street_clip, "--json", path)
    assert (process.wait(60), process.stderr.read()) == (1, f"Error: {path}: File too large\n")
    frames = [json.loads(line)["frame"] for line in path.read_text().splitlines()]
    assert frames and frames == list(range(len(frames)))


def test_a_full_disk_leaves_a_valid_video(start_python, street_clip, tmp_path):
    path = tmp_path / "copy.mp4"
    process = start_python(*with_file_size_limit(150_000), street_clip, "--output", path, "--json", "-")
    records, message = process.communicate(timeout=60)
    kept = frames_in_videos(tmp_path)
    assert (process.returncode, message) == (1, f"Error: {path}: File too large; {kept} frames were kept\n")
    assert kept == len(records.splitlines()) - 1 > 0


def test_slow_libraries_are_not_imported(start_python, photo):
    process = start_python("-X", "importtime", *DETECT, photo)
    _, log = process.communicate(timeout=60)
    imported = {line.split("|")[-1].strip().split(".")[0] for line in log.splitlines()}
    assert process.returncode == 0 and "numpy" in imported
    assert not imported & {"sklearn", "skimage", "scipy", "matplotlib", "torch", "distributed"}


@pytest.mark.parametrize(("pause", "status"), [(0, 128 + signal.SIGTERM), (0.3, -signal.SIGTERM)])
def test_only_a_later_signal_is_a_second_request(start_python, pause, status):
    program = f"""
import click, signal, threading, time
from pvqcv.cli import _signals
_signals._SAME_REQUEST_SECONDS = {0.1 if pause else 60}
@click.command()
def run():
    with _signals.stop_on_signals(threading.Event()):
        signal.raise_signal(signal.SIGTERM)
        time.sleep({pause})
        signal.raise_signal(signal.SIGTERM)
run()"""
    assert start_python("-c", program).wait(60) == status
