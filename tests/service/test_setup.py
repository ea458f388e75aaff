"""Changing a running service: in its file, and with the page's requests."""

import socket
import sqlite3
import tomllib
from contextlib import closing

import pytest

DOOR = '[cameras.door]  # kept\nsource = "http://me:hunter2@127.0.0.1:1/a"\nlines.a = [0, 0, 1, 1]\n'
YARD = '[cameras.yard]\nsource = "http://127.0.0.1:1/b"\n'
SHOP = {"name": "shop", "lines": {"door": ["a"]}}
B = [0, 1, 1, 0]


def edit(service, text):
    service.state.config.path.write_text(text)


def typed(service):
    return tomllib.loads(service.state.config.path.read_text())


def test_an_edit_takes_effect_and_restarts_only_the_cameras_that_it_must(serve, until):
    service = serve(DOOR + YARD)
    before = service.state.cameras
    edit(service, f'{DOOR}lines.b = {B}\n{YARD}rotate = 90\n[areas.shop]\nlines.door = ["b"]')
    until(lambda: "shop" in service.get("api/areas"))
    after = service.state.cameras
    assert list(service.get("api/cameras")["door"]["lines"]) == ["a", "b"]
    assert after["door"] is before["door"] and after["yard"] is not before["yard"]
    edit(service, YARD)
    until(lambda: list(service.get("api/cameras")) == ["yard"] and not after["door"]._thread.is_alive())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (DOOR + 'lines.b = "hunter2', "Unterminated string"),
        (DOOR + "min_height = 300\nmax_height = 100", "cameras.door: "),
        ('database = "counts.toml"\n' + DOOR, "is damaged"),
        (None, "No such file"),
        ("", "is empty"),
    ],
)
def test_a_bad_edit_is_reported_and_the_old_settings_go_on(serve, until, caplog, text, cause):
    service = serve(DOOR)
    service.state.config.path.unlink() if text is None else edit(service, text)
    assert cause in until(lambda: service.state.file_fault)
    assert cause in service.get("api/health")["file_fault"] and "hunter2" not in caplog.text
    assert list(service.get("api/cameras")) == ["door"]
    with pytest.raises(ValueError, match="nothing can be saved"), service.setup.editing():
        pass
    edit(service, DOOR)
    until(lambda: not service.state.file_fault)


def test_the_port_and_the_password_follow_the_file(serve, until, monkeypatch):
    service = serve(DOOR)
    service.state.config._arguments = service.state.config._arguments[0], None, None
    with socket.create_server(("127.0.0.1", 0)) as taken:
        edit(service, f"[server]\nport = {(port := taken.getsockname()[1])}\n{DOOR}")
        assert "cannot listen" in until(lambda: service.state.file_fault)
        assert "door" in service.get("api/cameras")
    edit(service, f'[server]\nport = {port}\npassword = "x"\n{DOOR}')
    until(lambda: str(port) in service.url)
    with pytest.raises(OSError, match="401"):
        service.get("api/cameras")


def test_a_camera_that_is_restarted_or_removed_counts_nobody_twice(serve, camera, until):
    table = f'[cameras.door]\nsource = "{camera.url}"\nzones.all = [0, 0, 1, 0, 1, 1, 0, 1]\n'
    service = serve(table)
    for more in "", "threshold = 0.01":
        edit(service, table + more)
        service.setup.follow_file()
        until(lambda: service.get("api/cameras")["door"]["zones"]["all"]["occupancy"])
    assert service.client.delete("/api/cameras?camera=door").status_code == 200
    with closing(sqlite3.connect(service.state.config.database)) as database:
        kinds = dict(database.execute("SELECT kind, count(*) FROM events GROUP BY 1"))
    assert kinds["enter"] == kinds["exit"]


@pytest.mark.parametrize(
    "source",
    [
        "CLIP",
        "file://CLIP",
        "file:CLIP",
        "concat:CLIP",
        "../a.mp4",
        "-",
        "http:///etc",
        "rtsp://***@a/b",
        "",
        None,
    ],
)
def test_the_page_adds_no_path(serve, clip, source):
    service = serve("")
    camera = {"name": "new", "source": source and source.replace("CLIP", str(clip))}
    assert service.client.post("/api/cameras", json=camera).status_code == 400 and typed(service) == {}


def test_a_stored_login_is_neither_shown_nor_sent_to_a_new_address(serve, until):
    service = serve(DOOR)
    until(lambda: "refused" in service.get("api/health")["offline"]["door"])
    assert "hunter2" not in str([service.get("api/health"), service.get("api/setup")])
    assert service.client.post("/api/cameras", json={"name": "door", "source": "0"}).status_code == 409
    assert service.client.put("/api/cameras?camera=door", json={"source": "http://127.0.0.1:2/"}).json
    assert typed(service)["cameras"]["door"] == {
        "source": "http://127.0.0.1:2/",
        "lines": {"a": [0, 0, 1, 1]},
    }


def test_a_second_tab_cannot_undo_a_save_or_an_edit(serve):
    service, url = serve(DOOR), "/api/shapes?camera=door"
    client = service.client

    def adding(name):
        shapes = client.get(url).json
        del shapes["size"]
        shapes["lines"][name] = B
        return shapes

    first, second = adding("first"), adding("second")
    assert [client.put(url, json=each).status_code for each in (first, second)] == [200, 409]
    stale = adding("stale")
    edit(service, service.state.config.text + f"lines.typed = {B}\n")
    assert [client.put(url, json=each).status_code for each in (stale, adding("fresh"))] == [409, 200]
    assert list(typed(service)["cameras"]["door"]["lines"]) == ["a", "first", "typed", "fresh"]
    change = SHOP | {"version": client.put("/api/areas", json=SHOP).json["areas"]["shop"]["version"]}
    changes = SHOP, change | {"capacity": 5}, change | {"capacity": 6}
    assert [client.put("/api/areas", json=each).status_code for each in changes] == [409, 200, 409]
    assert typed(service)["areas"]["shop"]["capacity"] == 5


def test_every_write_is_checked_for_its_origin_and_its_size(serve):
    client = serve(DOOR + '[areas.shop]\nlines.door = ["a"]').client
    rules = client.application.url_map.iter_rules()
    writes = [(rule.rule, method) for rule in rules for method in rule.methods - {"GET", "HEAD", "OPTIONS"}]
    assert len(writes) == 9
    for path, method in writes:
        path += "?camera=door&area=shop"
        for header in {"Origin": "http://evil.example"}, {"Host": "evil.example"}:
            assert client.open(path, method=method, json={}, headers=header).status_code == 403
        if method != "DELETE" and path.startswith("/api"):
            assert client.open(path, method=method, json={"name": "x" * 300_000}).status_code == 413
