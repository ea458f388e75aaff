"""Choosing where results go, so that none lands on an input or on another result."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from pvqcv.media._internal import IMAGE_OUTPUT_FORMATS, MEDIA, VIDEO_OUTPUT_FORMATS, Source, Unreadable

from ..sequences._sequences import FrameSequence, sources_of
from ._result_file import STANDARD_OUTPUT


def annotated_paths(sequences: Sequence[FrameSequence], output: str) -> dict[Source, Path]:
    """The file for each source's annotated copy. `output` is a folder unless it ends like a media file."""
    path, sources = Path(output), sources_of(sequences)
    suffix, readable = path.suffix.lower(), _readable(sources)
    if suffix not in MEDIA or path.is_dir() or output.endswith(("/", os.sep)):
        if path.exists() and not path.is_dir():
            raise ValueError(f"{output} is not a folder, and does not end like an image or a video")
        return _distinct({source: _copy_in(path, source) for source in readable})
    if len(sequences) == 1 and len(sources) > 1 and suffix in VIDEO_OUTPUT_FORMATS:
        return dict.fromkeys(sources, path)
    if len(sources) > 1:
        raise ValueError(f"{output} is one file, but there are {len(sources)} inputs; give a folder")
    for source in readable:
        suffixes = IMAGE_OUTPUT_FORMATS if source.is_still else VIDEO_OUTPUT_FORMATS
        if suffix not in suffixes:
            raise ValueError(f"{output}: the copy of {source.name} must end in one of {', '.join(suffixes)}")
    return dict.fromkeys(readable, path)


def crop_prefixes(sources: Sequence[Source], folder: str) -> dict[Source, Path]:
    """How the paths of each source's crops begin."""
    if Path(folder).exists() and not Path(folder).is_dir():
        raise ValueError(f"{folder} is not a folder, so crops cannot go into it")
    names = {source: Path(folder, source.output_name).with_suffix(".jpg") for source in _readable(sources)}
    return {source: path.with_suffix("") for source, path in _distinct(names).items()}


def _readable(sources: Iterable[Source]) -> list[Source]:
    return [source for source in sources if not isinstance(source, Unreadable)]


def _copy_in(folder: Path, source: Source) -> Path:
    path = folder / source.output_name
    if not source.is_still:
        return path.with_suffix(".mp4")
    return path if path.suffix.lower() in IMAGE_OUTPUT_FORMATS else path.with_suffix(".png")


def _distinct(preferred_paths: dict[Source, Path]) -> dict[Source, Path]:
    paths = {}
    taken = set()  # without case, as many file systems compare names
    for source, preferred in preferred_paths.items():
        path, copy = preferred, 1
        while str(path).casefold() in taken:
            copy += 1
            path = preferred.with_stem(f"{preferred.stem}-{copy}")
        taken.add(str(path).casefold())
        paths[source] = path
    return paths


def check_image_name(name: str) -> Path:
    if Path(name).suffix.lower() not in IMAGE_OUTPUT_FORMATS:
        raise ValueError(f"{name}: the picture must end in one of {', '.join(IMAGE_OUTPUT_FORMATS)}")
    return Path(name)


def plain_file(name: str | None) -> Path | None:
    """The path, if it is of a file on a disk, or of one that is yet to be made."""
    if name is None or name == STANDARD_OUTPUT or (Path(name).exists() and not Path(name).is_file()):
        return None
    return Path(name)


def check_result_paths(paths: Sequence[str]) -> None:
    """Catch two results on standard output, and `--json *.jpg`, which would write over a photograph."""
    for path in paths:
        if Path(path).suffix.lower() in MEDIA:
            raise ValueError(f"{path} ends like an image or a video, so results will not be written to it")
    if paths.count(STANDARD_OUTPUT) > 1:
        raise ValueError("- is given for two kinds of results; each needs a place of its own")
