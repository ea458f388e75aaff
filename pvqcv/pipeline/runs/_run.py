"""The course of a run, for the functions and the commands alike."""

import hashlib
import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from pvqcv.core._internal import check_pixels, slow_isa_warning
from pvqcv.detection._internal import Detector, check_frame_size, model_path
from pvqcv.media._internal import Reading, Source, Thinning, find_sources
from pvqcv.tracking import _internal as tracking

from .._options import CountOptions, DetectOptions
from .._pipeline import Pipeline
from ..drawing._preview import first_frame, write_preview
from ..search._area import check_shapes, suit_any_size
from ..search._frame_search import load_detector, size_of
from ..sequences._loop import run_pipelines, share_threads
from ..sequences._sequences import FrameSequence, group_sources
from ..sequences._steps import FrameStep, SourceEnd, Steps, close_for_totals
from ..writers._box_reports import BoxReports
from ..writers._count_reports import CountReports
from ..writers._reports import Reports
from ._outputs import Outputs


class Run:
    """Making one checks the choices, and raises ValueError or OSError for a bad one.

    Then call `look_ahead`, and go through `steps`.
    """

    def __init__(
        self,
        names: Sequence[str | Source],
        options: DetectOptions | CountOptions,
        notify: Callable[[str], None],
    ) -> None:
        self._options, self._notify, camera = options, notify, options.pipeline
        self.passed_over: list[str] = []
        skipped = [Path(name) for name in (options.output, options.crops) if name]
        sources = find_sources(names, skipped, self.passed_over)
        if isinstance(options, CountOptions):  # a file that is named twice is counted once
            paths = {os.path.realpath(each.path) if each.path else each: each for each in sources}
            sources = list(paths.values())
        follows = camera.task != "detect"
        self._sequences = group_sources(
            sources,
            follows or camera.static_camera,
            options.every,
            options.reading.fps,
            options.rate,
            follows,
        )
        self._check_sources(sources)

        in_order = camera.static_camera or camera.counts_by_flow
        self._workers, threads = share_threads(camera.threads, self._sequences, in_order)
        if options.scheduler is not None:
            threads = camera.threads or 1  # a Dask worker runs a task on each of its cores
        detector = (
            load_detector(replace(camera, threads=threads)) if camera.detector is None else camera.detector
        )
        self._camera = replace(camera, detector=detector)
        trial = Pipeline(**vars(self._camera))  # which refuses a bad choice now
        self.class_name = trial._search.class_name
        is_drawn = options.output or options.show or options.crops or camera.pictures
        needs_only_steps = trial._skips and isinstance(options, CountOptions) and not is_drawn
        thinning = Thinning(step=tracking.step_number if needs_only_steps else None)
        admit = partial(check_frame_size, detector) if isinstance(detector, Detector) else check_pixels
        self._reading = Reading(admit, options.reading, notify, options.stop, thinning)

        reports: Reports = (
            CountReports(self._sequences, options, self.class_name)
            if isinstance(options, CountOptions)
            else BoxReports(self._sequences, sources, options, self.class_name, notify)
        )
        self.outputs = Outputs(self._sequences, reports, options)
        self.outputs.check_paths([model_path(camera.model), *(each.path for each in sources if each.path)])
        self.outputs.track_progress(self._settings, options.resume)
        finished = self.outputs.finished or {}
        self._summaries = {
            each: notes[-1]["summary"] for each, notes in finished.items() if "summary" in notes[-1]
        }
        self._unfinished: dict[FrameSequence, FrameStep] = {}  # the latest step of each

    @property
    def summary(self) -> tracking.Summary | None:
        """Of a count that has ended, however it ended, unless no frame was counted."""
        summaries = [self._summaries[each] for each in self._sequences if each in self._summaries]
        return tracking.combine(summaries) if summaries else None

    def look_ahead(self) -> Callable[[], None]:
        """Write the preview. Gives the check that the shapes suit a single file's picture."""
        source, camera, frame = self._sequences[0].sources[0], self._camera, None
        if self._options.preview is not None:
            frame = first_frame(source, self._reading)
            write_preview(Path(self._options.preview), frame, camera)
        elif source.is_regular_file and not suit_any_size(camera):
            with suppress(ValueError, OSError):  # the run will report it
                frame = first_frame(source, Reading(options=self._reading.options, notify=lambda _: None))
        if frame is None or len(self._sequences) > 1:
            return lambda: None
        return partial(check_shapes, camera, size_of(frame), size_of(frame))

    def steps(self) -> Steps:
        """Each frame's result and each source's end, once the outputs have them.

        Closing it stops the threads, releases the sources and completes the files.
        """
        self._announce()
        with ExitStack() as stack:
            steps = self._stages(stack)
            stack.enter_context(self.outputs)
            stack.callback(lambda: self.outputs.reports.summarise(self.summary))
            stack.callback(self._cut_short)
            with closing(steps):
                try:
                    yield from map(self._deliver, steps)
                finally:
                    self.outputs.stop.set()  # or closing would wait for a stalled source
            yield from self._cut_short()

    def _deliver(self, step: FrameStep | SourceEnd) -> FrameStep | SourceEnd:
        if isinstance(step, FrameStep):
            self._unfinished[step.sequence] = step
            self.outputs.write(step)
            return step
        if step.ends_sequence:
            self._unfinished.pop(step.sequence, None)
        if step.totals:
            self._summaries[step.sequence] = step.totals.summary
            if step.totals.remark:
                self._notify(step.totals.remark)
        self.outputs.end_source(step)
        return step

    def _cut_short(self) -> list[SourceEnd]:
        """End the counts that a stop or an error has interrupted."""
        ends = [
            SourceEnd(sequence, source, None, totals, is_cut_short=True)
            for sequence, source, _, pipeline in self._unfinished.values()
            if pipeline and (totals := close_for_totals(pipeline, sequence))
        ]
        with ExitStack() as stack:  # each summary is due even if the last events cannot be written
            for end in reversed(ends):
                stack.callback(self._deliver, end)
        return ends

    def _stages(self, stack: ExitStack) -> Steps:
        pending, scheduler = self.outputs.pending, self._options.scheduler
        if scheduler is None:
            return run_pipelines(pending, self._camera, self._reading, self._workers)
        from ._cluster import connect, run_on_cluster

        client = stack.enter_context(connect(scheduler, self._options.reading.timeout))
        return run_on_cluster(client, pending, self._camera, self._reading, self.outputs.picture_files)

    def _check_sources(self, sources: Sequence[Source]) -> None:
        options, is_live = self._options, any(source.is_live for source in sources)
        if not sources:
            raise ValueError("there is no source")
        if options.scheduler is not None and (options.show or is_live):
            raise ValueError("--scheduler is for files, and cannot go with --show, a camera or a stream")
        if options.pipeline.start_time is not None and (is_live or len(self._sequences) > 1):
            raise ValueError("--start-time is for one recording; a live source has the clock's time")
        if options.pipeline.detector is not None and options.resume:
            raise ValueError("resume cannot tell whether `detector` has changed; give `model` instead")

    def _announce(self) -> None:
        sequences, pending = self._sequences, self.outputs.pending
        if warning := slow_isa_warning():
            self._notify(f"Warning: {warning}")
        if self._options.resume:
            total, left = (sum(len(sequence.sources) for sequence in each) for each in (sequences, pending))
            self._notify(f"Resuming: {total - left} of {total} inputs are finished")
        is_timed = self._camera.task == "detect" or self._options.reading.fps is not None
        if not is_timed and (
            folder := next((each for each in pending if each.image_rate and each.sources[1:]), None)
        ):
            self._notify(
                f"Images are taken to be {folder.image_rate} frames a second; --fps gives their true rate"
            )

    def _settings(self) -> dict[str, Any]:
        """What a resumed run must share with the earlier one. None is a default, or an option it lacked."""
        options, camera = self._options, self._options.pipeline
        model = hashlib.sha256(model_path(camera.model).read_bytes()).hexdigest()
        shapes = {"--line": camera.lines, "--zone": camera.within + camera.zones, "--ignore": camera.ignore}
        return {
            "--model": f"the file with SHA-256 {model}"
            if camera.detector is None
            else "a detector from Python",
            "--track": camera.task != "detect" or None,
            **camera.settings(),
            **options.settings(),
            **options.reading.settings(),
            **{
                flag: [{each.name: each.points} if each.name else each.points for each in given] or None
                for flag, given in shapes.items()
            },
            "--crops": options.crops and str(Path(options.crops).resolve()),
            # Resume files state these even when they are the default.
            "--threshold": camera.threshold,
            "--tracker": None if camera.task == "detect" else camera.tracker,
            "--anchor": camera.anchor if camera.task == "count" else None,
        }
