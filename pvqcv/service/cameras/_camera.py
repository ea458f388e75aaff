"""One camera, read on a thread of its own for as long as the service runs."""

import dataclasses
import logging
import math
import re
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import closing
from datetime import tzinfo
from typing import Any
from weakref import WeakValueDictionary

import cv2

from pvqcv.core._internal import thread_count
from pvqcv.detection._internal import Detector
from pvqcv.media._internal import Frame, Reading, ReadOptions, Source, Stream, Thinning, doubts, find_sources
from pvqcv.pipeline._internal import Pipeline, PipelineOptions, check_shapes, load_detector
from pvqcv.tracking._internal import ANCHORS, Sight, blurred_scene, step_number

from ..config._schema import CameraConfig, Renames, Shapes
from ..database._names import renames_between
from ..database._store import Store
from ._governor import Governor
from ._heat import DailyHeat
from ._scans import RecentScans
from ._tally import Tally

_FIRST_PAUSE, _LONGEST_PAUSE = 0.5, 5.0  # seconds between attempts
_SNAPSHOT_POLL = 0.2  # seconds, unless the file gives `poll`
_PICTURE_WIDTH, _PICTURE_AGE = 1280, 0.2
_CORES = threading.Semaphore(thread_count(None))  # more cameras at once would only fight over the interpreter
_LOG = logging.getLogger("pvqcv")

_detectors: WeakValueDictionary[object, Detector] = WeakValueDictionary()


def _detector(options: PipelineOptions) -> Detector:
    """Cameras share them: each takes memory, and its weights take long to pack."""
    settings = options.model, options.min_height, options.max_height, options.threads, options.reference
    return _detectors.get(settings) or _detectors.setdefault(settings, load_detector(options))


def options_of(config: CameraConfig) -> dict[str, Any]:
    """Raises ValueError if they do not go together."""
    options = {"threads": 1, "reconnect": math.inf} | config.options
    reading = ReadOptions.take(options)
    return options | reading | {"detector": _detector(PipelineOptions.of(**options))}


