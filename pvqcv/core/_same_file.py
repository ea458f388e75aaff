"""Telling whether two paths are one file, so that no output lands on an input."""

import os
import stat
from collections.abc import Iterable

Identity = tuple[int, int]
AnyPath = str | os.PathLike[str]


def file_identity(path: AnyPath | int) -> Identity | None:
    """The same for every link to a regular file and spelling of its path. None for anything else."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def check_inputs_are_safe(inputs: Iterable[AnyPath | int], outputs: Iterable[AnyPath]) -> None:
    """Raise ValueError if an output is an input, under any name. Reads `inputs` only if one exists."""
    # Writers resolve a path first, so "missing/../a" reaches "a" although it cannot be opened.
    existing = {identity: path for path in outputs if (identity := file_identity(os.path.realpath(path)))}
    for identity in map(file_identity, inputs if existing else ()):
        if identity in existing:
            raise ValueError(
                f"{existing[identity]} is an input, and will not be overwritten; choose another output"
            )
