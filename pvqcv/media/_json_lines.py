"""Results as JSON Lines: one record for each frame, written as soon as it is known."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ._pipeline import FrameResult


def format_record(result: FrameResult) -> str:
    record = {
        "source": result.source.name,
        "frame": result.frame.index,
        "time": round(result.frame.time, 6),
        "boxes": [_shortest_decimals(box) for box in result.found.xyxy],
        "scores": _shortest_decimals(result.found.scores),
    }
    return json.dumps(record) + "\n"


def _shortest_decimals(values: np.ndarray) -> list[float]:
    """0.1 and not 0.10000000149011612: both read back as the same float32."""
    return [float(str(value)) for value in values]


def print_record(result: FrameResult) -> None:
    sys.stdout.write(format_record(result))
    sys.stdout.flush()


@contextmanager
def json_lines_writer(path: Path) -> Iterator[Callable[[FrameResult], None]]:
    """Give a function that adds a record. The file holds whole lines only, even when the disk fills."""
    path.parent.mkdir(parents=True, exist_ok=True)
    # Appending keeps an earlier run's results until there is a record to replace them with.
    with open(path, "ab", buffering=0) as stream:
        whole_bytes = 0

        def drop_the_rest() -> None:
            if path.is_file():  # a pipe or a device cannot be cut
                stream.truncate(whole_bytes)

        def write(result: FrameResult) -> None:
            nonlocal whole_bytes
            line = unwritten = format_record(result).encode()
            if whole_bytes == 0:
                drop_the_rest()
            try:
                while unwritten:
                    unwritten = unwritten[stream.write(unwritten) :]
            except OSError as error:
                drop_the_rest()
                raise OSError(error.errno, error.strerror, str(path)) from error
            whole_bytes += len(line)

        yield write
