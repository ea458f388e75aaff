"""The course of a run, for `pvqcv detect` and `pvqcv count`."""

import hashlib
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pvqcv
from pvqcv.detection._internal import check_frame_size, model_path
from pvqcv.media._internal import IMAGE_OUTPUT_FORMATS, Reading, Source, find_sources
from pvqcv.pipeline._internal import (
    Area,
    FrameSequence,
    Outputs,
    PictureOptions,
    Reports,
    Search,
    SourceEnd,
    Style,
    detect_in_sequences,
    first_image,
    group_sources,
    is_regular_file,
    share_threads,
    write_preview,
)

from ._detect_report import Report, notify
from ._errors import usage_errors
from ._run_options import RunOptions, parse_shapes
from ._signals import stop_on_signals

if TYPE_CHECKING:
    from pvqcv.pipeline._internal import Counting
    from pvqcv.tracking._internal import Line, Zone

PlanReports = Callable[[Sequence[Source], Sequence[FrameSequence]], Reports]


def parse_zones(flag: str, texts: Sequence[str]) -> "tuple[Zone, ...]":
    if not texts:
        return ()
    from pvqcv.tracking._internal import Zone

    return parse_shapes(Zone, flag, texts)


class Run:
    """Making one checks the choices, and raises ValueError or OSError for a bad one.

    Only `zones` are searched, if there are any. The zones of `counting` limit nothing.
    """

    def __init__(
        self,
        options: RunOptions,
        plan_reports: PlanReports,
        *,
        track: bool,
        zones: "tuple[Zone, ...]" = (),
        counting: "Counting | None" = None,
    ) -> None:
        self._options, self._counting = options, counting
        self._lines, self._zones = (counting.lines, counting.zones) if counting else ((), zones)
        area = Area(zones, parse_zones("--ignore", options.ignore))
        self._passed_over: list[str] = []
        sources = find_sources(
            options.names, [Path(name) for name in (options.output, options.crops) if name], self._passed_over
        )
        is_live = any(source.is_live for source in sources)
        if options.scheduler is not None and (options.show or is_live):
            raise ValueError("--scheduler is for files, and cannot go with --show, a camera or a stream")
        join_images = track or options.static_camera
        self._sequences = group_sources(sources, join_images, options.every, options.read_options.fps)

        self._workers, threads = share_threads(options.threads, self._sequences, options.static_camera)
        if options.scheduler is not None:
            threads = options.threads or 1  # a Dask worker runs a task on each of its cores
        heights = options.min_height, options.max_height
        detector = pvqcv.Detector(options.model, *heights, threads, reference=options.reference)
        tracker = (options.tracker or "pvq") if track else None
        shapes: tuple[Line | Zone, ...] = (*self._lines, *self._zones)
        self._search = Search(
            detector,
            options.threshold,
            area,
            shapes,
            options.static_camera,
            tracker,
            keeps_weak=counting is not None,
        )
        self._search.new_tracker()  # to refuse a bad method now

        reports = plan_reports(sources, self._sequences)
        self._only_previews = options.preview is not None and not (
            options.has_pictures or reports.paths or reports.plots
        )
        to = PictureOptions(options.output, options.crops, options.preview, options.show, options.only_people)
        self._outputs = Outputs(self._sequences, reports, to, Style(options.blur, counting))
        self._outputs.check_paths([Path(options.model), *(source.path for source in sources if source.path)])
        self._outputs.track_progress(self._settings(), options.resume)
        self._reading = Reading(
            partial(check_frame_size, detector), options.read_options, notify, self._outputs.stop
        )
        self._check_preview()

    def execute(self, start_time: float) -> None:
        """Exits with status 1 if an input fails."""
        outputs = self._outputs
        self._look_at_first_frame()
        if self._only_previews:
            return
        self._announce()
        with stop_on_signals(outputs.stop):
            with ExitStack() as stack:
                events = self._events(stack)
                stack.enter_context(outputs)
                show_progress = not (outputs.prints and sys.stdout.isatty())
                report = stack.enter_context(closing(Report(outputs.pending, start_time, show_progress)))
                stack.enter_context(closing(events))
                stack.callback(outputs.stop.set)  # or closing would wait for a stalled source
                for event in events:
                    if isinstance(event, SourceEnd):
                        outputs.end_source(event)
                        report.end_source(event)
                    else:
                        outputs.write(event)
                        report.add(event)
                    if outputs.stop.is_set():
                        break
            report.print_summary(self._passed_over)
        if report.failures:
            sys.exit(1)

    def _events(self, stack: ExitStack) -> Any:
        pending, scheduler = self._outputs.pending, self._options.scheduler
        if scheduler is None:
            return detect_in_sequences(pending, self._search, self._reading, self._workers)
        from pvqcv.pipeline._internal import connect, detect_on_cluster

        client = stack.enter_context(connect(scheduler, self._options.read_options.timeout))
        return detect_on_cluster(client, pending, self._search, self._reading, self._outputs.picture_files)

    def _announce(self) -> None:
        sequences, pending = self._sequences, self._outputs.pending
        if self._options.resume:
            total, left = (sum(len(sequence.sources) for sequence in each) for each in (sequences, pending))
            notify(f"Resuming: {total - left} of {total} inputs are finished")
        is_timed = self._search.tracker is None or self._options.read_options.fps is not None
        if not is_timed and (folder := next((each for each in pending if len(each.sources) > 1), None)):
            notify(f"Images are taken to be {folder.image_rate} frames a second; --fps gives their true rate")

    def _check_preview(self) -> None:
        if (preview := self._options.preview) is None:
            return
        if Path(preview).suffix.lower() not in IMAGE_OUTPUT_FORMATS:
            raise ValueError(f"{preview}: a preview must end in one of {', '.join(IMAGE_OUTPUT_FORMATS)}")
        source = self._sequences[0].sources[0]
        is_pipe = source.name == "-" or (source.path is not None and not is_regular_file(source))
        if is_pipe and not self._only_previews:
            raise ValueError("--preview would use up the start of a pipe; make it in a run of its own")

    def _look_at_first_frame(self) -> None:
        """Write the preview. With a single file, also refuse a shape that misses it, before any output."""
        source, search, image = self._sequences[0].sources[0], self._search, None
        if self._options.preview is not None:
            image = first_image(source, self._reading)
            write_preview(Path(self._options.preview), image, self._lines, self._zones, search.area.ignored)
        elif (search.shapes or search.area.ignored) and is_regular_file(source):
            with suppress(ValueError, OSError):  # the run will report it
                image = first_image(source, Reading(options=self._reading.options, notify=lambda _: None))
        if image is not None and len(self._sequences) == 1:
            with usage_errors():
                search.check_size(*image.shape[:2])

    def _settings(self) -> dict[str, Any]:
        """What a resumed run must share with the earlier one. None is a default, or an option it lacked."""
        options = self._options
        settings = {
            "--model": _fingerprint(options.model),
            "--min-height": options.min_height,
            "--max-height": options.max_height,
            "--threshold": options.threshold,
        }
        flags = {
            "--track": self._search.tracker is not None,
            "--tracker": self._search.tracker,
            "--anchor": self._counting and self._counting.anchor,
            "--line": [line.points for line in self._lines],
            "--zone": [zone.points for zone in self._zones],
            "--ignore": [zone.points for zone in self._search.area.ignored],
            "--every": options.every > 1 and options.every,
            "--static-camera": options.static_camera,
            "--only-people": options.only_people,
            "--blur": options.blur,
            "--crops": options.crops and str(Path(options.crops).resolve()),
        }
        given = {flag: value for flag, value in flags.items() if value}
        return settings | given | options.read_options.frame_settings()


def _fingerprint(model: str) -> str:
    """Changes when the model does."""
    return f"the file with SHA-256 {hashlib.sha256(model_path(model).read_bytes()).hexdigest()}"
