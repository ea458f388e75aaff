"""The live windows. Use them from the main thread only, as macOS and Qt require."""

import math
import os
import re
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress

import cv2

from pvqcv.media._internal import Pixels, draw_caption

from ..sequences._sequences import FrameSequence
from ..sequences._steps import FrameStep

_TITLE = "pvqcv"
_QUIT_KEYS = (ord("q"), 27)  # 27 is Escape
_MAX_WIDTH, _MAX_HEIGHT = 1280, 800  # at first; the user can resize it
_RATE_FRAMES = 30
_POLL_SECONDS = 0.25
_LONGEST_PAUSE = 10.0  # seconds; a recording can have gaps of hours


def opencv_is_headless() -> bool:
    return re.search(r"GUI:\s+NONE", cv2.getBuildInformation()) is not None


def check_display() -> None:
    """Raise OSError, saying why, unless a window can be opened."""
    if opencv_is_headless():
        raise OSError(
            "cannot open a window: this OpenCV is headless; install opencv-python "
            "in place of opencv-python-headless, or write the pictures to a file"
        )
    if sys.platform in ("win32", "darwin"):
        return
    display = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    if not display:
        raise OSError("cannot open a window: there is no display (DISPLAY is not set)")
    # Qt aborts the process when it cannot connect, so another process tries first.
    trial = subprocess.run(
        [sys.executable, "-Pc", "import cv2; cv2.namedWindow('trial')"], capture_output=True
    )
    if trial.returncode != 0:
        raise OSError(f"cannot open a window: OpenCV cannot connect to the display {display}")


class Windows:
    """One for each live source, and one for all files.

    Sets `stop` when the user quits, and stops waiting when something else sets it.
    """

    def __init__(self, sequences: Sequence[FrameSequence], stop: threading.Event) -> None:
        check_display()
        self._shared = _Window(_TITLE, stop)
        live = [sequence for sequence in sequences if sequence.is_live] if len(sequences) > 1 else []
        self._own = {sequence: _Window(f"{_TITLE}: {sequence.name}", stop) for sequence in live}

    def show(self, step: FrameStep, picture: Pixels, pixel_aspect: float) -> None:
        """The caption is drawn onto `picture`."""
        self._own.get(step.sequence, self._shared).show(step, picture, pixel_aspect)

    def close(self) -> None:
        for window in (self._shared, *self._own.values()):
            window.close()


class _Window:
    def __init__(self, title: str, stop: threading.Event) -> None:
        self._title, self._stop = title, stop
        self._is_open = False
        self._shown_at: deque[float] = deque(maxlen=_RATE_FRAMES)
        self._last_frame_time = 0.0
        self._last_due = 0.0

    def show(self, step: FrameStep, canvas: Pixels, pixel_aspect: float) -> None:
        """Show a still until a key is pressed, a video at its own speed, and a camera at once."""
        if step.result.index == 0:
            self._shown_at.clear()
            self._last_due = time.monotonic()
        elif not step.source.is_live:
            self._wait_for_turn(step.result.time)
        if self._stop.is_set():
            return
        self._last_frame_time = step.result.time
        self._shown_at.append(time.monotonic())

        draw_caption(canvas, self._caption(step))
        if not self._is_open:
            self._open(width=round(canvas.shape[1] * pixel_aspect), height=canvas.shape[0])
        cv2.imshow(self._title, canvas)
        if not step.sequence.is_still:
            self._poll(0)
            return
        while not self._poll(_POLL_SECONDS):
            cv2.imshow(self._title, canvas)  # Qt now and then loses a new window's first picture

    def close(self) -> None:
        if self._is_open:
            with suppress(cv2.error):  # the user may have closed it already
                cv2.destroyWindow(self._title)

    def _open(self, width: int, height: int) -> None:
        cv2.namedWindow(self._title, cv2.WINDOW_NORMAL | cv2.WINDOW_GUI_NORMAL)
        shrink = min(1.0, _MAX_WIDTH / width, _MAX_HEIGHT / height)
        cv2.resizeWindow(self._title, math.ceil(width * shrink), math.ceil(height * shrink))
        self._is_open = True

    def _caption(self, step: FrameStep) -> str:
        caption = f"detection {1000 * step.result._marks.search_seconds:.1f} ms"
        if seconds := self._shown_at[-1] - self._shown_at[0]:
            return f"{(len(self._shown_at) - 1) / seconds:.1f} fps, {caption}"
        return caption

    def _wait_for_turn(self, frame_time: float) -> None:
        # A late frame moves the schedule, so that the video never races to catch up.
        pause = min(frame_time - self._last_frame_time, _LONGEST_PAUSE)
        self._last_due = max(self._last_due + pause, time.monotonic())
        while (seconds := self._last_due - time.monotonic()) > 0:
            if self._poll(min(seconds, _POLL_SECONDS)):
                break

    def _poll(self, seconds: float) -> bool:
        """Handle the window's events for that long. True if a key was pressed, or the run is to stop."""
        key = cv2.waitKey(max(1, round(1000 * seconds)))  # 0 would wait for ever
        if key in _QUIT_KEYS or _was_closed(self._title):
            self._stop.set()
        return key != -1 or self._stop.is_set()


def _was_closed(title: str) -> bool:
    # Of OpenCV's window toolkits, some raise for a closed window and some answer -1.
    try:
        return cv2.getWindowProperty(title, cv2.WND_PROP_AUTOSIZE) < 0
    except cv2.error:
        return True
