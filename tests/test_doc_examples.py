"""The examples in the README and the docs work. Each page's run in order, in a folder of stand-in files.

A block of `text` is the start of what the block before it printed.
"""

import ast
import contextlib
import functools
import io
import json
import re
import shlex
import shutil
import threading
import urllib.request
from pathlib import Path
from unittest import mock

import click
import cv2
import numpy as np
import pytest
from click.testing import CliRunner
from pycocotools.coco import COCO
from pycocotools.cocoeval import COCOeval

import pvqcv
from pvqcv.cli import main
from pvqcv.detection._internal import model_path
from pvqcv.service._internal import Config, Service

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```(python|sh|toml|text)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [
    page
    for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")))
    if BLOCK.search(page.read_text("utf-8"))
]
# These need a camera, a server, a window or a download, or take minutes. They are checked, and not run.
PARSED_COMMAND = re.compile(r"^(adapt|serve|train|hardware (synth|verilog))\b|://|--show|^\w+ (\d+|-)( |$)")
PARSED_PYTHON = re.compile(
    r"://|\btransformers\b|\badapt\(|show=True|(camera|Capture|detect|track|count)\(\d"
)


@pytest.fixture(scope="module")
def stand_ins(tmp_path_factory):
    """The files that the examples name. An example with a new name needs it added here."""
    folder = tmp_path_factory.mktemp("stand-ins")

    def put(source, names):
        for name in names.split():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, folder / name)

    street = ROOT / "docs/images/street.jpg"
    image = pvqcv.read_image(street)
    put(street, "docs/images/street.jpg photo.jpg query.jpg photos/a.jpg archive/a.jpg val/a.jpg")
    for name, part in (("more", image), ("box_in_scene", image), ("box", image[50:350, 100:500])):
        cv2.imwrite(str(folder / f"{name}.png"), part)
    put(ROOT / "data/street.mp4", "data/street.mp4 street.mp4 door.mp4")
    put(model_path("fast"), "people.npz better.npz door.npz dogs.npz")
    np.save(folder / "weights.npy", np.ones((2, 3, 3)))
    labels = {
        "images": [{"id": 1, "file_name": "a.jpg"}],
        "annotations": [{"id": 1, "image_id": 1, "category_id": 1, "bbox": [10, 10, 40, 100]}],
        "categories": [{"id": 1, "name": "person"}],
    }
    (folder / "instances.json").write_text(json.dumps(labels))
    for name in ("INRIAPerson", "INRIA_FOLDER", "PennFudanPed", "coco"):
        put(folder / "instances.json", f"{name}/annotations/instances_val2017.json")
        put(street, f"{name}/val2017/a.jpg")
    (folder / "photo.pvq").write_bytes(pvqcv.compressed.encode_image(image, k=10).to_bytes())
    return folder


def commands(block):
    """The arguments of each `pvqcv` in a shell script."""
    for line in block.replace("\\\n", " ").splitlines():
        words = shlex.shlex(line, posix=True, punctuation_chars="&|;<>")
        words.whitespace_split = True
        for command in re.split(r"\0[&|;<>]+(?:\0|$)", "\0".join(words)):
            program, *arguments = command.split("\0")
            if program == "pvqcv":
                yield arguments
            elif program == "python" and arguments[0].startswith("scripts/"):
                assert (ROOT / arguments[0]).is_file()


def parse(arguments):
    """Raises as the command would for an unknown option or a bad value. Its files need not exist."""
    command, context = main, None
    while isinstance(command, click.Group):
        context = click.Context(command, context)
        _, command, arguments = command.resolve_command(context, arguments)
    with mock.patch.object(click.Path, "convert", lambda self, value, *_: self.coerce_path_result(value)):
        command.make_context(command.name, arguments, context)


def serve_until_somebody_is_counted(service, stop, run=Service.run):
    def watch():
        try:
            for _ in range(600):
                if (
                    stop.wait(0.1)
                    or json.load(urllib.request.urlopen(f"{service.url}api/areas"))["shop"]["peak"]
                ):
                    return reports.append(urllib.request.urlopen(f"{service.url}api/export.csv").read())
        finally:
            stop.set()

    reports = []
    threading.Thread(target=watch).start()
    run(service, stop)
    assert b"front: door in" in reports[0]


def run_command(arguments, is_tutorial):
    """Gives what it printed. In a tutorial, every command really runs."""
    if PARSED_COMMAND.search(" ".join(arguments)) and not is_tutorial:
        return parse(arguments) or ""
    with mock.patch.object(Service, "run", serve_until_somebody_is_counted):
        free_port = ["--port", "0"] * (arguments[0] == "serve")
        result = CliRunner().invoke(main, arguments + free_port, catch_exceptions=False)
    assert result.exit_code == 0, f"pvqcv {shlex.join(arguments)}\n{result.stderr}"
    return result.stdout


def run_python(block, page, names):
    if not PARSED_PYTHON.search(block):
        return exec(compile(block, page.name, "exec"), names)
    for node in ast.walk(ast.parse(block)):
        if isinstance(node, ast.Attribute) and re.fullmatch(r"pvqcv[\w.]+", name := ast.unparse(node)):
            functools.reduce(getattr, name.split(".")[1:], pvqcv)
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("pvqcv"):
            exec(ast.unparse(node), names)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_examples(page, stand_ins, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(stand_ins, tmp_path / "clone"))
    monkeypatch.setattr(pvqcv.training, "train", mock.create_autospec(pvqcv.training.train))
    # What the text around an example introduces.
    names = {"COCO": COCO, "COCOeval": COCOeval, "sample": np.random.default_rng(0).normal(size=(500, 64))}
    printed, is_tutorial = "", page.parent.name == "tutorials"
    for language, block in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            assert not (is_tutorial and PARSED_PYTHON.search(block))
            with contextlib.redirect_stdout(io.StringIO()) as output:
                run_python(block, page, names)
            printed = output.getvalue()
        elif language == "sh":
            printed = "".join(run_command(arguments, is_tutorial) for arguments in commands(block))
        elif language == "text":
            assert printed.startswith(block)
        elif block.startswith("# shop.toml"):
            Path("shop.toml").write_text(block)
            Config("shop.toml")
