"""The course of a run, for the functions and the commands alike."""

import hashlib
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pvqcv.core._internal import slow_isa_warning
from pvqcv.detection._internal import Detector, check_frame_size, model_path
from pvqcv.media._internal import IMAGE_OUTPUT_FORMATS, Reading, Source, find_sources

from ._options import Options
from ._outputs import Outputs
from .drawing._preview import first_image, is_regular_file, write_preview
from .stages._area import Area, checked_shapes
from .stages._line import Steps, run_stages
from .stages._results import SourceEnd
from .stages._search import Search, share_threads
from .stages._sequences import group_sources
from .writers._box_reports import BoxReports
from .writers._reports import Reports

if TYPE_CHECKING:
    from .writers._totals import Summary


class Run:
    """Making one checks the choices, and raises ValueError or OSError for a bad one.

    Then call `look_ahead`, and go through `steps`.
    """

    def __init__(
        self, names: Sequence[str | Source], options: Options, notify: Callable[[str], None]
    ) -> None:
        self._options, self._notify = options, notify
        self.passed_over: list[str] = []
        skipped = [Path(name) for name in (options.output, options.crops) if name]
        sources = find_sources(names, skipped, self.passed_over)
        joins_images = options.track or options.static_camera
        self._sequences = group_sources(
            sources, joins_images, options.every, options.read_options.fps, options.rate
        )
        self._check_sources(sources)

        self._workers, threads = share_threads(options.threads, self._sequences, options.static_camera)
        if options.scheduler is not None:
            threads = options.threads or 1  # a Dask worker runs a task on each of its cores
        heights = options.min_height, options.max_height
        detector = Detector(options.model, *heights, threads, reference=options.reference)
        self._search, self.class_name = _search(detector, options), detector.class_name

        self._reports = self._plan_reports(sources)
        has_results = options.has_pictures or self._reports.paths or self._reports.plots
        self.only_previews = options.preview is not None and not has_results
        self.outputs = Outputs(self._sequences, self._reports, options)
        self.outputs.check_paths([model_path(options.model), *(each.path for each in sources if each.path)])
        self.outputs.track_progress(self._settings, options.resume)
        self._reading = Reading(
            partial(check_frame_size, detector), options.read_options, notify, options.stop
        )
        self._check_preview()

    @property
    def summary(self) -> "Summary | None":
        """Of a count that has ended, however it ended, unless no frame was counted."""
        return getattr(self._reports, "summary", None)

    def look_ahead(self) -> Callable[[], None]:
        """Write the preview. Gives the check that the shapes suit a single file's picture."""
        source, search, image = self._sequences[0].sources[0], self._search, None
        if self._options.preview is not None:
            image = first_image(source, self._reading)
            write_preview(Path(self._options.preview), image, search)
        elif (search.shapes or search.area.ignored) and is_regular_file(source):
            with suppress(ValueError, OSError):  # the run will report it
                image = first_image(source, Reading(options=self._reading.options, notify=lambda _: None))
        if image is None or len(self._sequences) > 1:
            return lambda: None
        size = image.shape[1], image.shape[0]
        return partial(search.check_size, size, size)

    def steps(self) -> Steps:
        """Each frame's result and each source's end, once the outputs have them.

        Closing it stops the threads, releases the sources and completes the files.
        """
        outputs = self.outputs
        self._announce()
        with ExitStack() as stack:
            steps = self._stages(stack)
            stack.enter_context(outputs)
            stack.enter_context(closing(steps))
            stack.callback(outputs.stop.set)  # or closing would wait for a stalled source
            for step in steps:
                if isinstance(step, SourceEnd):
                    outputs.end_source(step)
                else:
                    outputs.write(step)
                yield step
                if outputs.stop.is_set():
                    break

    def _stages(self, stack: ExitStack) -> Steps:
        pending, scheduler = self.outputs.pending, self._options.scheduler
        if scheduler is None:
            return run_stages(pending, self._search, self._reading, self._workers)
        from ._cluster import connect, run_on_cluster

        client = stack.enter_context(connect(scheduler, self._options.read_options.timeout))
        return run_on_cluster(client, pending, self._search, self._reading, self.outputs.picture_files)

    def _check_sources(self, sources: Sequence[Source]) -> None:
        options, is_live = self._options, any(source.is_live for source in sources)
        if not sources:
            raise ValueError("there is no source")
        if options.scheduler is not None and (options.show or is_live):
            raise ValueError("--scheduler is for files, and cannot go with --show, a camera or a stream")
        if options.start_time is not None and (is_live or len(self._sequences) > 1):
            raise ValueError("--start-time is for one recording; a live source has the clock's time")

    def _plan_reports(self, sources: Sequence[Source]) -> Reports:
        if not self._options.summarise:
            return BoxReports(self._sequences, sources, self._options, self.class_name, self._notify)
        from .writers._count_reports import CountReports

        return CountReports(self._sequences, self._options, self.class_name, self._notify)

    def _announce(self) -> None:
        sequences, pending = self._sequences, self.outputs.pending
        if warning := slow_isa_warning():
            self._notify(f"Warning: {warning}")
        if self._options.resume:
            total, left = (sum(len(sequence.sources) for sequence in each) for each in (sequences, pending))
            self._notify(f"Resuming: {total - left} of {total} inputs are finished")
        is_timed = self._search.tracker is None or self._options.read_options.fps is not None
        if not is_timed and (folder := next((each for each in pending if len(each.sources) > 1), None)):
            self._notify(
                f"Images are taken to be {folder.image_rate} frames a second; --fps gives their true rate"
            )

    def _check_preview(self) -> None:
        if (preview := self._options.preview) is None:
            return
        if Path(preview).suffix.lower() not in IMAGE_OUTPUT_FORMATS:
            raise ValueError(f"{preview}: a preview must end in one of {', '.join(IMAGE_OUTPUT_FORMATS)}")
        source = self._sequences[0].sources[0]
        is_pipe = source.reads_once or (source.path is not None and not is_regular_file(source))
        if is_pipe and not self.only_previews:
            raise ValueError("--preview would use up the start of a pipe; make it in a run of its own")

    def _settings(self) -> dict[str, Any]:
        """What a resumed run must share with the earlier one. None is a default, or an option it lacked."""
        options, search = self._options, self._search
        model = hashlib.sha256(model_path(options.model).read_bytes()).hexdigest()
        settings = {
            "--model": f"the file with SHA-256 {model}",
            "--min-height": options.min_height,
            "--max-height": options.max_height,
            "--threshold": options.threshold,
        }
        flags = {
            "--track": search.tracker is not None,
            "--tracker": search.tracker,
            "--anchor": search.counting and search.counting.anchor,
            "--line": [line.points for line in search.lines],
            "--zone": [zone.points for zone in search.zones],
            "--ignore": [zone.points for zone in search.area.ignored],
            "--every": options.every > 1 and options.every,
            "--rate": options.rate,
            "--static-camera": options.static_camera,
            "--only-people": options.only_people,
            "--blur": options.blur,
            "--crops": options.crops and str(Path(options.crops).resolve()),
            "--start-time": options.start_time,
        }
        given = {flag: value for flag, value in flags.items() if value}
        return settings | given | options.read_options.frame_settings()


def _search(detector: Detector, options: Options) -> Search:
    if options.tracker is not None and not options.track:
        raise ValueError("--tracker needs --track")
    counting = None
    if options.count:
        from pvqcv.tracking._internal import Counter, Counting

        lines, zones = checked_shapes("lines", options.lines), checked_shapes("zones", options.count_zones)
        Counter(lines, zones, anchor=options.anchor)  # to refuse a bad anchor now
        counting = Counting(lines, zones, options.anchor)
    search = Search(
        detector,
        float(options.threshold),
        Area(checked_shapes("zones", options.zones), checked_shapes("ignore", options.ignore)),
        static_camera=options.static_camera,
        tracker=(options.tracker or "pvq") if options.track else None,
        counting=counting,
        start_time=options.start_time,
        blurs=options.blur,
    )
    if search.tracker:
        search.new_tracker()  # likewise a bad method
    return search
