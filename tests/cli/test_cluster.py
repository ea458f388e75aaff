"""`pvqcv detect --scheduler`, on a real cluster of two worker processes."""

import logging
import os
import shutil
import signal
import socket
import sys
from pathlib import Path

import cv2
import dask
import numpy as np
import pytest
from distributed import Client, LocalCluster, WorkerPlugin

SCHEDULER_WITHOUT_WORKERS = """
import time, distributed
cluster = distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None)
print(cluster.scheduler_address, flush=True)
time.sleep(600)
"""


def die_midway(marker):
    """A local class travels whole, as the workers cannot import this file from every folder."""

    class DieMidway(WorkerPlugin):
        """The first worker to get to the second frame of a video is killed, with its copy half written."""

        def __init__(self, marker):
            self.marker = marker

        def setup(self, worker):
            from pvqcv.media.video._writer import VideoEncoder

            write = VideoEncoder.write

            def write_or_die(encoder, image, time):
                if encoder.frames:
                    try:
                        self.marker.mkdir()
                    except FileExistsError:
                        pass
                    else:
                        os.kill(os.getpid(), signal.SIGKILL)
                write(encoder, image, time)

            VideoEncoder.write = write_or_die

    return DieMidway(marker)


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    patience = dask.config.set({"distributed.deploy.lost-worker-timeout": "600s"})  # for one to restart
    with patience, LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        yield cluster
        # Closing races with the killed worker's restart, and by itself gives a worker only seconds to end.
        cluster.wait_for_workers(2, timeout=600)
        for nanny in cluster.workers.values():
            cluster.sync(nanny.close, timeout=600)


def contents(folder):
    return {
        path.name: path.read_bytes()
        for path in Path(folder).rglob("*")
        if path.is_file() and path.suffix != ".progress"
    }


def outputs_in(folder):
    return "--json", f"{folder}/found.jsonl", "--csv", f"{folder}/found.csv", "--output", f"{folder}/copies"


def test_the_results_are_a_local_runs_though_a_worker_is_killed(detect, cluster, photo, clip, tmp_path):
    Path("in").mkdir()
    for number in range(6):
        original = clip if number % 2 else photo
        shutil.copy(original, f"in/{number}{original.suffix}")
    Path("in/3-bad.jpg").touch()
    with Client(cluster) as client:
        client.register_plugin(die_midway(tmp_path / "killed"))

    local = detect("in", "--threshold", -0.5, *outputs_in("local"))
    command = ("in", "--threshold", -0.5, *outputs_in("spread"), "--scheduler", cluster.scheduler_address)
    spread = detect(*command)
    assert Path("killed").exists()
    assert local.exit_code == spread.exit_code == 1
    assert "Error: in/3-bad.jpg: the file is empty" in spread.stderr
    assert contents("spread") == contents("local") and len(contents("local")) == 8

    assert "6 of 7 inputs are finished" in detect(*command, "--resume").stderr
    assert contents("spread") == contents("local")


def test_tracks_and_counts_are_a_local_runs(detect, count, cluster, street_image):
    Path("frames").mkdir()
    for number in range(6):
        cv2.imwrite(f"frames/{number}.png", np.roll(street_image, 4 * number, axis=1))
    for folder, where in [("local", ()), ("spread", ("--scheduler", cluster.scheduler_address))]:
        shared = ("frames", "--model", "pedestrian", "--fps", 5, *where)
        detect(*shared, "--track", "--crops", f"{folder}/crops", *outputs_in(folder))
        outputs = ("--json", f"{folder}/summary.json", "--events", f"{folder}/events.csv")
        count(*shared, "--zone", "0,0,999,0,0,999", "--output", f"{folder}/count.mp4", *outputs)
    local = contents("local")
    assert contents("spread") == local
    assert b"5,1.0,1,exit" in local["events.csv"] and any(name.endswith("_id1.jpg") for name in local)


def test_a_lost_scheduler_is_one_line(start_python, photo):
    scheduler = start_python("-c", SCHEDULER_WITHOUT_WORKERS)
    address = scheduler.stdout.readline().strip()
    process = start_python("-m", "pvqcv", "detect", photo, "--scheduler", address, "--timeout", 5)
    assert "no workers yet" in process.stderr.readline()
    scheduler.kill()
    [line] = process.stderr.readlines()
    assert process.wait(60) == 1 and line.startswith("Error: the Dask scheduler was lost")


def test_an_output_that_a_worker_cannot_write_ends_the_run(detect, cluster, photo):
    Path("file").touch()
    result = detect(photo, "--output", "file/copy.png", "--scheduler", cluster.scheduler_address)
    assert result.exit_code == 1 and "Not a directory" in result.stderr


def test_an_absent_scheduler(detect, photo):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        result = detect(photo, "--scheduler", address, "--timeout", 0.2, "--json", "found.jsonl")
    assert (result.exit_code, result.stderr) == (1, f"Error: no Dask scheduler answers at {address}\n")
    assert not Path("found.jsonl").exists()


def test_the_extra_is_named(detect, photo, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "pvqcv[cluster]" in detect(photo, "--scheduler", "unused").stderr


def test_files_that_follow_on_are_one_task(count, cluster, clip):
    names = [shutil.copy(clip, f"2026030209000{second}.mp4") for second in (0, 1)]
    options = *names, "--zone", "0,0,1,0,1,1,0,1", "--json", "-", "--events"
    here = count(*options, "here.csv")
    there = count(*options, "there.csv", "--scheduler", cluster.scheduler_address)
    assert there.stdout == here.stdout and '"files"' in here.stdout
    assert Path("there.csv").read_text() == Path("here.csv").read_text()
