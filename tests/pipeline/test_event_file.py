import csv
import json
import os
from pathlib import Path

import pytest

from pvqcv.pipeline.writers._event_file import EventFile

OLD_CSV = "source,frame,time,id,event,line,zone,count,dwell\r\nrtsp://old/cam,3,0.3,1,in,1,,1,\r\n"
NAMES = pytest.mark.parametrize("name", ["e.csv", "e.jsonl"])


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def opened(name, source, resume=False):
    is_live = not source.endswith(".mp4")
    return EventFile(name, is_dated=is_live, is_live=is_live).open([] if is_live else [source], resume)


def row(source):
    dated = {} if source.endswith(".mp4") else {"datetime": "2026-05-01T08:30:00.000+02:00"}
    return {"source": source, "frame": 1, "time": 0.1, "id": 1, "event": "in", "line": 1, "count": 1} | dated


def written(name, *sources, resume=False):
    for source in sources:
        with opened(name, source, resume) as file:
            file.write(row(source))


def rows(name):
    with open(name, newline="") as stream:
        found = list(csv.DictReader(stream) if "csv" in name else map(json.loads, stream))
    assert all(None not in each and None not in each.values() for each in found)
    return found


def sources(name):
    return [each["source"] for each in rows(name)]


@NAMES
def test_a_run_replaces_only_its_own_recordings_events(name):
    written(name, "a.mp4", "0", "rtsp://x/1", "0")
    assert sources(name) == ["a.mp4", "0", "rtsp://x/1", "0"]
    written(name, "-b.mp4", "a.mp4", "-b.mp4")
    assert [each.removeprefix("./") for each in sources(name)] == ["0", "rtsp://x/1", "0", "a.mp4", "-b.mp4"]


@NAMES
def test_a_recording_is_known_by_its_place_and_not_its_spelling(name, tmp_path, monkeypatch):
    for day in ("mon", "tue", "tue", "mon"):
        (tmp_path / "shop" / day).mkdir(parents=True, exist_ok=True)
        monkeypatch.chdir(tmp_path / "shop" / day)
        written(f"../{name}", "a.mp4")
    assert sources(f"../{name}") == [os.path.realpath("../tue/a.mp4"), "a.mp4"]
    monkeypatch.chdir((tmp_path / "shop").rename(tmp_path / "moved"))
    written(name, "mon/a.mp4", "./tue/a.mp4")
    assert sources(name) == ["mon/a.mp4", "./tue/a.mp4"]


@NAMES
def test_a_recording_is_replaced_while_another_command_writes(name):
    with opened(name, "0") as live:
        live.write(row("0"))
        written(name, "a.mp4", "a.mp4")
        live.write(row("0"))
    assert sources(name) == ["0", "a.mp4", "0"]


@NAMES
def test_resuming_keeps_the_events_of_recordings_that_are_gone(name):
    written(name, "mon.mp4", "tue.mp4", "wed.mp4", "tue.mp4", resume=True)
    assert sources(name) == ["mon.mp4", "wed.mp4", "tue.mp4"]


@NAMES
@pytest.mark.parametrize("second", ["1", "b.mp4"])
def test_two_commands_share_a_file(name, second):
    written(name, "a.mp4")
    with opened(name, "0") as first:
        first.write(row("0"))
        written(name, second)
        first.write(row("0"))
    assert sources(name) == ["a.mp4", "0", second, "0"]


@NAMES
@pytest.mark.parametrize("rotate", [lambda name: os.truncate(name, 0), lambda name: os.rename(name, "old")])
def test_log_rotation(name, rotate):
    with opened(name, "0") as file:
        file.write(row("0"))
        rotate(name)
        file.write(row("0"))
    assert [each["datetime"] for each in rows(name)] == [row("0")["datetime"]]


@NAMES
def test_a_row_that_was_cut_off_spoils_no_other(name):
    written(name, "0")
    with open(name, "a") as stream:
        stream.write('{"source": "0", "fr' if "jsonl" in name else "0,12,")
    written(name, "0")
    assert sources(name) == ["0", "0"]


def test_a_released_file_gains_the_new_column():
    Path("e.csv").write_bytes(OLD_CSV.encode())
    written("e.csv", "0")
    old, new = rows("e.csv")
    assert (old["source"], old["count"], old["datetime"]) == ("rtsp://old/cam", "1", "") and new["datetime"]


@NAMES
def test_a_live_count_refuses_a_file_of_something_else(name):
    Path(name).write_text("my notes")
    with pytest.raises(ValueError, match="not a file of events"):
        opened(name, "0")


@NAMES
def test_a_full_disk_leaves_whole_rows(name, disk_full_at):
    with opened(name, "0") as file, disk_full_at(400), pytest.raises(OSError, match=name):
        for _ in range(20):
            file.write(row("0"))
    assert 0 < len(rows(name)) < 20
