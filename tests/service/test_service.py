"""The running service: its cameras, its requests, and who may make them."""

import base64
import http.client
import http.server
import io
import json
import re
import shutil
import sqlite3
import subprocess
import sys
import threading
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from pathlib import Path

import cv2
import numpy as np
import pytest
from PIL import Image
from prometheus_client.parser import text_string_to_metric_families

import pvqcv
from pvqcv.media import video_writer
from pvqcv.service._internal import Config, Service
from pvqcv.service.cameras import _camera, _watch
from pvqcv.service.web import _live_routes

STREET = (
    "[cameras.street]\nsource = CLIP\nlines.middle = [0.5, 0, 0.5, 1]\nzones.all = [0, 0, 1, 0, 1, 1, 0, 1]\n"
)
NO_SHAPES = {"lines": {}, "zones": {}, "ignore": {}}


def test_a_camera_that_is_down_holds_up_no_other_and_comes_back(serve, camera, until, monkeypatch, caplog):
    monkeypatch.setattr(_watch, "MAX_GAP", 1.5)
    camera.is_up = False
    service = serve(f'{STREET}[cameras.door]\nsource = "{camera.url}"\nzones.all = [0, 0, 1, 0, 1, 1, 0, 1]')

    def door():
        return service.get("api/cameras")["door"]

    until(lambda: service.get("api/cameras")["street"]["lines"]["middle"]["in"])
    assert door() == {"online": False, "lines": {}, "zones": {"all": {"entries": 0, "occupancy": None}}}
    for is_up in (True, False, True):
        camera.is_up = is_up
        until(lambda: door()["online"] == is_up and door()["zones"]["all"]["entries"])  # noqa: B023
    paths = "", "metrics", "api/health", "api/cameras", "api/shapes?camera=door", "api/counts.csv"
    replies = b"".join(urllib.request.urlopen(service.url + path).read() for path in paths)
    assert "door: " in caplog.text and "hunter2" not in caplog.text and b"hunter2" not in replies
    families = text_string_to_metric_families(urllib.request.urlopen(service.url + "metrics").read().decode())
    crossings = next(each for each in families if each.name == "pvqcv_crossings").samples[0]
    assert crossings.labels == {"camera": "street", "line": "middle", "direction": "in"} and crossings.value


def test_counts_outlast_kill_9_and_none_is_counted_twice(configure, camera, until):
    path = configure(STREET.replace("CLIP", f'"{camera.url}"'))

    def started():
        command = [sys.executable, "-m", "pvqcv", "serve", path, "--port", "0"]
        process = subprocess.Popen(
            command, stderr=subprocess.PIPE, text=True, cwd=Path(pvqcv.__file__).parents[1]
        )
        url = re.search(r"http\S+", process.stderr.readline())[0]
        return process, lambda: json.load(urllib.request.urlopen(url + "api/cameras"))["street"]

    def stored(query):
        with closing(sqlite3.connect(path.with_suffix(".sqlite"))) as database:
            return database.execute(query).fetchone()[0]

    process, street = started()
    try:
        shown = until(lambda: street()["lines"]["middle"]["in"])
    finally:
        process.kill()
    assert process.wait() and stored("SELECT count(*) FROM events WHERE kind = 'in'") >= shown
    assert stored("SELECT sum(count) FROM counts") == stored("SELECT count(*) FROM events")
    before = stored("SELECT count(*) FROM events WHERE kind != 'exit'")
    path.write_text('[cameras.street]\nsource = "http://127.0.0.1:1/"\nlines.middle = [0.5, 0, 0.5, 1]')
    process, street = started()
    try:
        assert street()["lines"]["middle"]["in"] == stored("SELECT count(*) FROM events WHERE kind = 'in'")
    finally:
        process.terminate()
    assert process.wait(60) == 0 and stored("SELECT count(*) FROM events WHERE kind != 'exit'") == before
    assert stored("SELECT sum(kind = 'enter') - sum(kind = 'exit') FROM events") == 0


def test_cameras_with_the_same_settings_share_a_detector(serve):
    tables = (f'[cameras.{name}]\nsource = "http://127.0.0.1:1/{name}"\n' for name in "abc")
    a, b, c = (
        each._options["detector"]
        for each in serve("".join(tables) + "min_height = 60").state.cameras.values()
    )
    assert a is b is not c


def test_a_looping_video_is_shown_and_not_kept(serve, until):
    service = serve(STREET)
    until(lambda: service.get("api/cameras")["street"]["zones"]["all"]["entries"])
    assert service.get("api/health")["videos"] == ["street"]
    service.stop()
    with closing(sqlite3.connect(service.state.config.database)) as database:
        assert not database.execute("SELECT camera FROM events UNION SELECT camera FROM uptime").fetchall()


