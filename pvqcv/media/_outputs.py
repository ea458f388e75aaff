"""Everything that a run's results go to: JSON Lines, annotated copies and the window."""

import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Self

from ._annotated import AnnotatedWriter
from ._frames import Source
from ._json_lines import json_lines_writer, print_record
from ._output_paths import annotated_paths, check_inputs_are_safe, check_results_path
from ._pipeline import FrameResult
from ._window import Window

STANDARD_OUTPUT = "-"


class Outputs:
    """Making one checks the paths and raises ValueError for a bad choice. Entering it opens them."""

    def __init__(
        self,
        sources: Sequence[Source],
        json_path: str | None,
        annotated_path: str | None,
        show: bool,
        other_inputs: Sequence[Path] = (),
    ) -> None:
        copies = {} if annotated_path is None else annotated_paths(sources, annotated_path)
        files = list(copies.values())
        if json_path is not None and json_path != STANDARD_OUTPUT:
            check_results_path(Path(json_path))
            files.append(Path(json_path))
        check_inputs_are_safe([*other_inputs, *(source.path for source in sources if source.path)], files)

        self.stop = threading.Event()  # set when the user has seen enough
        self._json_path = json_path
        self._annotated = AnnotatedWriter(copies) if copies else None
        self._show = show
        self._writers: list[Callable[[FrameResult], None]] = []

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            # The window is tried first, so that a missing display leaves no files behind.
            window = stack.enter_context(closing(Window(self.stop))) if self._show else None
            if self._json_path == STANDARD_OUTPUT:
                self._writers.append(print_record)
            elif self._json_path is not None:
                self._writers.append(stack.enter_context(json_lines_writer(Path(self._json_path))))
            if self._annotated is not None:
                stack.callback(self._annotated.end_source)
                self._writers.append(self._annotated.write)
            if window is not None:
                self._writers.append(window.show)
            self._opened = stack.pop_all()
        return self

    def write(self, result: FrameResult) -> None:
        for write in self._writers:
            write(result)

    def end_source(self) -> None:
        if self._annotated is not None:
            self._annotated.end_source()

    def __exit__(self, *_error: object) -> None:
        self._opened.close()
