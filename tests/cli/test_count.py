import csv
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import pvqcv
from pvqcv.media import read_video
from pvqcv.pipeline.runs._outputs import Outputs

# Both people of `walk` cross the first line, and neither the second. The one who goes right passes the zone.
SHAPES = ("--line", "90,0,90,120", "--line", "0,60,160,60", "--zone", "70,0,108,0,108,60,70,60")


def crossings(summary):
    return [(line["in"], line["out"]) for line in summary["lines"]]


@pytest.mark.parametrize("source", ["walk.mp4", "frames --fps 10"])
def test_the_summary(count, walk, source):
    result = count(*source.split(), *SHAPES, "--json", "-")
    summary = json.loads(result.stdout)
    [zone] = summary["zones"]
    assert (summary["people"], summary["frames"], crossings(summary)) == (2, 20, [(1, 1), (0, 0)])
    assert (zone["people"], zone["max_occupancy"], zone["max_dwell"]) == (1, 1, 0.6)
    assert result.exit_code == 0 and "line 1: 1 in, 1 out" in result.stderr


def test_the_printed_summary(count, walk):
    assert count(walk, *SHAPES).stdout.splitlines() == [
        "walk.mp4: 2 people in 1.9 s",
        "  line 1: 1 in, 1 out",
        "  line 2: 0 in, 0 out",
        "  zone 1: 1 person, at most 1 at once; mean stay 0.6 s, longest 0.6 s",
    ]


def test_ignored_people_are_not_counted_and_feet_can_stand_for_them(count, walk):
    summary = json.loads(count(walk, *SHAPES, "--ignore", "0,60,160,60,160,120,0,120", "--json", "-").stdout)
    assert (summary["people"], crossings(summary)[0]) == (1, (1, 0))
    for anchor, expected in [("centre", (0, 0)), ("feet", (0, 1))]:
        result = count(walk, "--line", "90,100,90,120", "--anchor", anchor, "--json", "-")
        assert crossings(json.loads(result.stdout)) == [expected]


def test_a_lone_image_counts_its_boxes(count, walk):
    summary = json.loads(count("frames/10.png", *SHAPES, "--json", "-").stdout)
    assert (summary["people"], summary["zones"][0]["people"]) == (2, 1)


def test_events(count, walk):
    name = "=a,\nb.mp4"
    os.rename(walk, name)
    events = [json.loads(line) for line in count(name, *SHAPES, "--events", "-").stdout.splitlines()]
    start = {"source": name, "frame": 16, "time": 1.6, "id": 1}
    assert [(e["frame"], e["id"], e["event"]) for e in events] == [
        (9, 1, "enter"),
        (14, 1, "in"),
        (14, 2, "out"),
        (16, 1, "exit"),
    ]
    assert events[-1] == start | {"event": "exit", "zone": 1, "count": 0, "dwell": 0.6}

    command = (name, *SHAPES, "--events", "events.csv", "--json", "summary.json")
    count(*command)
    assert "1 of 1 inputs are finished" in count(*command, "--resume").stderr
    with open("events.csv", newline="") as table:
        rows = [{key: value for key, value in row.items() if value} for row in csv.DictReader(table)]
    assert rows == [{key: str(value) for key, value in e.items()} | {"source": f"./{name}"} for e in events]


def test_several_sources_add_up_and_a_bad_one_stops_no_other(count, walk):
    result = count(walk, "absent.mp4", "frames", "--fps", 10, *SHAPES, "--json", "-", "--plot", "plot.svg")
    summary = json.loads(result.stdout)
    assert result.exit_code == 1 and "total: 4 people in 3.8 s" in result.stderr
    assert [source["source"] for source in summary["sources"]] == [walk, "frames"]
    assert crossings(summary)[0] == (2, 2)
    assert summary["zones"][0] == summary["sources"][0]["zones"][0] | {"people": 2, "entries": 2}
    assert all(text in Path("plot.svg").read_text() for text in ("line 2 out", "zone 1", walk, "frames"))


def test_without_a_frame_an_earlier_summary_stays(count):
    Path("summary.json").write_text("earlier")
    assert count("absent.mp4", "--json", "summary.json").exit_code == 1
    assert Path("summary.json").read_text() == "earlier"


def test_the_copy_shows_the_shapes(count, walk):
    count(walk, "--line", "30,0,30,120", "--output", "copy.mp4")
    frames = list(read_video("copy.mp4"))
    assert len(frames) == 20 and frames[7].image[100:, 30].max(axis=1).min() > 128


