import json
import os
import shutil
import threading
from fractions import Fraction
from pathlib import Path
from unittest.mock import Mock

import cv2
import numpy as np
import pytest
from PIL import Image

import pvqcv
from pvqcv.media import draw_boxes, read_video
from pvqcv.media.video._writer import video_writer


def records(text):
    return [json.loads(line) for line in text.splitlines()]


def files_in(folder):
    return sorted(path.relative_to(folder).as_posix() for path in Path(folder).rglob("*") if path.is_file())


@pytest.mark.parametrize(
    ("options", "settings", "threshold"),
    [
        ("", {}, 0.0),
        ("--json - --model default --threads 1 --threshold -1", {}, -1.0),
        ("--min-height 110", {"min_height": 110}, 0.0),
        ("--max-height 100", {"max_height": 100}, 0.0),
        ("--reference --min-height 110", {"min_height": 110}, 0.0),
    ],
)
def test_records_hold_exactly_what_the_detector_finds(
    detect, photo, street_image, options, settings, threshold
):
    result = detect(photo.name, *options.split())
    found = pvqcv.Detector(**settings).detect(street_image, threshold=threshold)
    [record] = result.records
    assert result.exit_code == 0
    assert list(record) == ["source", "frame", "time", "boxes", "scores", "confidence"]
    assert (record["source"], record["frame"], record["time"]) == ("street.png", 0, 0)
    assert record["boxes"]
    np.testing.assert_array_equal(np.float32(record["boxes"]), found.xyxy)
    np.testing.assert_array_equal(np.float32(record["scores"]), found.scores)
    np.testing.assert_allclose(record["confidence"], found.confidence, atol=1e-4)
    assert "frames per second" in result.stderr


def test_an_annotated_image(detect, photo, street_image):
    result = detect(photo, "--output", "new/copy.png")
    found = pvqcv.Detector().detect(street_image)
    assert (result.exit_code, result.stdout) == (0, "")
    expected = draw_boxes(street_image, found.xyxy, found.scores)
    np.testing.assert_array_equal(pvqcv.read_image("new/copy.png"), expected)


def test_a_video_gets_a_record_and_a_picture_for_every_frame(detect, clip):
    Path("found.jsonl").write_text("an earlier run\n")
    assert detect(clip, "--json", "found.jsonl", "--output", "copy.mp4").exit_code == 0
    written = records(Path("found.jsonl").read_text())
    assert [(r["frame"], r["time"], bool(r["boxes"])) for r in written] == [
        (0, 0, True),
        (1, 0.1, False),
        (2, 0.5, True),
    ]
    for record, source, copy in zip(written, read_video(clip), read_video("copy.mp4"), strict=True):
        assert copy.time == source.time
        drawn = draw_boxes(source.image, record["boxes"], record["scores"])
        if record["boxes"]:
            assert cv2.norm(copy.image, drawn) < cv2.norm(copy.image, source.image)


def test_a_folder_is_mirrored_and_a_bad_file_stops_no_other(detect, photo, clip):
    Path("in/deep").mkdir(parents=True)
    for name in ("b.PNG", "deep/b.png", ".hidden.png", "notes.txt"):
        shutil.copy(photo, f"in/{name}")
    shutil.copy(clip, "in/c.mov")
    Path("in/a.jpg").touch()
    os.mkfifo("in/pipe.png")
    for _ in range(2):  # the second run must pass over the first one's output
        result = detect("in", "--output", "in/out", "--json", "-")
        assert result.exit_code == 1
        assert "Error: in/a.jpg: the file is empty" in result.stderr
        assert "1 of 4 inputs failed" in result.stderr
        sources = [record["source"] for record in result.records]
        assert sources == ["in/b.PNG", *["in/c.mov"] * 3, "in/deep/b.png"]
        assert files_in("in/out") == ["b.PNG", "c.mp4", "deep/b.png"]


def test_inputs_of_one_name_get_an_output_each(detect, photo):
    Path("other").mkdir()
    shutil.copy(photo, "other/Street.png")
    shutil.copy(photo, "street")
    assert detect(photo, "other/Street.png", "street", "--output", "out").exit_code == 0
    assert files_in("out") == ["Street-2.png", "street-3.png", "street.png"]


