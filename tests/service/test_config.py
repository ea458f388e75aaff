import stat
import tomllib
from pathlib import Path

import pytest
from click.testing import CliRunner

from pvqcv.cli import main
from pvqcv.service.config._config import ChangedError, Config

DOOR = '[cameras.door]\nsource = "rtsp://me:hunter2@camera.invalid/a"\n'
NONE = {"lines": {}, "zones": {}, "ignore": {}}
A, B, C = [0, 0, 1, 1], [0, 1, 1, 0], [0.25, 0, 0.25, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "cameras: there is none"),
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
    config.save_shapes("door", NONE | {"lines": {"Tür": [0, 0, 1, 1]}}, NONE)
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
    config, hostile = Config(str(path)), 'x"]\\[cameras.evil'
    path.write_text(path.read_text() + "rotate = 90\n")
    new = {
        "lines": {"a": [0, 0, 1, 1], hostile: [0.25, 0, 0.25, 1]},
        "zones": {"z": [0, 0, 1, 0, 1, 1]},
        "ignore": {},
    }
    for wanted in (new, new | {"lines": {"a": [0, 0, 1, 1]}, "zones": {}}, new):
        config.save_shapes("door", wanted, NONE)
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
    Config(str(path)).save_shapes("door", NONE | {"lines": lines}, NONE | {"lines": renames})
    saved, table = path.read_text(), "" if text.startswith("[") else "cameras.door."
    assert saved.count("# one") == saved.count("# two") == 1
    path.write_text(f"{saved}{table}lines.back = {B}\n{table}zones.till = [0, 0, 1, 0, 1, 1]\n")
    assert Config(str(path)).cameras["door"].shapes["lines"] == lines | {"back": B}


def test_a_save_keeps_what_was_typed_since_the_start(configure):
    path = configure(f"{DOOR}lines.a = {A}\nlines.gone = {C}\n")
    config = Config(str(path))
    path.write_text(typed := f"{DOOR}lines.a = {B}  # moved\nlines.typed = {C}\n")
    for clashing in [{"a": C, "gone": C}, {"gone": C}, {"a": A, "gone": C, "typed": B}]:
        with pytest.raises(ChangedError, match="has been edited in the file"):
            config.save_shapes("door", NONE | {"lines": clashing}, NONE)
    assert path.read_text() == typed
    config.save_shapes("door", NONE | {"lines": {"b": A, "gone": C, "new": A}}, NONE | {"lines": {"a": "b"}})
    assert path.read_text() == f"{DOOR}lines.b = {B}  # moved\nlines.typed = {C}\nlines.new = {A}\n"