class Camera:
    def __init__(
        self,
        name: str,
        config: CameraConfig,
        options: dict[str, Any],
        store: Store,
        key: str,
        governor: Governor,
        midnight: Callable[[], float],
        loops: bool,
    ) -> None:
        """One that `loops` may play a recording, as its store does not last."""
        self.name, self.config, self._governor, self._loops = name, config, governor, loops
        self._options, self._read_options = options, ReadOptions(**ReadOptions.take(options))
        self.tally = Tally(store, key, config.shapes, self._read_options.poll, time.time())
        self._heat, self._scans, self._midnight = DailyHeat(store, key), RecentScans(), midnight
        self._sight: Sight | None = None
        self._counted_at, self._fault = time.monotonic(), "it is being connected"
        self.frames, self.busy_seconds = 0, 0.0
        self._said: set[str] = set()  # since the last frame
        self._doubts: set[str] = set()
        self._arrivals: deque[float] = deque(maxlen=20)
        self._picture: tuple[float, bytes] = -math.inf, b""
        self._drawing, self._counting, self._closed = threading.Lock(), threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._keep_counting, name=f"camera {name}", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def is_for(self, config: CameraConfig | None) -> bool:
        """Whether it can go on under these settings, with at most other shapes."""
        return config is not None and (config.source, config.options) == (
            self.config.source,
            self.config.options,
        )

    def as_written(self, shapes: Shapes, renames: Renames) -> tuple[Shapes, Renames]:
        """From changes to `shown_shapes`, those to the file, with every rename. Raises ValueError."""
        shown, written = self.tally.shown_shapes(), self.config.shapes
        renames = {
            type_: renames.get(type_) or renames_between(shown[type_], named)
            for type_, named in shapes.items()
        }
        wanted: Shapes = {type_: {} for type_ in shapes}
        for type_, named in shapes.items():
            earlier = {new: old for old, new in renames[type_].items()}
            if len(earlier) < len(renames[type_]) or not (
                earlier.keys() <= named.keys() and renames[type_].keys() <= shown[type_].keys()
            ):
                raise ValueError("renamed must lead from names that there are to those that are given")
            for name, numbers in named.items():
                old = earlier.get(name, name)  # one that is not moved keeps the file's own numbers
                wanted[type_][name] = written[type_][old] if shown[type_].get(old) == numbers else numbers
        return wanted, renames

    def check_shapes(self, shapes: Shapes) -> None:
        """Raises ValueError if the new ones among them do not suit the picture."""
        shown, written, size = self.tally.shown_shapes(), self.config.shapes, self.tally.size
        for type_, named in shapes.items():
            moved = {str(numbers): shown[type_][name] for name, numbers in written[type_].items()}
            shown[type_] = {name: moved.get(str(numbers), numbers) for name, numbers in named.items()}
        if size and shapes != written:
            check_shapes(PipelineOptions.of(**shown), size, size)

    def take_shapes(self, config: CameraConfig, renames: Renames | None) -> None:
        with self._counting:
            if config.shapes != self.config.shapes or renames:
                self.tally.set_shapes(config.shapes, renames, time.time())
            self.config = config

    def check_silence(self) -> None:
        if not self.is_online:
            with self._counting:
                self.tally.check_silence(time.time(), time.monotonic())

    def stop(self) -> None:
        self._closed.set()

    def join(self, seconds: float) -> None:
        self._thread.join(seconds)

    def close(self, is_last: bool) -> None:
        """After `stop`, or if it was never started. Unless it `is_last`, the service goes on without it."""
        with self._counting:
            self._heat.save()
            self.tally.close(time.time(), is_last)

    @property
    def fault(self) -> str:
        """Why it is offline."""
        return "its picture is frozen" if self.tally.watch.is_frozen else self._fault

    def seconds_down(self, ticks: float) -> float:
        return 0.0 if self.is_online else ticks - self._counted_at

    @property
    def is_online(self) -> bool:
        return self.tally.watch.is_online(time.monotonic())

    @property
    def rate(self) -> float:
        """Frames a second, of late."""
        times = list(self._arrivals.copy())
        return (len(times) - 1) / (time.monotonic() - times[0]) if self.is_online and len(times) > 1 else 0.0

    def picture(self) -> bytes | None:
        """The latest frame with its tracks, as JPEG. Any number of viewers share one drawing."""
        with self._drawing:
            if (latest := self.tally.latest) and time.monotonic() - self._picture[0] >= _PICTURE_AGE:
                image = dataclasses.replace(latest, counts=None).draw(blur=self._options.get("blur", False))
                if (zoom := _PICTURE_WIDTH / image.shape[1]) < 1:
                    image = cv2.resize(image, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA)  # type: ignore[assignment]
                self._picture = (
                    time.monotonic(),
                    cv2.imencode(".jpg", image, (cv2.IMWRITE_JPEG_QUALITY, 80))[1].tobytes(),
                )
            return self._picture[1] or None

    def heat_map(self, start: float, end: float) -> bytes | None:
        """Of the days that start then, over the latest frame, as JPEG."""
        if not (self._sight and self.tally.size):
            return None
        picture = self._heat.between(start, end).drawn_over(
            blurred_scene(self._sight, self.tally.size), self.name
        )
        return cv2.imencode(".jpg", picture, (cv2.IMWRITE_JPEG_QUALITY, 80))[1].tobytes()

    def scans(self, zone: tzinfo | None) -> list[dict[str, Any]]:
        with self._counting:
            scans = self._scans.copy(self.is_online)
        names = {line.key: line.name for line in self.tally.shapes["lines"]}
        return scans.describe(names, self._options.get("blur", False), zone)

    def _keep_counting(self) -> None:
        pause = _FIRST_PAUSE
        while not self._closed.is_set():
            frames, has_failed = self.frames, False
            try:
                self._count()
            except Exception as error:  # whatever a camera does, it must be tried again
                has_failed = True
                self._say(str(error), "; trying again until it works")
            # A recording that has ended starts again at once.
            pause = _FIRST_PAUSE if self.frames > frames else min(2 * pause, _LONGEST_PAUSE)
            if has_failed or self.frames - frames < 2:
                self._closed.wait(pause)

    def _say(self, message: str, ending: str = "") -> None:
        self._fault = message.removesuffix("; reconnecting")
        if message not in self._said:
            self._said.add(message)
            _LOG.warning("%s: %s%s", self.name, message, ending)

    def _say_doubts(self, source: Source, first: Frame) -> None:
        for doubt in sorted(set(doubts(source, first, self._read_options)) - self._doubts):
            self._doubts.add(doubt)
            with_keys = re.sub("--([a-z-]+)", lambda flag: f"the key {flag[1].replace('-', '_')}", doubt)
            _LOG.warning("%s: %s", self.name, with_keys)

    def _count(self) -> None:
        [source] = find_sources([self.config.source])
        must_be_live = False
        if isinstance(source, Stream) and not self._loops:
            source.seen, must_be_live = self.tally.seen, True
        thinning = Thinning(step=step_number if Pipeline(**self._options)._skips else None)
        reading = Reading(options=self._read_options, notify=self._say, stop=self._closed, thinning=thinning)
        try:
            frames = self._read(source, reading, must_be_live)
        finally:
            with self._counting:
                self.tally.lose_tracks()
                self._scans.lose_clock()
        if self._closed.is_set():
            return
        if frames == 1 and not source.is_live and isinstance(source, Stream):
            self._read_options = dataclasses.replace(self._read_options, poll=_SNAPSHOT_POLL)
        elif must_be_live:
            raise ValueError("it gives a recording or a broadcast that is over, and no live picture")
        else:
            with self._counting:
                self.tally.end_visits(time.time())

    def _read(self, source: Source, reading: Reading, must_be_live: bool) -> int:
        """Gives the number of frames that came."""
        started = turn = time.monotonic()
        number = 0
        with closing(source.read(reading)) as frames:
            for number, frame in enumerate(frames, 1):
                if must_be_live and not source.is_live:
                    if number > 1:  # so it is no snapshot
                        break
                    continue
                if number == 1:
                    self._say_doubts(source, frame)
                arrived = self._process(frame)
                # A file plays at its own speed. A live source drops the frames that come meanwhile.
                turn = max(
                    0.0 if source.is_live else started + frame.time, turn + self._governor.pause, arrived
                )
                if self._closed.wait(turn - arrived):
                    break
        return number

    def _process(self, frame: Frame) -> float:
        started = time.monotonic()
        with _CORES, self._counting:
            if not self._closed.is_set():
                self.tally.process(frame, self._options, self.name, now := time.time(), started)
                if (
                    self.tally.latest
                    and (sight := self.tally.latest._marks.sight)
                    and (size := self.tally.size)
                ):
                    self._sight, self._counted_at, self._fault = sight, started, "it sends no picture"
                    anchor = ANCHORS[self._options.get("anchor", "centre")]
                    self._heat.add(sight.tracks, size, anchor, self._midnight(), now)
                    self._scans.add(sight, size, now)
        self._arrivals.append(done := time.monotonic())
        self.frames, self.busy_seconds = self.frames + 1, self.busy_seconds + done - started
        self._said.clear()
        return done