@pytest.mark.parametrize(
    ("source", "message"),
    [("absent.png", "absent.png: No such file"), ("bare", "holds no images"), ("file://me:pw@x", "URLs")],
)
def test_a_source_that_cannot_be_read_leaves_earlier_results(detect, source, message):
    Path("bare").mkdir()
    Path("found.jsonl").write_text("an earlier run\n")
    result = detect(source, "--json", "found.jsonl", "--output", "copy.png")
    [line] = result.stderr.splitlines()
    assert result.exit_code == 1
    assert message in line and "pw" not in line
    assert files_in(".") == ["found.jsonl"]
    assert Path("found.jsonl").read_text() == "an earlier run\n"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "Missing argument"),
        ("street.png --threshold nan", "--threshold nan: "),
        ("street.png --threads 0", "--threads"),
        ("street.png --min-height 200 --max-height 100", "height"),
        ("street.png --model nameless", "nameless"),
        ("street.png --model clip.mp4", "clip.mp4"),
        ("street.png --timeout 0", "timeout"),
        ("street.png --reconnect nan", "reconnect"),
        ("street.png --json a.txt --csv ./a.txt", "two kinds"),
        ("street.png --json - --csv -", "two kinds"),
        ("street.png --csv other.png", "ends like an image"),
        ("street.png clip.mp4 --mot det.txt", "one sequence"),
        ("clip.mp4 --coco found.json", "for images"),
        ("street.png --coco found.json --coco-category cat", "annotation file"),
        ("street.png --coco-category 3", "need --coco"),
        ("street.png --resume", "needs --json FILE"),
        ("street.png --resume --csv a.csv --output out", "needs --json FILE"),
        ("street.png --scheduler nowhere --show", "--scheduler is for files"),
        ("street.png --zone 1,2,3,4", "--zone 1,2,3,4: a zone needs 3"),
        ("street.png --zone 900,0,999,0,999,99", "outside the 240x340 picture"),
        ("street.png --ignore 0,0,999,0,0,999", "leave nothing"),
        ("street.png --blur", "give --output, --show"),
        ("street.png --every 0", "--every"),
        ("street.png --crops clip.mp4", "not a folder"),
        ("street.png --preview street.png", "is an input"),
        ("street.png --preview a.png --output a.png", "two kinds"),
        ("street.png --preview a.txt", "must end in"),
        ("street.png --tracker pvq", "needs --track"),
        ("street.png --track --tracker mine", "bytetrack"),
        ("700", "camera number"),
        ("street.png --output street.png", "is an input"),
        ("street.png --output link.png", "is an input"),
        ("clip.mp4 --output .", "is an input"),
        ("street.png --json clip.mp4", "ends like an image or a video"),
        ("street.png clip.mp4 --output copy.png", "give a folder"),
        ("street.png --output copy.mp4", ".jpg"),
        ("clip.mp4 --output copy.webm", ".mp4"),
    ],
)
def test_wrong_usage_changes_no_file(detect, photo, clip, arguments, message):
    Path("link.png").hardlink_to(photo)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    result = detect(*arguments.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize("name", ["misnamed.mp4", "misnamed"])
def test_the_content_tells_a_photo_from_a_film(detect, street_image, name):
    jpeg = cv2.imencode(".jpg", street_image)[1].tobytes()
    Path(name).write_bytes(jpeg[: len(jpeg) // 2])  # FFmpeg would give half a picture
    assert "the image is damaged or incomplete" in detect(name).stderr
    Path(name).write_bytes(jpeg * 4)
    assert len(detect(name).records) == 4


def test_a_name_that_is_not_utf_8(detect, photo, clip):
    names = [os.fsdecode(b"caf\xe9" + suffix) for suffix in (b".png", b".mp4")]
    photo.rename(names[0])
    clip.rename(names[1])
    result = detect(*names, "--json", "-", "--csv", "found.csv", "--output", "out")
    assert {record["source"] for record in result.records} == set(names)
    assert b"\ncaf\xe9.png,0," in Path("found.csv").read_bytes()
    assert files_in("out") == sorted(names)


def test_too_much_enlargement_is_refused_before_decoding(detect, clip, monkeypatch):
    Image.new("L", (2000, 2000)).save("large.png")
    Path("large.png").write_bytes(Path("large.png").read_bytes()[:100])  # decoding would find the cut
    monkeypatch.setattr("pvqcv.media.video._reader._decode", None)
    result = detect("large.png", clip.name, "--min-height", 1)
    assert result.exit_code == 1
    for name, line in zip(["large.png", "clip.mp4"], result.stderr.splitlines(), strict=True):
        assert name in line and "would enlarge" in line and "160 megapixels" in line


def test_anamorphic_video_is_searched_as_it_is_shown(detect, street_image):
    squeezed = cv2.resize(street_image, None, fx=0.5, fy=1, interpolation=cv2.INTER_AREA)
    with video_writer(Path("squeezed.mp4"), Fraction(10), pixel_aspect=2) as video:
        video.write(squeezed, 0)
    [record] = detect("squeezed.mp4", "--json", "-", "--output", "copy.mp4").records
    expected = pvqcv.Detector().detect(street_image).xyxy[0] / [2, 1, 2, 1]
    assert np.abs(record["boxes"] - expected).max(axis=1).min() < 6
    [copy] = read_video("copy.mp4")
    assert (copy.image.shape, copy.pixel_aspect) == (squeezed.shape, 2)


@pytest.fixture
def camera(monkeypatch):
    device = Mock(spec=["isOpened", "read", "release"])
    monkeypatch.setattr(cv2, "VideoCapture", {3: device}.get)
    return device


def test_a_camera_is_recorded_until_it_is_unplugged(detect, camera, street_image):
    camera.read.side_effect = [(True, street_image)] * 30 + [(False, None)]
    result = detect(3, "--json", "-", "--output", "out", "--reconnect", 0)
    written = result.records
    assert result.exit_code == 1
    assert "camera 3: stopped after 30 frames" in result.stderr
    assert (written[0]["source"], written[0]["frame"], written[0]["time"]) == ("3", 0, 0)
    assert written[-1]["frame"] == 29
    assert f"; {30 - len(written)} frame" in result.stderr
    assert len(list(read_video("out/camera-3.mp4"))) == len(written)
    camera.release.assert_called_once()


def test_a_camera_that_stalls_is_opened_again(camera, street_image, caplog):
    released = threading.Event()

    def read():
        if camera.read.call_count == 2:
            released.wait(60)
        return True, street_image

    camera.read.side_effect = read
    frames = pvqcv.media.read_camera(3, timeout=0.2)
    first, second = next(frames), next(frames)
    released.set()
    frames.close()
    assert (first.index, second.index) == (0, 1) and second.time > 0.2
    assert "camera 3: no frame came for 0.2 s; reconnecting" in caplog.text
    assert camera.isOpened.call_count == 2


def test_an_absent_camera(detect, camera):
    camera.isOpened.return_value = False
    result = detect(3)
    assert result.exit_code == 1
    assert "camera 3: cannot be opened" in result.stderr
