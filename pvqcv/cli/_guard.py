"""The check before every command that no output is an input, or another output.

A parameter's name means the same in every command, so the tables below serve them all. One that takes free
text and is in none of them counts as an output, and a test makes its author confirm that.
"""

import copy
import os
from collections.abc import Callable, Iterable, Iterator
from functools import wraps
from pathlib import Path
from typing import Any, NamedTuple

import click

from pvqcv.core._internal import guard_outputs

from ._errors import usage_errors

_STANDARD_STREAM = "-"

# The files, or open descriptors, that an input stands for. It is also told the command's outputs.
Contents = Callable[[str, list[str]], Iterable[str | Path | int]]


def _file(name: str, _outputs: list[str]) -> Iterator[str]:
    yield name


def _model(name: str, _outputs: list[str]) -> Iterator[Path]:
    from pvqcv.detection._internal import model_path

    yield model_path(name)


def _media(name: str, _outputs: list[str]) -> Iterator[str | Path | int]:
    """Only a folder's images and videos are inputs, so earlier results among them may be replaced."""
    from pvqcv.media._internal import MEDIA

    yield 0 if name == _STANDARD_STREAM else name
    for folder, _, files in os.walk(name):
        yield from (Path(folder, file) for file in files if os.path.splitext(file)[1].lower() in MEDIA)


def _dataset(name: str, outputs: list[str]) -> Iterator[Path]:
    from pvqcv.training._internal import files_at_risk

    return files_at_risk(Path(name), outputs)


def _synthesis_files(folder: str) -> list[str]:
    names = os.listdir(folder) if os.path.isdir(folder) else []
    return [os.path.join(folder, name) for name in names if name.endswith((".v", ".json", ".log"))]


INPUTS: dict[str, Contents] = {
    **dict.fromkeys(
        ("a", "b", "config", "image", "index", "source", "--coco-annotations", "--devices", "--kernels"),
        _file,
    ),
    **dict.fromkeys(("names", "folder"), _media),
    **dict.fromkeys(("dataset", "--also"), _dataset),
    **dict.fromkeys(
        ("--model", "--start-from", "--student-from", "--svm-from", "--taught-by", "--teacher"), _model
    ),
}
# What a command may write over in each. The pipeline checks the names that follow from its sources.
OUTPUT_FOLDERS: dict[str, Callable[[str], list[str]]] = {"--keep": _synthesis_files}
NOT_PATHS = {"--class", "--device", "--host", "--part", "--window"}


class _Given(NamedTuple):
    name: str
    value: str


def text_parameters(command: click.Command) -> dict[str, click.Parameter]:
    """Those that could hold a path, by their longest name."""
    kinds = click.types.StringParamType, click.Path, click.File
    return {max(each.opts, key=len): each for each in command.params if isinstance(each.type, kinds)}


def guarded(command: click.Command) -> click.Command:
    """A copy of the command, and of any below it, that checks its paths before it runs."""
    result = copy.copy(command)
    if isinstance(result, click.Group):
        result.commands = {name: guarded(each) for name, each in result.commands.items()}
    if callback := command.callback:

        @wraps(callback)
        def check_and_run(**values: Any) -> Any:
            with usage_errors():
                _check(list(_given(command, values)))
            return callback(**values)

        result.callback = check_and_run
    return result


def _given(command: click.Command, values: dict[str, Any]) -> Iterator[_Given]:
    for name, parameter in text_parameters(command).items():
        value = values.get(str(parameter.name))
        for each in value if isinstance(value, tuple | list) else [value]:
            if isinstance(each, str | Path) and name not in NOT_PATHS:
                yield _Given(name, os.fspath(each))


def _check(given: list[_Given]) -> None:
    writers = [each for each in given if each.name not in INPUTS and each.value != _STANDARD_STREAM]
    outputs = [
        path
        for name, value in writers
        for path in (OUTPUT_FOLDERS[name](value) if name in OUTPUT_FOLDERS else [value])
    ]
    guard_outputs(
        (file for name, value in given if name in INPUTS for file in INPUTS[name](value, outputs)), outputs
    )
