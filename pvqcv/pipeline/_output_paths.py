"""Choosing where results go, so that none lands on an input or on another result."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from pvqcv.media._internal import IMAGE_OUTPUT_FORMATS, MEDIA, VIDEO_OUTPUT_FORMATS, Source, Unreadable


def annotated_paths(sources: Sequence[Source], output: str) -> dict[Source, Path]:
    """The file for each source's annotated copy. `output` is a folder unless it ends like a media file."""
    path = Path(output)
    readable = [source for source in sources if not isinstance(source, Unreadable)]
    if path.suffix.lower() not in MEDIA or path.is_dir() or output.endswith(("/", os.sep)):
        if path.exists() and not path.is_dir():
            raise ValueError(f"{output} is not a folder, and does not end like an image or a video")
        return _paths_in_folder(readable, path)
    if len(sources) > 1:
        raise ValueError(f"{output} is one file, but there are {len(sources)} inputs; give a folder")
    for source in readable:
        suffixes = IMAGE_OUTPUT_FORMATS if source.is_still else VIDEO_OUTPUT_FORMATS
        if path.suffix.lower() not in suffixes:
            raise ValueError(f"{output}: the copy of {source.name} must end in one of {', '.join(suffixes)}")
    return dict.fromkeys(readable, path)


def _paths_in_folder(sources: Iterable[Source], folder: Path) -> dict[Source, Path]:
    paths = {}
    taken = set()  # without case, as many file systems compare names
    for source in sources:
        preferred = folder / source.output_name
        if not source.is_still:
            preferred = preferred.with_suffix(".mp4")
        elif preferred.suffix.lower() not in IMAGE_OUTPUT_FORMATS:
            preferred = preferred.with_suffix(".png")
        path, copy = preferred, 1
        while str(path).casefold() in taken:
            copy += 1
            path = preferred.with_stem(f"{preferred.stem}-{copy}")
        taken.add(str(path).casefold())
        paths[source] = path
    return paths


def check_result_paths(paths: Sequence[str]) -> None:
    """Catch two formats in one place, and `--json *.jpg`, which would write over the first photograph."""
    places = [os.path.realpath(path) for path in paths]
    for path, place in zip(paths, places, strict=True):
        if Path(path).suffix.lower() in MEDIA:
            raise ValueError(f"{path} ends like an image or a video, so results will not be written to it")
        if places.count(place) > 1:
            raise ValueError(f"{path} is given for two kinds of results; each needs a place of its own")


def check_inputs_are_safe(inputs: Iterable[Path], outputs: Iterable[Path]) -> None:
    """Raise ValueError if an output is an input, under any name."""
    input_files = {_file_identity(path) for path in inputs if path.is_file()}
    for path in outputs:
        if path.is_file() and _file_identity(path) in input_files:
            raise ValueError(f"{path} is an input, and will not be overwritten; choose another output")


def _file_identity(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_dev, status.st_ino
