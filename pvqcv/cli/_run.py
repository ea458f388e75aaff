"""Running the pipeline for `pvqcv detect` and `pvqcv count`: messages, signals and the exit status."""

import atexit
import gc
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from typing import Any

from pvqcv.pipeline import _internal as pipeline

from ._detect_report import Report, notify
from ._errors import usage_errors
from ._signals import stop_on_signals


def execute(
    names: Sequence[str],
    kind: type[pipeline.DetectOptions | pipeline.CountOptions],
    options: dict[str, Any],
    at_end: "Callable[[pipeline.Run], None]" = lambda _: None,
) -> None:
    """Exits with status 1 if an input fails. `at_end` is called however the run ends."""
    started = time.perf_counter()
    with usage_errors():
        run = pipeline.Run(names, kind.of(**options), notify)
    check_shapes = run.look_ahead()
    with usage_errors():
        check_shapes()
    if run.outputs.only_previews:
        return
    atexit.register(gc.freeze)  # spares the interpreter a last search for garbage among all modules
    outputs = run.outputs
    show_progress = not (outputs.prints and sys.stdout.isatty())
    with stop_on_signals(outputs.stop):
        try:
            with (
                closing(run.steps()) as steps,
                closing(Report(outputs.pending, started, show_progress)) as report,
            ):
                for step in steps:
                    if isinstance(step, pipeline.SourceEnd):
                        report.end_source(step)
                    else:
                        report.add(step)
        finally:
            at_end(run)
        report.print_summary(run.passed_over)
    if report.failures:
        sys.exit(1)
