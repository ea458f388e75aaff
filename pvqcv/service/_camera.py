"""One camera, counted on a thread of its own for as long as the service runs."""

import dataclasses
import logging
import math
import threading
import time
from collections import deque
from contextlib import closing

import cv2

from pvqcv.pipeline._internal import Result, track

from ._config import CameraConfig
from ._governor import MAX_RATE, Governor
from ._store import MAX_GAP, Count, Store

_FIRST_PAUSE, _LONGEST_PAUSE = 0.5, 5.0  # seconds between attempts
_PICTURE_WIDTH, _PICTURE_AGE = 1280, 0.2
_LOG = logging.getLogger("pvqcv")


class Camera:
    def __init__(self, name: str, config: CameraConfig, store: Store, governor: Governor) -> None:
        self.name, self.config, self._store, self._governor = name, config, store, governor
        self.frames = 0
        self.size: tuple[int, int] | None = None  # the width and height that shapes in pixels refer to
        self._latest: tuple[Result, list[str]] | None = None  # with the names of its zones
        self._arrivals: deque[float] = deque(maxlen=20)
        self._picture: tuple[float, bytes] = -math.inf, b""
        self._drawing, self._closed, self._stop = threading.Lock(), threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._keep_counting, name=f"camera {name}", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def restart(self) -> None:
        """Take up new shapes."""
        self._stop.set()

    def close(self) -> None:
        self._closed.set()
        self._stop.set()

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
        if not (self.is_online and (latest := self._latest) and (counts := latest[0].counts)):
            return {}
        return {name: zone["occupancy"] for name, zone in zip(latest[1], counts["zones"], strict=True)}

    def picture(self) -> bytes | None:
        """The latest frame with its tracks, as JPEG. Any number of viewers share one drawing."""
        with self._drawing:
            if self._latest and time.monotonic() - self._picture[0] >= _PICTURE_AGE:
                image = dataclasses.replace(self._latest[0], counts=None).draw()
                if (zoom := _PICTURE_WIDTH / image.shape[1]) < 1:
                    image = cv2.resize(image, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA)  # type: ignore[assignment]
                self._picture = (
                    time.monotonic(),
                    cv2.imencode(".jpg", image, (cv2.IMWRITE_JPEG_QUALITY, 80))[1].tobytes(),
                )
            return self._picture[1] or None

    def _keep_counting(self) -> None:
        pause, reported = _FIRST_PAUSE, None
        while True:
            self._stop, frames = threading.Event(), self.frames
            if self._closed.is_set():
                return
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
        source, shapes, stop = self.config.source, self.config.shapes, self._stop
        names = {
            kind: list(shapes["lines" if kind in ("in", "out") else "zones"])
            for kind in ("in", "out", "enter", "exit")
        }
        lines, zones, ignore = (list(shapes[kind].values()) for kind in ("lines", "zones", "ignore"))
        options = {
            "static_camera": True,
            "rate": MAX_RATE,
            "reconnect": math.inf,
            "threads": 1,
        } | self.config.options
        results = track(source, lines=lines, count_zones=zones, ignore=ignore, stop=stop, **options)  # type: ignore[arg-type]
        started = turn = time.monotonic()
        last = 0, 0.0
        with closing(results):
            for number, result in enumerate(results):
                if not number:
                    self.size = result.image.shape[1], result.image.shape[0]
                now, arrived = time.time(), time.monotonic()
                for event in result.events:
                    self._store.add(
                        Count(now, self.name, names[event.kind][event.index], event.kind, event.dwell)
                    )
                self._store.saw_frame(self.name, now)
                self._latest, self.frames = (result, names["enter"]), self.frames + 1
                self._arrivals.append(arrived)
                if (is_live := result.input.is_live) and number:  # type: ignore[attr-defined]
                    self._governor.saw_frame(result.index - last[0], result.time - last[1])
                last = result.index, result.time
                # A file plays at its own speed. A live source drops the frames that come meanwhile.
                due = 0.0 if is_live else started + result.time
                if (turn := max(due, turn + self._governor.pause, arrived)) > arrived:
                    stop.wait(turn - arrived)
