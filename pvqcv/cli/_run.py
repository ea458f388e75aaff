"""Running the pipeline for `pvqcv detect` and `pvqcv count`: messages, signals and the exit status."""

import atexit
import gc
import sys
from collections.abc import Callable, Sequence
from contextlib import closing
from typing import Any

from pvqcv.pipeline._internal import Options, Run, SourceEnd

from ._detect_report import Report, notify
from ._errors import usage_errors
from ._run_options import parse_shapes
from ._signals import stop_on_signals


def parse_zones(flag: str, texts: Sequence[str]) -> Sequence[Any]:
    if not texts:
        return ()
    from pvqcv.tracking._internal import Zone

    return parse_shapes(Zone, flag, texts)


def execute(
    names: Sequence[str],
    options: dict[str, Any],
    started: float,
    at_end: Callable[[Run], None] = lambda _: None,
) -> None:
    """Exits with status 1 if an input fails. `at_end` is called however the run ends."""
    with usage_errors():
        run = Run(
            names, Options.of(**options | {"ignore": parse_zones("--ignore", options["ignore"])}), notify
        )
    check_shapes = run.look_ahead()
    with usage_errors():
        check_shapes()
    if run.only_previews:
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
                    if isinstance(step, SourceEnd):
                        report.end_source(step)
                    else:
                        report.add(step)
        finally:
            at_end(run)
        report.print_summary(run.passed_over)
    if report.failures:
        sys.exit(1)
