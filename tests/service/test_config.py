import stat
import tomllib
from pathlib import Path

import pytest
from click.testing import CliRunner

from pvqcv.cli import main
from pvqcv.service.config._config import Config
from pvqcv.service.config._edits import with_area, with_camera, with_shapes

DOOR = '[cameras.door]\nsource = "rtsp://me:hunter2@camera.invalid/a"\n'
NONE = {"lines": {}, "zones": {}, "ignore": {}}
A, B, C = [0, 0, 1, 1], [0, 1, 1, 0], [0.25, 0, 0.25, 1]
AREA = DOOR + "lines.a = [0, 0, 1, 1]\n[areas.shop]\n"


def save_shapes(path, shapes, renames=NONE):
    config = Config(str(path))
    config.with_text(with_shapes(config.text, "door", config.cameras["door"].shapes, shapes, renames)).save()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (AREA, "areas.shop.lines: it is missing"),
        (AREA + 'lines.yard = ["a"]', "areas.shop.lines: there is no camera 'yard'"),
        (AREA + 'lines.door = ["b"]', "areas.shop.lines.door: that camera has no line 'b'"),
        (AREA + 'lines.door = ["a"]\ncapacity = 0', "areas.shop.capacity: "),
        (AREA + 'lines.door = ["a"]\nreset = "25:00"', "areas.shop.reset: must be a time of day"),
        ('[alerts]\nurls = ["nosuch://me:hunter2@host"]', "alerts.urls.0: Apprise cannot send"),
        ("[cameras.door]\n", "cameras.door.source: it is missing"),
        ('[cameras.door]\nsource = "gone.mp4"', "gone.mp4: No such file"),
        ('[cameras.door]\nsource = "rtsp://me:hunter2@x/a\n', "line 2"),
        ('[cameras]\ndoor = "rtsp://me:hunter2@x/a"', "cameras.door: must be a table"),
        (DOOR + "line.a = [0, 0, 1, 1]", "cameras.door.line: no such key; did you mean lines?"),
        (DOOR + "lines = [0, 0, 1, 1]", "cameras.door.lines: must be a table"),
        (DOOR + "lines.a = [0, 0, 1]", "cameras.door.lines.a: a line takes"),
        (DOOR + 'lines.a = ["0", 0, 1, 1]', "cameras.door.lines.a: "),
        (DOOR + "zones.a = [0, 0, 1, 1, 1, 0, 0, 1]", "cameras.door.zones.a: a zone's edges must not cross"),
        (DOOR + 'lines."a\\nb" = [0, 0, 1, 1]', "must be one line"),
        (DOOR + 'model = "defualt"', "cameras.door.model: "),
        (DOOR + "rotate = 45", "cameras.door.rotate: rotate must be"),
        (DOOR + 'threshold = "0"', "cameras.door.threshold: threshold must be a number"),
        (DOOR + 'anchor = "head"', "cameras.door.anchor: "),
        ('timezone = "Mars/Base"\n' + DOOR, "timezone: no such zone"),
        ("[server]\nport = 70000\n" + DOOR, "server.port: "),
        ('[server]\nhost = "0.0.0.0"\n' + DOOR, "needs a password"),
        ('[mqtt]\nurl = "mqtt://me:hunter2/x@host"\n' + DOOR, "mqtt.url: must be like"),
        ('[mqtt]\nurl = "mqtt://host"\nprefix = "a/#"\n' + DOOR, "mqtt.prefix: "),
        ('[mqtt]\nurl = "mqtts://host"\ntrust_certificate = "a"\n' + DOOR, "mqtt.trust_certificate: "),
        ('database = "data\\new.sqlite"\n' + DOOR, "database: between double quotes, a backslash"),
        ('[cameras.door]\nsource = "clips\\town.mp4"', "source: between double quotes, a backslash"),
        ('[cameras.door]\nsource = "127.0.0.1/video?user=me&pwd=hunter2"', "cameras.door.source: "),
        ('[cameras.door]\nsource = "http//me:hunter2@127.0.0.1/video"', "cameras.door.source: "),
        ('[server]\ncertificate = "gone.pem"\n' + DOOR, "gone.pem: No such file"),
        ('[server]\nkey = "counts.toml"\n' + DOOR, "server.key: it needs server.certificate"),
    ],
)
def test_a_mistake_gets_its_key_and_cause_before_anything_starts(configure, text, message):
    path = configure(text)
    result = CliRunner().invoke(main, ["serve", str(path)])
    assert result.exit_code == 2 and message in result.stderr and "hunter2" not in result.stderr
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_as_windows_saves_it(tmp_path, encoding):
    path = tmp_path / "a.toml"
    path.write_bytes(f'{DOOR}lines."Tür" = [[0.5, 0], [0.5, 1]]\n'.replace("\n", "\r\n").encode(encoding))
    config = Config(str(path))
    assert config.cameras["door"].shapes["lines"] == {"Tür": [0.5, 0, 0.5, 1]}
    save_shapes(path, NONE | {"lines": {"Tür": [0, 0, 1, 1]}})
    assert Config(str(path)).cameras["door"].shapes["lines"] == {"Tür": [0, 0, 1, 1]}
    assert path.read_bytes().count(b"\r\n") == 3


