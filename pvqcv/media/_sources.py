"""From the names that a user gives to the inputs that they stand for."""

import os
import re
from collections import Counter
from collections.abc import Generator, Iterable, Iterator
from pathlib import Path

from ._files import file_source, is_media_file
from ._frames import Frame, Reading, Source
from ._urls import is_url, without_secrets
from .streams._camera import Camera
from .streams._stdin import StandardInput
from .streams._stream import Stream

_MAX_DIGITS = 32  # a time in nanoseconds has 19
_MAX_SUFFIXES_SHOWN = 5


class Unreadable(Source):
    """Fails when its turn comes, so that one bad name does not hold up the others."""

    def __init__(self, name: str, error: Exception) -> None:
        super().__init__(name, Path())
        self.error = error

    def frames(self, reading: Reading) -> Generator[Frame, None, None]:
        raise self.error


def find_sources(
    names: Iterable[str | Source], skip_folders: Iterable[Path] = (), passed_over: list[str] | None = None
) -> list[Source]:
    """Expand camera numbers, URLs, files and folders. Subfolders count too, but for `skip_folders`.

    The names of a folder's other files, but for hidden ones, are added to `passed_over`.
    Raises ValueError for a camera number that is out of range, and for a standard input that cannot be read.
    """
    names = list(names)
    if names.count("-") > 1:
        raise ValueError("- is standard input, which can be read only once")
    skipped = {folder.resolve() for folder in skip_folders}
    others = [] if passed_over is None else passed_over
    sources = [source for name in names for source in _expand(name, skipped, others)]
    stills: Counter[str] = Counter()
    for source in sources:
        if source.is_still:
            folder = os.path.dirname(source.name)
            source.position = stills[folder]
            stills[folder] += 1
    return sources


def natural_key(name: str) -> tuple[str, str]:
    """Sorts frame2 before frame10, and all else as text."""
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(_MAX_DIGITS), name), name


def describe_passed_over(names: list[str]) -> str:
    """Such as "3 files passed over (2 .txt, 1 .dng)"."""
    suffixes = Counter(Path(name).suffix.lower() or "without suffix" for name in names)
    kinds = [f"{count} {suffix}" for suffix, count in suffixes.most_common(_MAX_SUFFIXES_SHOWN)]
    kinds += ["..."] * (len(suffixes) > _MAX_SUFFIXES_SHOWN)
    return f"{len(names)} file{'s' * (len(names) != 1)} passed over ({', '.join(kinds)})"


def _expand(name: str | Source, skipped: set[Path], others: list[str]) -> Iterable[Source]:
    if isinstance(name, Source):
        return [name]
    if name == "-":
        return [StandardInput()]
    if is_url(name):
        try:
            return [Stream(name)]
        except ValueError as error:
            return [Unreadable(without_secrets(name), error)]
    if os.path.isdir(name):
        earlier = len(others)
        if sources := list(_walk(name, Path(), skipped, others)):
            return sources
        remark = f"; {describe_passed_over(others[earlier:])}" if others[earlier:] else ""
        return [Unreadable(name, ValueError(f"{name}: the folder holds no images or videos{remark}"))]
    if re.fullmatch("[0-9]+", name) and not os.path.lexists(name):
        return [Camera(int(name))]
    return [_file(name, Path(Path(name).name))]


def _walk(folder: str, relative: Path, skipped: set[Path], others: list[str]) -> Iterator[Source]:
    try:
        with os.scandir(folder) as listing:
            entries = [entry for entry in listing if not entry.name.startswith(".")]
    except OSError as error:
        yield Unreadable(folder, error)
        return
    for entry in sorted(entries, key=lambda entry: natural_key(entry.name)):
        if entry.is_dir(follow_symlinks=False):  # a link could lead round in a circle
            if Path(entry.path).resolve() not in skipped:
                yield from _walk(entry.path, relative / entry.name, skipped, others)
        elif is_media_file(entry.path):
            yield _file(entry.path, relative / entry.name)
        elif not os.path.isdir(entry.path):
            others.append(entry.path)


def _file(name: str, output_name: Path) -> Source:
    try:
        os.stat(name)
    except OSError as error:
        return Unreadable(name, error)
    return file_source(name, output_name)
