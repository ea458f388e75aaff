"""One camera, counted on a thread of its own for as long as the service runs."""

import dataclasses
import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import closing
from typing import Any

import cv2

from pvqcv.media._internal import Frame, Reading, ReadOptions, Thinning, find_sources
from pvqcv.pipeline._internal import Footage, Pipeline, PipelineOptions, Result, check_shapes
from pvqcv.tracking._internal import Event, step_number

from ._governor import Governor
from ._schema import CameraConfig
from ._store import MAX_GAP, Count, Store

_FIRST_PAUSE, _LONGEST_PAUSE = 0.5, 5.0  # seconds between attempts
_PICTURE_WIDTH, _PICTURE_AGE = 1280, 0.2
_LOG = logging.getLogger("pvqcv")


class Camera:
    def __init__(self, name: str, config: CameraConfig, store: Store, governor: Governor) -> None:
        self.name, self.config, self._store, self._governor = name, config, store, governor
        self.frames = 0
        self.size: tuple[int, int] | None = None  # the width and height that shapes in pixels refer to
        self._latest: Result | None = None
        self._pipeline: Pipeline | None = None
        self._arrivals: deque[float] = deque(maxlen=20)
        self._picture: tuple[float, bytes] = -math.inf, b""
        self._drawing, self._counting, self._closed = threading.Lock(), threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._keep_counting, name=f"camera {name}", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def set_shapes(self, shapes: dict[str, Any], save: Callable[[], None]) -> None:
        """Raises ValueError if they do not suit the picture, and whatever `save` raises."""
        with self._counting:
            if self.size:
                check_shapes(PipelineOptions(**shapes), self.size, self.size)
            save()
            if self._pipeline:
                self._pipeline.set_shapes(**shapes)

    def close(self) -> None:
        self._closed.set()

    def join(self, seconds: float) -> None:
        self._thread.join(seconds)

    @property
    def is_online(self) -> bool:
        return bool(self._arrivals) and time.monotonic() - self._arrivals[-1] < MAX_GAP

    @property
    def rate(self) -> float:
        """Frames searched a second, of late."""
        times = list(self._arrivals.copy())
        return (len(times) - 1) / (time.monotonic() - times[0]) if self.is_online and len(times) > 1 else 0.0

    def occupancy(self) -> dict[str, int]:
        """Of each zone; nothing while the camera is down."""
        if not (self.is_online and self._latest and (counts := self._latest.counts)):
            return {}
        return {zone["name"]: zone["occupancy"] for zone in counts["zones"]}

    def picture(self) -> bytes | None:
        """The latest frame with its tracks, as JPEG. Any number of viewers share one drawing."""
        with self._drawing:
            if self._latest and time.monotonic() - self._picture[0] >= _PICTURE_AGE:
                image = dataclasses.replace(self._latest, counts=None).draw()
                if (zoom := _PICTURE_WIDTH / image.shape[1]) < 1:
                    image = cv2.resize(image, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA)  # type: ignore[assignment]
                self._picture = (
                    time.monotonic(),
                    cv2.imencode(".jpg", image, (cv2.IMWRITE_JPEG_QUALITY, 80))[1].tobytes(),
                )
            return self._picture[1] or None

    def _keep_counting(self) -> None:
        pause, reported = _FIRST_PAUSE, None
        while not self._closed.is_set():
            frames = self.frames
            try:
                self._count()
                reported = None
            except Exception as error:  # whatever a camera does, it must be tried again
                if self.frames > frames or str(error) != reported:
                    _LOG.warning("%s: %s; trying again until it works", self.name, error)
                reported = str(error)
            # A recording that has ended starts again at once.
            pause = _FIRST_PAUSE if self.frames > frames else min(2 * pause, _LONGEST_PAUSE)
            if reported is not None or self.frames - frames < 2:
                self._closed.wait(pause)

    def _count(self) -> None:
        with self._counting:
            options = {"threads": 1, "reconnect": math.inf} | self.config.options
            read_options = ReadOptions(**ReadOptions.take(options))
            self._pipeline = pipeline = Pipeline(**options, _footage=Footage(self.name))
        thinning = Thinning(step=step_number if pipeline._skips else None)
        reading = Reading(options=read_options, stop=self._closed, thinning=thinning)
        [source] = find_sources([self.config.source])
        started = turn = time.monotonic()
        last: Frame | None = None
        try:
            with closing(source.read(reading)) as frames:
                for frame in frames:
                    arrived = self._process(pipeline, frame)
                    if source.is_live and last:
                        self._governor.saw_frame(frame.index - last.index, frame.time - last.time)
                    # A file plays at its own speed. A live source drops the frames that come meanwhile.
                    last, due = frame, 0.0 if source.is_live else started + frame.time
                    turn = max(due, turn + self._governor.pause, arrived)
                    if self._closed.wait(turn - arrived):
                        return
        finally:
            with self._counting:
                self._record(pipeline.close())

    def _process(self, pipeline: Pipeline, frame: Frame) -> float:
        with self._counting:
            self._latest = result = pipeline.process(frame, frame.time)
            self.size, self.frames = result._marks.first_size, self.frames + 1
        self._record(result.events)
        self._store.saw_frame(self.name, time.time())
        self._arrivals.append(arrived := time.monotonic())
        return arrived

    def _record(self, events: list[Event]) -> None:
        for event in events:
            self._store.add(Count(time.time(), self.name, str(event.shape), event.kind, event.dwell))