def test_a_camera_takes_the_options_of_count(configure):
    door = Config(str(configure(DOOR + 'resolution = "1280x720"\nmax_height = 300\nfps = "25/2"'))).cameras[
        "door"
    ]
    assert door.options == {"resolution": (1280, 720), "max_height": 300, "fps": 12.5}


def test_a_configuration_of_this_release_opens():
    config = Config(str(Path(__file__).with_name("fixtures") / "config-1.toml"))
    door = config.cameras["door"]
    assert (config.server.port, config.database.name, config.broker.url.username) == (
        8123,
        "shop.sqlite",
        "me",
    )
    assert door.shapes["lines"] == {"entrance": [0.5, 0, 0.5, 1]} and door.options["anchor"] == "feet"


@pytest.mark.parametrize(
    "shapes",
    [
        "lines.a = [0, 0, 1, 1]  # kept\nlines.b = [0, 1, 1, 0]\n",
        "lines = {a = [0, 0, 1, 1], b = [0, 1, 1, 0]}  # kept\n",
        "[cameras.door.lines]\na = [0, 0, 1, 1]  # kept\nb = [0, 1, 1, 0]\n",
        "# kept\n",
    ],
)
def test_shapes_are_saved_with_the_comments(configure, shapes):
    path = configure(f"# The shop\n{DOOR}{shapes}\n[cameras.yard]  # behind\nsource = 0\n")
    path.chmod(0o600)
    hostile = 'x"]\\[cameras.evil'
    path.write_text(path.read_text() + "rotate = 90\n")
    new = {
        "lines": {"a": [0, 0, 1, 1], hostile: [0.25, 0, 0.25, 1]},
        "zones": {"z": [0, 0, 1, 0, 1, 1]},
        "ignore": {},
    }
    for wanted in (new, new | {"lines": {"a": [0, 0, 1, 1]}, "zones": {}}, new):
        save_shapes(path, wanted)
        assert Config(str(path)).cameras["door"].shapes == wanted
    text = path.read_text()
    assert all(comment in text for comment in ("# The shop", "# kept", "# behind"))
    assert tomllib.loads(text)["cameras"]["yard"] == {"source": 0, "rotate": 90}
    assert stat.S_IMODE(path.stat().st_mode) == 0o600


