"""The service's threads, from start to stop."""

import tempfile
import threading
import time
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Self

import numpy as np

from pvqcv.core._internal import check_writable, thread_count

from ._state import State
from .cameras._camera import Camera
from .cameras._governor import Governor
from .cameras._tally import end_visits_of_others
from .config._config import Config
from .database._names import register_cameras
from .database._store import Store
from .mqtt._publisher import Publisher
from .web._app import MAX_UPLOAD, THREADS, make_app
from .web._certificate import tls_context
from .web._server import WebServer

_POLL_SECONDS, _FLUSH_SECONDS, _LOAD_SECONDS = 0.1, 0.5, 2.0
_JOIN_SECONDS = 3.0


class Service:
    """Entering it opens the database and the port, and starts the cameras. Then call `run`."""

    def __init__(self, config: Config) -> None:
        self._config = config

    def __enter__(self) -> Self:
        config = self._config
        with ExitStack() as stack:
            scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            self.state = state = State(config, [], Governor(), {})
            self._add_cameras(stack, scratch)
            own = (
                config.path.with_name(f"{config.path.stem}-https.pem")
                if config.path
                else scratch / "https.pem"
            )
            tls, self.fingerprint = tls_context(config.server, own)
            server = WebServer(
                make_app(state), config.server.host, config.server.port, tls, THREADS, MAX_UPLOAD
            )
            self.url = stack.enter_context(closing(server)).url
            if config.broker:
                stack.enter_context(closing(Publisher(config.broker, state)))
            for camera in state.cameras.values():
                camera.start()
            stack.callback(self._stop_cameras)
            self._opened = stack.pop_all()
        return self

    def __exit__(self, *_error: object) -> None:
        self._opened.close()

    def run(self, stop: threading.Event) -> None:
        """Write the counts and watch the load, until `stop` is set."""
        flushed, before = time.monotonic(), self._clocks()
        while not stop.wait(_POLL_SECONDS):
            now = time.monotonic()
            if now - flushed >= _FLUSH_SECONDS or any(each.has_events_waiting for each in self.state.stores):
                flushed = now
                self._flush()
            if now - before[0] >= _LOAD_SECONDS:
                seconds, used, *busy = ((after := self._clocks()) - before).tolist()
                shares = [each / seconds for each in busy if each]
                self.state.governor.update(used / seconds / thread_count(None), shares)
                before = after
                for camera in self.state.cameras.values():
                    camera.check_silence()

    def _clocks(self) -> np.ndarray:
        busy = (camera.busy_seconds for camera in self.state.cameras.values())
        return np.array([time.monotonic(), time.process_time(), *busy])

    def _add_cameras(self, stack: ExitStack, scratch: Path) -> None:
        """A video loops, so its counts go to a database of their own, which does not last."""
        config, state, cameras = self._config, self.state, {}
        videos = {name: each for name, each in config.cameras.items() if each.is_video or not config.database}
        groups = {scratch / "counts.sqlite": videos} if videos else {}
        if config.database:
            groups = {config.database: {n: c for n, c in config.cameras.items() if n not in videos}} | groups
        for path, group in groups.items():
            check_writable(path)
            state.stores.append(store := stack.enter_context(closing(Store(path))))
            keys = register_cameras(store, {name: each.source for name, each in group.items()}, time.time())
            end_visits_of_others(store, set(keys.values()))
            for name, each in group.items():
                cameras[name] = Camera(name, each, store, keys[name], state.governor, loops=group is videos)
                stack.callback(cameras[name].close)
        state.cameras = {name: cameras[name] for name in config.cameras}
        self._flush()

    def _flush(self) -> None:
        for store in self.state.stores:
            store.flush()

    def _stop_cameras(self) -> None:
        self._flush()  # in case whoever stops us has no patience
        for camera in self.state.cameras.values():
            camera.stop()
        deadline = time.monotonic() + _JOIN_SECONDS  # one that is opening a stalled stream cannot be woken
        for camera in self.state.cameras.values():
            camera.join(max(deadline - time.monotonic(), 0))
        self._flush()
