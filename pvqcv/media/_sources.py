"""From the names that a user gives to the inputs that they stand for."""

import os
import re
from collections.abc import Generator, Iterable, Iterator
from pathlib import Path

from . import _suffixes
from ._camera import Camera
from ._files import file_source
from ._frames import Frame, Reading, Source
from ._stream import Stream
from ._urls import is_url, without_secrets


class Unreadable(Source):
    """Fails when its turn comes, so that one bad name does not hold up the others."""

    def __init__(self, name: str, error: Exception) -> None:
        super().__init__(name, Path())
        self._error = error

    def frames(self, reading: Reading) -> Generator[Frame, None, None]:
        raise self._error


def find_sources(names: Iterable[str], skip_folders: Iterable[Path] = ()) -> list[Source]:
    """Expand camera numbers, URLs, files and folders. Subfolders count too, but for `skip_folders`.

    Raises ValueError for a camera number that is out of range.
    """
    skipped = {folder.resolve() for folder in skip_folders}
    return [source for name in names for source in _expand(name, skipped)]


def _expand(name: str, skipped: set[Path]) -> Iterable[Source]:
    if is_url(name):
        try:
            return [Stream(name)]
        except ValueError as error:
            return [Unreadable(without_secrets(name), error)]
    if os.path.isdir(name):
        nothing = Unreadable(name, ValueError(f"{name}: the folder holds no images or videos"))
        return list(_walk(name, Path(), skipped)) or [nothing]
    if re.fullmatch("[0-9]+", name) and not os.path.lexists(name):
        return [Camera(int(name))]
    return [_file(name, Path(Path(name).name))]


def _walk(folder: str, relative: Path, skipped: set[Path]) -> Iterator[Source]:
    try:
        with os.scandir(folder) as listing:
            entries = sorted((e for e in listing if not e.name.startswith(".")), key=lambda e: e.name)
    except OSError as error:
        yield Unreadable(folder, error)
        return
    for entry in entries:
        if entry.is_dir(follow_symlinks=False):  # a link could lead round in a circle
            if Path(entry.path).resolve() not in skipped:
                yield from _walk(entry.path, relative / entry.name, skipped)
        elif Path(entry.name).suffix.lower() in _suffixes.MEDIA and _is_file_or_broken_link(entry.path):
            yield _file(entry.path, relative / entry.name)


def _is_file_or_broken_link(path: str) -> bool:
    """False of a pipe, which would hold up the whole folder."""
    return os.path.isfile(path) or not os.path.exists(path)


def _file(name: str, output_name: Path) -> Source:
    try:
        os.stat(name)
    except OSError as error:
        return Unreadable(name, error)
    return file_source(name, output_name)
