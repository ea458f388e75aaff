"""The service's threads, from start to stop."""

import logging
import tempfile
import threading
import time
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Self

import waitress

from pvqcv.core._internal import check_writable, thread_count

from ._camera import Camera
from ._config import Config
from ._governor import Governor
from ._mqtt import Publisher
from ._state import State
from ._store import Store
from ._web import MAX_DETECTIONS, MAX_PICTURES, MAX_REPORTS, MAX_UPLOAD, make_app

_FLUSH_SECONDS, _LOAD_SECONDS = 0.5, 2.0
_MAX_CONNECTIONS = 200
_JOIN_SECONDS = 3.0


class Service:
    """Entering it opens the database and the port, and starts the cameras. Then call `run`."""

    def __init__(self, config: Config) -> None:
        self._config = config

    def __enter__(self) -> Self:
        config = self._config
        with ExitStack() as stack:
            path = config.database or Path(
                stack.enter_context(tempfile.TemporaryDirectory()), "counts.sqlite"
            )
            check_writable(path)
            store, governor = stack.enter_context(closing(Store(path))), Governor()
            cameras = {name: Camera(name, each, store, governor) for name, each in config.cameras.items()}
            self.state = state = State(config, store, governor, cameras)
            self._listen(stack)  # first, so that a second copy of the service counts nothing
            if config.broker:
                state.publisher = Publisher(config.broker, store, state.totals, config.timezone)
                state.publisher.start()
                stack.callback(state.publisher.close)
            for camera in cameras.values():
                camera.start()
            stack.callback(self._stop_cameras)
            self._opened = stack.pop_all()
        return self

    def __exit__(self, *_error: object) -> None:
        self._opened.close()

    def run(self, stop: threading.Event) -> None:
        """Write the counts and watch the load, until `stop` is set."""
        cores, since, used = thread_count(None), time.monotonic(), time.process_time()
        while not stop.wait(_FLUSH_SECONDS):
            self.state.store.flush()
            if (seconds := time.monotonic() - since) >= _LOAD_SECONDS:
                self.state.governor.update((time.process_time() - used) / seconds / cores)
                since, used = time.monotonic(), time.process_time()

    def _listen(self, stack: ExitStack) -> None:
        host, port = self._config.server.host, self._config.server.port
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)
        try:
            server = waitress.create_server(
                make_app(self.state),
                host="127.0.0.1" if host == "localhost" else host,
                port=port,
                threads=MAX_PICTURES + MAX_DETECTIONS + MAX_REPORTS + 4,  # so that refusals never queue
                max_request_body_size=MAX_UPLOAD,
                connection_limit=_MAX_CONNECTIONS,
                channel_timeout=30,
                ident="pvqcv",
                asyncore_use_poll=True,
            )
        except (OSError, ValueError) as error:
            raise OSError(
                f"cannot listen on {host}, port {port}: {getattr(error, 'strerror', error)}"
            ) from None
        port = getattr(server, "effective_port", port)
        self.url = f"http://{f'[{host}]' if ':' in host else host}:{port}/"
        threading.Thread(target=server.run, name="web", daemon=True).start()
        stack.callback(server.task_dispatcher.shutdown, timeout=1)
        stack.callback(
            lambda: server.trigger.pull_trigger(server.close) if hasattr(server, "trigger") else None
        )

    def _stop_cameras(self) -> None:
        for camera in self.state.cameras.values():
            camera.close()
        deadline = time.monotonic() + _JOIN_SECONDS  # one that is opening a stalled stream cannot be woken
        for camera in self.state.cameras.values():
            camera.join(max(deadline - time.monotonic(), 0))
        self.state.store.flush()
