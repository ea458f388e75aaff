"""The checks before any work, that no output lands on an input or another output, and can be written."""

import errno
import os
import stat
from collections.abc import Iterable
from pathlib import Path

Identity = tuple[int, int]
AnyPath = str | os.PathLike[str]


def file_identity(path: AnyPath | int) -> Identity | None:
    """The same for every link to a regular file and spelling of its path. None for anything else."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def guard_outputs(inputs: Iterable[AnyPath | int], outputs: Iterable[AnyPath]) -> None:
    """Raise ValueError if an output is an input or another output, under any name.

    `inputs` is read only if an output exists.
    """
    # Writers resolve a path first, so "missing/../a" reaches "a" although it cannot be opened.
    places = [(os.path.realpath(path), path) for path in outputs]
    existing = {identity: path for place, path in places if (identity := file_identity(place))}
    for identity in map(file_identity, inputs if existing else ()):
        if identity in existing:
            raise ValueError(
                f"{existing[identity]} is an input, and will not be overwritten; choose another output"
            )
    taken = set()
    for place, path in places:
        is_shareable = os.path.exists(place) and not os.path.isfile(place)  # a folder, or /dev/null
        if place in taken and not is_shareable:
            raise ValueError(f"{path} is given for two kinds of results; each needs a place of its own")
        taken.add(place)


def check_writable(path: Path) -> None:
    """Make a file's folder, and fail now rather than after hours of work."""
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), str(path))
    path.parent.mkdir(parents=True, exist_ok=True)
    if not os.access(path.resolve().parent, os.W_OK):
        raise PermissionError(errno.EACCES, "cannot write to this folder", str(path.parent))