def test_a_recording_on_a_web_server_is_not_counted_and_a_snapshot_is_polled(
    serve, until, clip, jpegs, tmp_path, caplog
):
    shutil.copy(clip, tmp_path / "a.mp4")
    (tmp_path / "a.jpg").write_bytes(jpegs[0])
    handler = partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as files:
        threading.Thread(target=files.serve_forever, args=[0.01], daemon=True).start()
        table = STREET.replace("street", "{0}").replace(
            "CLIP", f'"http://127.0.0.1:{files.server_port}/a.{{0}}"'
        )
        service = serve(table.format("mp4") + table.format("jpg"))
        until(lambda: "mp4: it gives a recording" in caplog.text and service.state.cameras["jpg"].frames > 8)
        service.stop()
        totals = service.state.totals()
        files.shutdown()
    assert not (totals["mp4"]["online"] or totals["mp4"]["zones"]["all"]["entries"])
    assert totals["jpg"]["zones"]["all"]["entries"] == totals["jpg"]["zones"]["all"]["occupancy"] > 0


def test_a_clip_needs_no_file_and_loops(clip, until):
    with Service(Config(str(clip), port=0)) as service:
        until(lambda: service.state.cameras["camera"].frames > 52)
        service.state.stores[0].flush()
        assert service.state.totals()["camera"]["lines"]["middle"] == {"in": 1, "out": 1}
        with pytest.raises(OSError, match="cannot listen"):
            Service(Config(str(clip), port=int(service.url.split(":")[2][:-1]))).__enter__()


@pytest.mark.parametrize(
    ("body", "status"),
    [
        (NO_SHAPES | {"lines": {"new": [0.2, 0, 0.2, 1]}}, 200),
        (NO_SHAPES | {"source": "other.mp4"}, 400),
        (NO_SHAPES | {"lines": {"new": [5000, 0, 5000, 9]}}, 400),
        (NO_SHAPES | {"lines": {"new": [0, 0, 1, None]}}, 400),
        (NO_SHAPES | {"ignore": {"all": [0, 0, 1, 0, 1, 1, 0, 1]}}, 400),
        (NO_SHAPES | {"renamed": {"lines": {"middle": "new"}}}, 400),
        ([], 400),
    ],
)
def test_the_page_can_change_shapes_and_nothing_else(serve, until, body, status):
    service = serve(STREET)
    before = service.state.config.path.read_text()
    until(lambda: service.state.cameras["street"].tally.size)
    assert service.client.put("/api/shapes?camera=street", json=body).status_code == status
    assert (service.state.config.path.read_text() == before) == (status != 200)
    assert list(service.get("api/cameras")["street"]["lines"]) == ["new" if status == 200 else "middle"]


def test_saving_a_shape_restarts_nothing(serve, camera, until):
    service = serve(STREET.replace("CLIP", f'"{camera.url}"'))
    street, client = service.state.cameras["street"], service.client
    until(lambda: service.get("api/cameras")["street"]["zones"]["all"]["occupancy"])
    pipeline, shapes = street.tally._pipeline, street.config.shapes | {"lines": {"new": [0.2, 0, 0.2, 1]}}
    assert client.put("/api/shapes?camera=street", json=shapes).status_code == 200
    assert [line.name for line in pipeline._counter.lines] == ["new"]
    service.stop()
    with closing(sqlite3.connect(service.state.config.database)) as database:
        kinds = dict(database.execute("SELECT kind, count(*) FROM events GROUP BY 1"))
    assert kinds["enter"] == kinds["exit"]


def test_other_sites_are_kept_out(serve):
    client = serve('[server]\nhosts = ["counter.example"]\n' + STREET).client
    hosts = {"localhost:1": 200, "[::1]:1": 200, "counter.example": 200, "evil.example": 403, "10.0.0.1": 403}
    assert {host: client.get("/api/cameras", headers={"Host": host}).status_code for host in hosts} == hosts
    for origin, status in {
        "http://evil.example": 403,
        "http://localhost:9": 403,
        "null": 403,
        "http://localhost": 200,
    }.items():
        reply = client.put("/api/shapes?camera=street", json=NO_SHAPES, headers={"Origin": origin})
        assert reply.status_code == status
    assert client.post("/v1/vision/detection", headers={"Origin": "http://evil.example"}).status_code == 403


@pytest.mark.parametrize(
    ("host", "origin", "site", "status"),
    [
        ("counter.example", "https://counter.example:8443", None, 200),
        ("127.0.0.1:8080", "https://counter.example", "same-origin", 200),
        ("counter.example", "https://counter.example:9000", "same-site", 403),
        ("counter.example:8080", "http://counter.example:9000", None, 403),
        ("counter.example", "https://evil.example", None, 403),
        ("counter.example", "https://counter.example:x", None, 403),
    ],
)
def test_a_save_passes_a_proxy(serve, host, origin, site, status):
    client = serve('[server]\nhosts = ["counter.example"]\n' + STREET).client
    headers = {"Host": host, "Origin": origin} | ({"Sec-Fetch-Site": site} if site else {})
    assert client.put("/api/shapes?camera=street", json=NO_SHAPES, headers=headers).status_code == status


