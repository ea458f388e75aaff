"""The service's threads, from start to stop."""

import logging
import tempfile
import threading
import time
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Self

from pvqcv.core._internal import check_writable, thread_count

from ._setup import Setup
from ._state import State
from .alerts._episodes import Episodes
from .alerts._receivers import Receivers
from .cameras._camera import Camera
from .config._config import Config
from .database._store import Store
from .mqtt._publisher import Publisher
from .web._app import MAX_UPLOAD, THREADS, make_app
from .web._certificate import tls_context
from .web._server import WebServer

_POLL_SECONDS, _TURN_SECONDS, _LOAD_SECONDS = 0.1, 0.5, 2.0
_JOIN_SECONDS = 3.0
_LOG = logging.getLogger("pvqcv")


class Service:
    """Entering it opens the database and the port, and starts the cameras. Then call `run`."""

    def __init__(self, config: Config) -> None:
        self._config, self._receivers = config, Receivers()
        self._publisher: Publisher | None = None
        self._port = 0  # the one that it was given, if any would do

    def __enter__(self) -> Self:
        self._open(self._config)
        return self

    def __exit__(self, *_error: object) -> None:
        with closing(self._receivers):
            self._opened.close()

    def run(self, stop: threading.Event) -> None:
        """Write the counts, follow the file, send alerts and watch the load, until `stop` is set."""
        turned, (measured, used, busy) = time.monotonic(), self._clocks()
        while not stop.wait(_POLL_SECONDS):
            now, state = time.monotonic(), self.state
            if now - turned >= _TURN_SECONDS or any(each.has_events_waiting for each in state.stores):
                self._flush()
            if now - turned >= _TURN_SECONDS:
                turned = now
                self._take_turn()
            if (seconds := now - measured) >= _LOAD_SECONDS:
                before, (measured, used, busy) = (used, busy), self._clocks()
                shares = [(busy[each] - before[1].get(each, 0)) / seconds for each in busy]
                load = (used - before[0]) / seconds / thread_count(None)
                state.governor.update(load, [each for each in shares if each])
                for camera in state.cameras.values():
                    camera.check_silence()

    def _take_turn(self) -> None:
        self.setup.follow_file(is_patient=True)
        if new := self.setup.next_config:
            self._reopen(new)
        self._follow_broker()
        self._receivers.set_urls(self.state.config.alert_urls)
        for alert in self._episodes.due(time.time(), time.monotonic()):
            self._receivers.send(alert)
        self.state.failing_receivers = self._receivers.failing

    def _open(self, config: Config) -> None:
        with ExitStack() as stack:
            scratch, stores = Path(stack.enter_context(tempfile.TemporaryDirectory())), []
            for path in filter(None, [config.database, scratch / "counts.sqlite"]):
                check_writable(path)
                stores.append(stack.enter_context(closing(Store(path))))
            self.state = state = State(config, stores)
            self.setup, self._episodes = Setup(state), Episodes(state)
            stack.callback(self._close_cameras)
            self.setup.apply(config)
            own = (
                config.path.with_name(f"{config.path.stem}-https.pem")
                if config.path
                else scratch / "https.pem"
            )
            tls, self.fingerprint = tls_context(config.server, own)
            address = config.server.host, config.server.port or self._port
            server = WebServer(make_app(state, self.setup), *address, tls, THREADS, MAX_UPLOAD)
            self.url, self._port = stack.enter_context(closing(server)).url, server.port
            self._follow_broker()
            stack.callback(self._close_publisher)
            self.setup.start()
            stack.callback(self._stop_cameras)
            self._opened = stack.pop_all()

    def _reopen(self, new: Config) -> None:
        """For another port or database. If that fails, the old ones are opened again."""
        old = self.state.config
        self._opened.close()
        try:
            self._open(new)
            _LOG.warning("the edited %s is in force, and the page is at %s", new.path, self.url)
        except (ValueError, OSError) as error:
            self._open(old)
            self.setup.refuse(new.text, error)

    def _follow_broker(self) -> None:
        broker = self.state.config.broker
        if broker != (self._publisher and self._publisher.broker):
            self._close_publisher()
            self._publisher = Publisher(broker, self.state) if broker else None

    def _close_publisher(self) -> None:
        if self._publisher:
            self._publisher.close()
        self._publisher = self.state.is_broker_connected = None

    def _clocks(self) -> tuple[float, float, dict[Camera, float]]:
        busy = {camera: camera.busy_seconds for camera in self.state.cameras.values()}
        return time.monotonic(), time.process_time(), busy

    def _flush(self) -> None:
        for store in self.state.stores:
            store.flush()

    def _stop_cameras(self) -> None:
        self._flush()  # in case whoever stops us has no patience
        self.setup.stop()
        deadline = time.monotonic() + _JOIN_SECONDS  # one that is opening a stalled stream cannot be woken
        for camera in self.state.cameras.values():
            camera.join(max(deadline - time.monotonic(), 0))
        self._flush()

    def _close_cameras(self) -> None:
        for camera in self.state.cameras.values():
            camera.close(is_last=True)