@pytest.mark.parametrize(
    "text",
    [
        DOOR + "lines.a = [0, 0, 1, 1]  # one\nlines.b = [0, 1, 1, 0]  # two\n",
        DOOR + "  'lines' . \"a\"=[  # one\n  [0, 0],\n  [1, 1],\n]\nlines.b = [0, 1, # two\n 1, 0]",
        DOOR + "# one\nzones = {}\nlines = {a = [0, 0, 1, 1], b = [0, 1, 1, 0]}  # two\n",
        'cameras.door = {source = "http://a#=[", lines = {a = [0, 0, 1, 1], b = [0, 1, 1, 0]}} # one # two\n',
    ],
)
@pytest.mark.parametrize(
    ("lines", "renames"),
    [
        ({"c": A, "b": B}, {"a": "c"}),
        ({"c": C, "b": B}, {"a": "c"}),
        ({"b": A, "a": B}, {"a": "b", "b": "a"}),
        ({"b": A}, {"a": "b"}),
        ({"a": C, "b": C, "c": A}, {}),
        ({}, {}),
    ],
)
def test_any_change_keeps_the_comments_and_leaves_a_file_to_add_to(configure, text, lines, renames):
    path = configure(text)
    save_shapes(path, NONE | {"lines": lines}, NONE | {"lines": renames})
    saved, table = path.read_text(), "" if text.startswith("[") else "cameras.door."
    assert saved.count("# one") == saved.count("# two") == 1
    path.write_text(f"{saved}{table}lines.back = {B}\n{table}zones.till = [0, 0, 1, 0, 1, 1]\n")
    assert Config(str(path)).cameras["door"].shapes["lines"] == lines | {"back": B}


@pytest.mark.parametrize("reset", ['"4:30"', '"04.30"', "04:30:00"])
def test_an_area_as_people_type_it(configure, reset):
    area = Config(str(configure(f'{AREA}lines.door = "a"\nreset = {reset}'))).areas["shop"]
    assert area.as_typed() == {"lines": {"door": ["a"]}, "reset": "04:30"}


@pytest.mark.parametrize(
    "text",
    [
        "# kept",
        'timezone = "UTC"  # kept\n[cameras.door]\nsource = 0\n[cameras.door.lines]\n[server]\nport = 1',
        "cameras = {door = {source = 0}}  # kept\n",
        "[cameras]  # kept\ndoor.source = 0\n[areas]\n",
    ],
)
def test_cameras_and_areas_come_and_go_in_any_layout(text):
    name, others = 'a"]\\.b', tomllib.loads(text).get("cameras", {}).keys()
    text = with_camera(text, name, {"source": "rtsp://a/b", "trust_certificate": None})
    text = with_shapes(text, name, NONE, shapes := NONE | {"lines": {"a": A, "b": B}}, NONE)
    text = with_area(text, "shop", {"lines": {name: ["a", "b"]}, "capacity": 3})
    text = with_shapes(text, name, shapes, NONE | {"lines": {"c": A}}, NONE | {"lines": {"a": "c"}})
    assert tomllib.loads(text)["areas"] == {"shop": {"lines": {name: ["c"]}, "capacity": 3}}
    text = with_area(text, "shop", {"lines": {name: ["c"]}, "reset": "04:00"})
    assert tomllib.loads(text)["areas"] == {"shop": {"lines": {name: ["c"]}, "reset": "04:00"}}
    with pytest.raises(ValueError, match="shop would have no line left"):
        with_camera(text, name, None)
    text = with_camera(with_area(text, "shop", None), name, None)
    assert tomllib.loads(text).get("cameras", {}).keys() == others and "# kept" in text


@pytest.mark.parametrize(("answer", "is_started"), [("y\n", True), ("n\n", False), ("", False)])
def test_a_file_that_is_not_there_is_offered(tmp_path, monkeypatch, answer, is_started):
    monkeypatch.setattr("pvqcv.service._internal.Service.run", lambda *_: None)
    result = CliRunner().invoke(main, ["serve", str(path := tmp_path / "shop.toml"), "--port", "0"], answer)
    assert (path.exists(), result.exit_code) == (is_started, 0 if is_started else 2)
    assert stat.S_IMODE(path.stat().st_mode) == 0o600 if is_started else "No such file" in result.stderr