def test_a_password_guards_everything(serve, jpegs):
    client = serve('[server]\npassword = "sésame"\n' + STREET).client
    for rule in client.application.url_map.iter_rules():
        for method in rule.methods - {"OPTIONS"}:
            path = rule.rule.replace("<path:filename>", "main.js")
            assert client.open(path, method=method, auth=("me", "wrong")).status_code == 401
    login = {"Authorization": "Basic " + base64.b64encode("anybody:sésame".encode()).decode()}
    assert client.get("/api/cameras", headers=login).status_code == 200
    for key, status in (("sésame", 200), ("", 401)):
        form = {"api_key": key, "image": (io.BytesIO(jpegs[0]), "image")}
        assert client.post("/v1/vision/detection", data=form).status_code == status


def test_deepstacks_detection(serve, jpegs):
    client = serve(STREET).client

    def post(data, **fields):
        return client.post("/v1/vision/detection", data={"image": (io.BytesIO(data), "image"), **fields})

    found = post(jpegs[0]).json["predictions"]
    confidences = [each["confidence"] for each in found]
    assert len(found) >= 5 and confidences == sorted(confidences, reverse=True) and confidences[0] > 0.8
    assert all(each["label"] == "person" and 0 <= each["y_min"] < each["y_max"] <= 576 for each in found)
    tile, crowd = Image.open(io.BytesIO(jpegs[0])), Image.new("RGB", (1536, 1152))
    for corner in [(0, 0), (768, 0), (0, 576), (768, 576)]:
        crowd.paste(tile, corner)
    crowd.save(many := io.BytesIO(), "JPEG")
    assert len(post(many.getvalue(), min_confidence="0.05").json["predictions"]) == 20
    Image.new("1", (5000, 5000)).save(large := io.BytesIO(), "PNG")
    refused = post(jpegs[0][:900]), post(jpegs[0], min_confidence="nan"), post(large.getvalue())
    assert [(each.status_code, each.json["success"]) for each in refused] == [(400, False)] * 2 + [
        (413, False)
    ]
    grey = np.asarray(tile.convert("L"))
    forms = [(".png", grey), (".png", grey * np.uint16(257)), (".tif", grey * np.uint16(257))]
    plain, *deep = (post(cv2.imencode(*form)[1].tobytes()).json["predictions"] for form in forms)
    assert len(plain) >= 5 and deep == [plain, plain]
    for size in [(1, 16_000_000), (16_000_000, 1)]:
        Image.new("1", size).save(thin := io.BytesIO(), "PNG")
        assert post(thin.getvalue()).status_code == 413
    assert "PostScript" in post(b"%!PS-Adobe-3.0 EPSF-3.0").json["error"]


def test_limits_refuse_at_once(serve, until, monkeypatch):
    service, inside, release = serve(STREET), [], threading.Event()
    with closing(http.client.HTTPConnection(service.url.split("/")[2])) as connection:
        connection.request("POST", "/v1/vision/detection", headers={"Content-Length": str(9 << 20)})
        assert connection.getresponse().status == 413
    monkeypatch.setattr(
        _camera.Camera, "picture", lambda _: inside.append(1) or (release.wait(60) and b"jpeg")
    )
    url = service.url + "api/picture?camera=street"
    with ThreadPoolExecutor(_live_routes.MAX_PICTURES) as pool:
        held = [pool.submit(urllib.request.urlopen, url) for _ in range(_live_routes.MAX_PICTURES)]
        until(lambda: len(inside) == _live_routes.MAX_PICTURES)
        with pytest.raises(urllib.error.HTTPError, match="503"):
            urllib.request.urlopen(url)
        assert service.get("api/health")["database_fault"] is None
        release.set()
    assert {reply.result().read() for reply in held} == {b"jpeg"}


@pytest.mark.parametrize(
    "query",
    [
        "by=fortnight",
        "from=yesterday",
        "from=2026-05-02&to=2026-05-01",
        "from=0001-01-01&to=0001-01-02",
        "from=2000-01-01",
    ],
)
def test_a_wrong_period_is_named(serve, query):
    reply = serve(STREET).client.get(f"/api/counts?camera=street&{query}")
    assert reply.status_code == 400 and reply.json["error"]


@pytest.mark.parametrize(("key", "times"), [("", 1), ('pixel_aspect = "2:1"', 0)])
def test_a_squeezed_picture_is_doubted_once(serve, until, tmp_path, caplog, key, times):
    with video_writer(tmp_path / "narrow.mp4", 25) as video:
        for shade in range(3):
            video.write(np.full((480, 352, 3), 100 + shade, np.uint8))
    service = serve(f'[cameras.door]\nsource = "narrow.mp4"\n{key}')
    until(lambda: service.state.cameras["door"].frames > 6)
    assert caplog.text.count("give the key pixel_aspect 2:1") == times