def test_a_preview_alone_counts_nothing(count, walk):
    result = count(walk, *SHAPES, "--preview", "new/preview.png")
    preview = pvqcv.read_image("new/preview.png")
    assert (result.exit_code, result.output, preview.shape) == (0, "", (120, 160, 3))
    assert np.ptp(preview[110, 90].astype(int)) > 128  # the line has a colour
    assert json.loads(count(walk, "--preview", "preview.png", "--json", "-").stdout)["frames"] == 20


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--line 1,2,3", "--line 1,2,3: "),
        ("--line 1,2,3,4,5,6", "takes 4 numbers"),
        ("--line 1,2,three,4", "'three' is not a number"),
        ("--line 1,2,,4", "not a number"),
        ("--line 1,2,nan,4", "finite"),
        ("--line 5,5,5,5", "different ends"),
        ("--line 500,0,500,120", "outside the 160x120 picture"),
        ("--zone 0,0,10,10,20,20", "in one line"),
        ("--zone 0,0,50,50,50,0,0,50", "must not cross"),
        ("--ignore 1,2", "--ignore 1,2: "),
        ("--plot plot.txt", ".png"),
        ("--plot frames/00.png frames", "is an input"),
        ("--events summary.json", "two kinds"),
        ("--events walk.mp4", "walk.mp4"),
    ],
)
def test_wrong_usage_writes_nothing(count, walk, options, message):
    result = count(walk, "--json", "summary.json", *options.split())
    assert (result.exit_code, sorted(os.listdir())) == (2, ["frames", walk])
    assert message in result.stderr


def test_a_summary_that_cannot_be_written_fails_before_the_count(count, walk):
    result = count(walk, "--json", "frames")
    assert (result.exit_code, result.stdout) == (1, "") and "Is a directory" in result.stderr


@pytest.mark.parametrize("events", ["events.csv", "events.jsonl"])
def test_a_stopped_count_is_summarised_and_can_be_resumed(count, walk, monkeypatch, events):
    shutil.copy(walk, "second.mp4")
    command = (walk, "second.mp4", *SHAPES, "--json", "summary.json", "--events", events)
    count(*command)
    whole = Path("summary.json").read_text(), Path(events).read_text()
    write = Outputs.write

    def write_and_stop(outputs, step):
        write(outputs, step)
        if (step.result.source, step.result.index) == ("second.mp4", 14):
            outputs.stop.set()

    with monkeypatch.context() as patch:
        patch.setattr(Outputs, "write", write_and_stop)
        count(*command)
    assert crossings(json.loads(Path("summary.json").read_text()))[0] == (2, 2)
    assert Path(events).read_text().count("exit") == 2  # the open visit is closed
    result = count(*command, "--resume")
    assert "1 of 2 inputs are finished" in result.stderr and " in 20 frames" in result.stderr
    assert (Path("summary.json").read_text(), Path(events).read_text()) == whole

    os.remove(events)
    assert "0 of 2 inputs are finished" in count(*command, "--resume").stderr
    Path(events).write_text("my notes")
    assert count(*command, "--resume").exit_code == 2 and Path(events).read_text() == "my notes"


def test_shapes_have_names(count, walk):
    shapes = "--line", "=door=90,0,90,120", *SHAPES[2:4], "--zone", f"Tür = {SHAPES[5]}"
    result = count(walk, *shapes, "--json", "s.json", "--events", "e.csv", "--plot", "p.svg")
    assert (
        "line =door: 1 in" in result.stdout
        and "line 2: 0 in" in result.stdout
        and "zone Tür" in result.stdout
    )
    assert [line.get("name") for line in json.loads(Path("s.json").read_text())["lines"]] == ["=door", None]
    rows = csv.DictReader(Path("e.csv").read_text("utf-8").splitlines())
    assert {row["line"] or row["zone"] for row in rows} == {"'=door", "Tür"}
    assert "=door out" in Path("p.svg").read_text("utf-8")
    assert "two lines are called 2" in count(walk, "--line", "2=90,0,90,120", *SHAPES[2:4]).stderr


def test_each_source_gets_a_heat_map_and_none_lands_on_an_input(count, walk):
    shutil.copy(walk, "second.mp4")
    count(walk, "--heatmap", "out/heat.png", "--json", "s.json")
    first = Path("out/heat.png").read_bytes()
    count(walk, "second.mp4", "--heatmap", "out/heat.png", "--json", "s.json", "--resume")
    assert (
        sorted(os.listdir("out")) == ["heat-2.png", "heat.png"] and Path("out/heat.png").read_bytes() == first
    )
    assert "is an input" in count(walk, "out/heat-2.png", "--heatmap", "out/heat.png").stderr
    assert count(walk, "--heatmap", "heat.txt").exit_code == 2
