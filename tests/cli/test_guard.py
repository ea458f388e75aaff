"""No command writes over an input."""

import json
import os
from pathlib import Path

import click
import pytest
from click.testing import CliRunner
from PIL import Image

import pvqcv
from pvqcv.cli import _guard, main


def commands(group=main, words=()):
    for name in group.list_commands(None):
        command = group.get_command(None, name)
        if isinstance(command, click.Group):
            yield from commands(command, (*words, name))
        else:
            yield " ".join((*words, name)), command


OUTPUTS = {
    "output",
    "--output",
    "--json",
    "--csv",
    "--mot",
    "--coco",
    "--plot",
    "--responses",
    "--events",
    "--preview",
    "--heatmap",
    "--audit",
    "--crops",
    "--student",
    "--labels",
    "--picture",
}
COMMANDS = dict(commands())
PAIRS = [
    (words, source, output)
    for words, command in COMMANDS.items()
    for source in _guard.text_parameters(command)
    for output in _guard.text_parameters(command)
    if source in _guard.INPUTS and (output in OUTPUTS or output in _guard.OUTPUT_FOLDERS)
]


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)


def put(name, text="precious"):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix in (".png", ".jpg"):
        Image.new("RGB", (20, 20)).save(path)
    else:
        path.write_text(text)
    return path


def assert_refused(precious, *arguments):
    before = Path(precious).read_bytes()
    result = run(*arguments)
    assert result.exit_code == 2
    [line] = result.stderr.splitlines()
    assert "is an input" in line
    assert Path(precious).read_bytes() == before


def unguarded(command):
    known = {*_guard.INPUTS, *OUTPUTS, *_guard.OUTPUT_FOLDERS, *_guard.NOT_PATHS}
    return set(_guard.text_parameters(command)) - known


@pytest.mark.parametrize("words", COMMANDS)
def test_every_parameter_that_takes_text_has_a_role(words):
    assert not unguarded(COMMANDS[words]), "enter it in OUTPUTS, or in a table of pvqcv/cli/_guard.py"


def test_a_new_option_is_noticed_and_meanwhile_counts_as_an_output():
    @click.command()
    @click.argument("image")
    @click.option("--new", type=click.Path())
    def command(image, new):
        Path(new).write_text("lost")

    assert unguarded(command) == {"--new"}
    result = CliRunner().invoke(_guard.guarded(command), [str(put("a.txt")), "--new", "a.txt"])
    assert (result.exit_code, Path("a.txt").read_text()) == (2, "precious")


@pytest.mark.parametrize(("words", "source", "output"), PAIRS)
def test_no_output_of_any_command_lands_on_any_of_its_inputs(words, source, output):
    precious = put("inputs/report.json" if output in _guard.OUTPUT_FOLDERS else "inputs/a.png")
    values = {
        source: precious.parent if source == "folder" else precious,
        output: precious.parent if output in _guard.OUTPUT_FOLDERS else precious,
    }
    arguments = words.split()
    for parameter in COMMANDS[words].params:
        name = max(parameter.opts, key=len)
        if name in values or parameter.required:
            value = values.get(name) or ("1" if name == "--fps" else put(f"other/{name}.png"))
            arguments += [name, value] if name.startswith("-") else [value]
    assert_refused(precious, *arguments)


@pytest.mark.parametrize(
    "spelling",
    ["./chips.toml", "{}/chips.toml", "soft", "hard", "here/chips.toml", "no/../chips.toml", "chips.toml/"],
)
def test_links_and_other_spellings(tmp_path, spelling):
    put("chips.toml")
    os.symlink("chips.toml", "soft")
    os.symlink(".", "here")
    os.link("chips.toml", "hard")
    command = [
        "hardware",
        "estimate",
        "--fps",
        1,
        "--devices",
        "chips.toml",
        "--json",
        spelling.format(tmp_path),
    ]
    assert_refused("chips.toml", *command)


def test_a_bundled_model_is_an_input():
    path = Path(pvqcv.__file__).parent / "detection/models/pedestrian.npz"
    with pytest.raises(ValueError, match="is an input"):  # not through a command, which could destroy it
        _guard._check([_guard._Given("--model", "pedestrian"), _guard._Given("--output", str(path))])


def coco(name):
    images = [{"id": 1, "file_name": name}]
    return json.dumps(
        {"images": images, "annotations": [{"image_id": 1, "category_id": 1, "bbox": [1, 1, 4, 9]}]}
    )


ROW = "0 0.5 0.5 0.2 0.4"
DATASETS = {
    "set": {
        "set/annotations/instances_val.json": coco("a.png"),
        "set/annotations/instances_train.json": coco("b.png"),
        "set/val/a.png": "",
        "set/train/b.png": "",
        "set/neg/c.png": "",
    },
    "set/annotations/val.json": {
        "set/annotations/val.json": coco("a.png"),
        "set/annotations/train.json": coco("b.png"),
        "set/val/a.png": "",
    },
    "cfg/x.yaml": {
        "cfg/x.yaml": "path: ../data\ntrain: images/a\nval: val.txt\nnames: x.names",
        "data/x.names": "person",
        "data/val.txt": "images/b/b.png",
        **{f"data/images/{name}/{name}.png": "" for name in "ab"},
        **{f"data/labels/{name}/{name}.txt": ROW for name in "ab"},
    },
    "voc": {
        "voc/Annotations/a.xml": "<annotation></annotation>",
        "voc/ImageSets/Main/train.txt": "a",
        "voc/JPEGImages/a.png": "",
    },
}


@pytest.mark.parametrize("dataset", DATASETS)
@pytest.mark.parametrize(
    ("command", "option"), [("evaluate", "--json"), ("evaluate", "--plot"), ("train", "-o")]
)
def test_every_file_of_a_data_set_is_an_input(dataset, command, option):
    for precious in [put(name, text) for name, text in DATASETS[dataset].items()]:
        assert_refused(precious, command, dataset, option, precious)
        os.link(precious, "link.json")
        assert_refused(precious, command, dataset, option, "link.json")
        os.unlink("link.json")


def test_earlier_results_inside_a_data_set_may_be_replaced():
    for name, text in DATASETS["set"].items():
        put(name, text)
    results, plot = put("set/results.json", "[]"), put("set/annotations/curves.png")
    assert run("evaluate", "set", "--json", results, "--plot", plot).exit_code == 0
    assert json.loads(results.read_text())[0]["images"] == 1
    assert pvqcv.read_image(plot).shape[1] > 20


def test_two_outputs_need_two_places():
    result = run("evaluate", put("a.json"), "--json", "out.svg", "--plot", "./out.svg")
    assert result.exit_code == 2 and "two kinds of results" in result.stderr
