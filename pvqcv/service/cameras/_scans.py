"""The latest slit-scan pictures of a camera's lines, for checking its count. They stay in memory."""

import base64
import math
from collections.abc import Mapping
from datetime import tzinfo
from typing import Any

import cv2

from pvqcv.media._internal import retimed
from pvqcv.tracking._internal import Band, Line, Sight, Size, SlitScan

from ..database._calendar import local

MAX_BANDS = 6  # for a camera, or else two for each line; one takes up to 1.6 MB
_DOUBT_SECONDS = 3.0  # for which a crossing may still be counted


class RecentScans:
    def __init__(self) -> None:
        self._scans: dict[Line, SlitScan] = {}  # a line's name is its key
        self._offset: float | None = None  # from the pipeline's clock to Unix seconds
        self._time = self._tallest = 0.0

    def lose_clock(self) -> None:
        self._offset = None

    def add(self, sight: Sight, size: Size, now: float) -> None:
        if self._offset is None:
            self._offset = max(now, self._time) - sight.frame.time
        self._time = time = sight.frame.time + self._offset
        self._scans = {line: self._scans.get(line) or SlitScan(line, size) for line in sight.lines}
        self._tallest = max([self._tallest, *(box[3] - box[1] for _, box in sight.tracks.identified())])
        frame = retimed(sight.frame, sight.frame.index, time)
        for line, scan in self._scans.items():
            own = [
                each._replace(time=each.time + self._offset) for each in sight.crossings if each.line == line
            ]
            scan.add(frame, None, own)
            del scan.bands[: -max(MAX_BANDS // len(self._scans), 2)]

    def copy(self, is_online: bool) -> "RecentScans":
        """With all that is certain by now. It takes no new frames, so another thread can describe it."""
        other, until = RecentScans(), self._time - _DOUBT_SECONDS if is_online else math.inf
        other._scans = {line: scan.settled(until) for line, scan in self._scans.items()}
        other._tallest = self._tallest
        return other

    def describe(self, names: Mapping[str, str], blur: bool, zone: tzinfo | None) -> list[dict[str, Any]]:
        """As `/api/check` gives them. `names` are by key."""
        return [
            {"line": names[str(line.name)], **self._band(scan, band, blur, zone)}
            for line, scan in self._scans.items()
            for band in scan.bands
            if band.columns and line.name in names
        ]

    def _band(self, scan: SlitScan, band: Band, blur: bool, zone: tzinfo | None) -> dict[str, Any]:
        pixels = scan.picture(band, self._tallest if blur else None)
        jpeg = cv2.imencode(".jpg", pixels, (cv2.IMWRITE_JPEG_QUALITY, 90))[1].tobytes()

        def when(time: float) -> str:
            return local(time, zone).isoformat(timespec="seconds")

        return {
            "picture": f"data:image/jpeg;base64,{base64.b64encode(jpeg).decode()}",
            "size": pixels.shape[1::-1],
            "ticks": [{"x": x, "datetime": when(band.columns[x].time)} for x in band.ticks()],
            "marks": [
                {"place": scan.place(band, each), "datetime": when(each.time), "event": each.kind}
                for each in band.crossings
            ],
        }
