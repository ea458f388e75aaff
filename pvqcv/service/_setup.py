"""Putting a configuration in force: at the start, when its file is edited, and when the page changes it."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from pvqcv.core._internal import read_text

from ._areas import Area
from ._state import State
from .cameras._camera import Camera, options_of
from .cameras._tally import end_visits_of_others
from .config._config import Config
from .config._schema import Renames
from .database._names import register_cameras

_LOG = logging.getLogger("pvqcv")


class ChangedError(ValueError):
    """A save would undo what somebody else has changed."""


class Setup:
    def __init__(self, state: State) -> None:
        self.next_config: Config | None = None  # one that needs another port or database
        self._state, self._lock = state, threading.RLock()
        self._judged = self._glimpsed = state.config.text
        self._is_running = False

    def start(self) -> None:
        with self._lock:
            self._is_running = True
            for camera in self._state.cameras.values():
                camera.start()

    def stop(self) -> None:
        with self._lock:
            self._is_running = False
            for camera in self._state.cameras.values():
                camera.stop()

    def follow_file(self, *, is_patient: bool = False) -> None:
        """Take up any edit. One who `is_patient` waits for the same text twice, as it may be half written."""
        with self._lock:
            config = self._state.config
            if config.path is None or not self._is_running:
                return
            try:
                text = read_text(config.path)
            except (ValueError, OSError) as error:
                self.refuse("", error)
                return
            is_steady, self._glimpsed = text == self._glimpsed, text
            if text == self._judged or not (is_steady or (text and not is_patient)):
                return
            try:
                if not text.strip() and config.cameras:  # as an editor leaves it on a full disk
                    raise ValueError(f"{config.path} is empty")
                new = config.with_text(text)
                if (new.server, new.database) == (config.server, config.database):
                    self.apply(new)
                    _LOG.warning("the edited %s is in force", config.path)
                else:
                    self._judged, self.next_config = text, new
            except (ValueError, OSError) as error:
                self.refuse(text, error)

    def refuse(self, text: str, error: Exception) -> None:
        if str(error) != self._state.file_fault:
            _LOG.warning("%s; the settings from before this edit go on", error)
        self._judged, self._state.file_fault = text, str(error)

    @contextmanager
    def editing(self) -> Iterator[Callable[..., None]]:
        """Gives the function that saves a new text and puts it in force. Nothing else changes meanwhile."""

        def save(text: str, renames: dict[str, Renames] | None = None) -> None:
            self.apply(self._state.config.with_text(text), renames, saves=True)

        with self._lock:
            self.follow_file()
            if self._state.file_fault or self.next_config or not self._is_running:
                cause = self._state.file_fault or "the service is taking that up"
                raise ChangedError(f"the file has been edited, and nothing can be saved just now: {cause}")
            yield save

    def apply(self, new: Config, renames: dict[str, Renames] | None = None, *, saves: bool = False) -> None:
        """Cameras go on unless more than their shapes has changed. If it raises, all is as it was."""
        state = self._state
        kept = {name: each for name, each in state.cameras.items() if each.is_for(new.cameras.get(name))}
        options = {}
        for name, config in new.cameras.items():
            try:
                if name in kept:
                    kept[name].check_shapes(config.shapes)
                else:
                    options[name] = options_of(config)
            except ValueError as error:
                raise ValueError(str(error) if saves else f"cameras.{name}: {error}") from None
        if saves:
            new.save()
        for name, camera in state.cameras.items():
            if name in kept:
                camera.take_shapes(new.cameras[name], (renames or {}).get(name))
            else:
                camera.stop()
                camera.close(is_last=False)
        added = self._added(new, options) if options or len(kept) < len(state.cameras) else {}
        state.config, state.cameras = new, {name: (kept | added)[name] for name in new.cameras}
        state.areas = {
            name: Area(name, area, state.cameras, state.stores[0], new.timezone)
            for name, area in new.areas.items()
        }
        self._judged, state.file_fault, self.next_config = new.text, None, None
        for store in state.stores:
            store.flush()
        for camera in added.values() if self._is_running else ():
            camera.start()

    def _added(self, new: Config, options: dict[str, dict[str, object]]) -> dict[str, Camera]:
        """A video loops, so its counts go to the last store, which does not last."""
        state, added = self._state, {}
        for store in state.stores:
            group = {
                name: each
                for name, each in new.cameras.items()
                if store is state.stores[-1 if each.is_video else 0]
            }
            keys = register_cameras(store, {name: each.source for name, each in group.items()}, time.time())
            end_visits_of_others(store, set(keys.values()))
            for name in group.keys() & options.keys():
                shared = state.governor, state.midnight, store is state.stores[-1]
                added[name] = Camera(name, group[name], options[name], store, keys[name], *shared)
        return added
