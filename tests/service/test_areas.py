"""The number inside an area, and the alerts."""

import http.server
import json
import threading
import time
from datetime import UTC, datetime, timedelta

import pytest

from pvqcv.service.alerts import _episodes, _receivers
from pvqcv.service.cameras._camera import Camera
from pvqcv.service.database._store import Count

CAMERA = '[cameras.{0}]\nsource = "http://127.0.0.1:1/{0}"\nlines.a = [0, 0, 1, 1]\nlines.b = [0, 1, 1, 0]\n'
NAME = "<b>shop</b>"


def shop(more=""):
    """Its day began about twelve hours ago."""
    reset = (datetime.now(UTC) - timedelta(hours=12)).strftime("%H:%M")
    area = (
        f'[areas."{NAME}"]\nlines.front = ["a"]\nlines.back = ["a", "b"]\nreset = "{reset}"\ncapacity = 20\n'
    )
    return f'timezone = "UTC"\n{CAMERA.format("front")}{CAMERA.format("back")}{area}{more}'


def cross(service, *crossings):
    """Each is a camera, a line, a direction and so many minutes ago."""
    for camera, line, kind, *minutes in (each.split() for each in crossings):
        service.state.stores[0].add(Count(time.time() - 60 * float(*minutes or [0]), camera, line, kind))
    service.state.stores[0].flush()
    return service.get("api/areas")[NAME]


def test_inside_is_never_negative_and_starts_each_night(serve):
    service = serve(shop())
    yesterday, strays = ["front a in 730"] * 3, ["front a out 60", "front b in 55"]
    area = cross(
        service, *yesterday, *strays, "front a in 50", "back b in 40", "back a out 30", "front a in 20"
    )
    assert (area["inside"], area["peak"], area["in"], area["out"]) == (2, 2, 3, 2)
    assert cross(service, "front a out", "front a out", "back b out")["mean_stay"] == pytest.approx(
        1600, abs=5
    )
    assert cross(service, "front a in")["inside"] == 1
    tomorrow = service.state.areas[NAME].status(time.time() + 13 * 3600)
    assert (tomorrow["inside"], tomorrow["peak"], tomorrow["mean_stay"]) == (0, 0, None)


def test_a_correction_outlasts_a_restart_and_a_rename(serve):
    service = serve(shop())
    cross(service, "front a in 5", "front a in 4")
    statuses = [
        service.client.put("/api/inside", query_string={"area": NAME}, json={"inside": inside}).status_code
        for inside in (7, -1, 1.5, True, 10**9)
    ]
    assert statuses == [200, 400, 400, 400, 400] and cross(service, "back a out")["inside"] == 6
    shapes = {"lines": {"main": [0, 0, 1, 1]}, "zones": {}, "ignore": {}}
    assert service.client.put("/api/shapes?camera=front", json=shapes).status_code == 200
    service.stop()
    service = serve(service.state.config.text)
    area = cross(service)
    assert (area["inside"], area["peak"], area["in"]) == (6, 7, 2)
    assert f'pvqcv_area_inside{{area="{NAME}"}} 6.0' in service.client.get("/metrics").text


def test_the_number_is_uncertain_while_a_camera_is_down(serve, monkeypatch):
    service, up = serve(shop()), {"front"}
    monkeypatch.setattr(Camera, "is_online", property(lambda camera: camera.name in up))
    assert (cross(service)["uncertain"], cross(service)["unwatched_cameras"]) == (True, ["back"])
    up.add("back")
    assert not cross(service)["uncertain"]


@pytest.fixture
def receiver():
    """It notes each alert's JSON in `alerts`, and refuses them while `is_up` is False."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            alert = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            if self.path == "/hangs":
                server.released.wait(60)
            elif server.is_up:
                server.alerts.append(alert)
            self.send_response(200 if server.is_up else 500)
            self.end_headers()

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.alerts, server.is_up, server.released = [], True, threading.Event()
        server.url = f"json://me:hunter2@127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.released.set()
        server.shutdown()


def test_alerts_wait_for_a_dead_receiver_and_not_for_one_that_hangs(
    serve, receiver, until, monkeypatch, caplog
):
    monkeypatch.setattr(_receivers, "_FIRST_PAUSE", 0.1)
    receiver.is_up = False
    service = serve(shop(f'[alerts]\nurls = ["{receiver.url}/hangs", "{receiver.url}/hunter2"]'))
    cross(service, *["front a in"] * 20)
    until(lambda: 2 in service.get("api/health")["failing_receivers"])
    receiver.is_up = True
    cross(service, *["front a out"] * 2)
    until(lambda: len(receiver.alerts) == 2)
    assert [(each["title"], each["type"]) for each in receiver.alerts] == [
        (f"{NAME} is full", "warning"),
        (f"{NAME} has room again", "success"),
    ]
    assert "hunter2" not in caplog.text + str(service.get("api/health"))
    receiver.released.set()


def test_each_episode_has_one_alert_and_one_ending(serve, monkeypatch):
    monkeypatch.setattr("pvqcv.service._service.Service._take_turn", lambda _: None)
    service, up, started = serve(shop()), {"front"}, time.monotonic()
    monkeypatch.setattr(Camera, "is_online", property(lambda camera: camera.name in up))
    episodes = _episodes.Episodes(service.state)

    def due(seconds=0):
        return [each.title for each in episodes.due(time.time(), started + seconds)]

    cross(service, *["front a in"] * 20)
    assert (due(280), due(301), due(900)) == ([f"{NAME} is full"], ["back is down"], [])
    for kind in "out", "in", "in", "out", "out":
        assert cross(service, f"front a {kind}") and not due()
    service.stop()
    service = serve(service.state.config.text)
    episodes = _episodes.Episodes(service.state)
    assert not due(900)
    up.add("back")
    assert cross(service, "front a out") and due() == [f"{NAME} has room again", "back is back"]
    monkeypatch.setattr(
        type(service.state.stores[0]), "fault", property(lambda _: fault, lambda *_: None), False
    )
    fault = "database is locked"
    assert (due(1), due(7), due(9)) == ([], ["The database cannot be written"], [])
    fault = None
    assert due(10) == ["The database is written again"]
