"""The slit-scan pictures of `count --audit`."""

import pickle

import cv2
import numpy as np
import pytest

import pvqcv
from pvqcv.tracking.statistics import _audit, _slit_scan

RED, BLUE = (0, 0, 255), (255, 0, 0)
STRIPES = np.arange(40)[:, None, None] // 4 % 2 * [0, 90, 0]


def find_red(image):
    patches = cv2.connectedComponentsWithStats((image[..., 2] > 200).astype(np.uint8))[2][1:, :4]
    return np.hstack([patches[:, :2], patches[:, :2] + patches[:, 2:]]), np.full(len(patches), 0.95)


def frames(walks, seconds):
    """Each walk is a start time, a colour, and 1 for rightwards or -1. The detector sees only red."""
    for number in range(10 * seconds):
        image = np.full((120, 160, 3), 170, np.uint8)
        for start, colour, way in walks:
            if 0 <= (step := number - 10 * start) < 20:
                x = 80 + way * (6 * step - 60)
                image[40:80, x - 8 : x + 8] = STRIPES + colour
        yield number / 10, image


def audited(walks, seconds, **options):
    pipeline = pvqcv.Pipeline([[0.5, 0, 0.5, 1]], detector=find_red, pictures=["audit"], **options)
    for time, image in frames(walks, seconds):
        pipeline.process(image, time)
    return pipeline


def places(picture, colour, tolerance=40):
    """The x of each patch of that colour."""
    is_near = np.abs(picture.astype(int) - colour).max(axis=(2)).min(axis=0) <= tolerance
    return np.flatnonzero(np.diff(is_near.astype(int)) > 0).tolist()


def test_everybody_shows_and_only_those_who_were_counted_have_a_mark():
    picture = audited([(1, RED, 1), (4, BLUE, 1), (7, RED, -1)], 10).picture("audit")
    [missed], (first, *_, last) = places(picture, BLUE), places(picture, RED)
    entered, left = (places(picture, _audit._COLOURS[kind], 0)[0] for kind in ("in", "out"))
    assert first < missed < last and abs(entered - first) < 8 and abs(left - last) < 12


def test_idle_time_is_left_out_and_takes_no_memory():
    brief, long = (audited([(1, RED, 1), (start, RED, 1)], start + 10) for start in (10, 50))
    assert places(brief.picture("audit"), RED) == places(long.picture("audit"), RED)
    assert len(pickle.dumps(long._pictures)) < 1.05 * len(pickle.dumps(brief._pictures))


def test_blur_covers_those_who_were_missed_too():
    for blur in False, True:
        picture = audited([(1, RED, 1), (4, BLUE, 1)], 7, blur=blur).picture("audit")
        body = picture[_audit._HEADER + 48 : _audit._HEADER + 72].astype(int)
        stripes = body[:, np.argmin(body[0, :, 2] - body[0, :, 0]), 1]
        assert (np.ptp(stripes) < 10) == blur


def test_full_pages_are_written_as_they_fill(tmp_path, monkeypatch):
    monkeypatch.setattr(_slit_scan, "BAND_COLUMNS", 40)
    monkeypatch.setattr(_audit, "_PAGE_BANDS", 2)
    monkeypatch.setattr(_audit.Canvas, "dot", lambda *mark: marks.append(mark))
    marks = []
    source, audit = frames([(start, RED, 1) for start in range(1, 21, 3)], 23), str(tmp_path / "audit.png")
    summary = pvqcv.count(source, [[0.5, 0, 0.5, 1]], detector=find_red, audit=audit)
    assert (tmp_path / "audit.png").exists() and (tmp_path / "audit-3.png").exists()
    assert len(marks) == summary["lines"][0]["in"] == 7


def test_it_needs_a_line(tmp_path):
    with pytest.raises(ValueError, match="needs --line"):
        pvqcv.count(frames([], 1), audit=str(tmp_path / "audit.png"))
