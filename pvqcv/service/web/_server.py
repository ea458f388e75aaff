"""The HTTP server. Tornado reads each request whole on one event loop, and only then takes a thread for it.

So no connection holds up another, whether it is idle, slow, or stuck in its TLS handshake.
"""

import asyncio
import logging
import ssl
import threading
from collections import OrderedDict
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from tornado import httputil
from tornado.httpserver import HTTPServer
from tornado.iostream import IOStream
from tornado.netutil import bind_sockets
from tornado.wsgi import WSGIContainer

MAX_CONNECTIONS, MAX_BUFFERED = 200, 64 << 20  # beyond either, the connection that is idle longest is closed
_IDLE_SECONDS = 30


class WebServer:
    """It serves on a thread of its own until it is closed. Raises OSError if it cannot listen."""

    def __init__(
        self, app: Any, host: str, port: int, tls: ssl.SSLContext | None, threads: int, max_body: int
    ) -> None:
        for name in ("access", "general"):  # these would log each refusal, and each browser's doubts of us
            logging.getLogger(f"tornado.{name}").setLevel(logging.CRITICAL)
        try:
            sockets = bind_sockets(port, "127.0.0.1" if host == "localhost" else host, backlog=1024)
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", error)
            raise OSError(f"cannot listen on {host}, port {port}: {cause}") from None
        shown = f"[{host}]" if ":" in host else host
        self.port: int = sockets[0].getsockname()[1]
        self.url = f"{'https' if tls else 'http'}://{shown}:{self.port}/"
        self._workers, self._loop = ThreadPoolExecutor(threads, "web"), asyncio.new_event_loop()
        self._closed = asyncio.Event()
        limits = {"idle_connection_timeout": _IDLE_SECONDS, "body_timeout": _IDLE_SECONDS}
        server = _Server(WSGIContainer(app, self._workers), ssl_options=tls, max_body_size=max_body, **limits)
        self._thread = threading.Thread(target=self._run, args=[server, sockets], name="web", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._loop.call_soon_threadsafe(self._closed.set)
        self._thread.join(2)
        self._workers.shutdown(wait=False, cancel_futures=True)

    def _run(self, server: HTTPServer, sockets: list[Any]) -> None:
        async def serve() -> None:
            server.add_sockets(sockets)
            await self._closed.wait()
            server.stop()
            await server.close_all_connections()

        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(serve())


class _Server(HTTPServer):
    """Tornado itself has no limit on connections, and they would use up the files that the database needs."""

    def initialize(self, *arguments: Any, **options: Any) -> None:
        super().initialize(*arguments, **options)
        self.buffered: OrderedDict[IOStream, int] = OrderedDict()  # bytes; the one idle longest is first

    def handle_stream(self, stream: IOStream, address: tuple[Any, ...]) -> None:
        super().handle_stream(stream, address)
        self.note(stream, 0)

    def start_request(self, server_conn: Any, request_conn: Any) -> httputil.HTTPMessageDelegate:
        return _Request(self, request_conn)

    def on_close(self, server_conn: Any) -> None:
        super().on_close(server_conn)
        self.buffered.pop(server_conn.stream, None)

    def note(self, stream: IOStream, size: int) -> None:
        self.buffered[stream] = size
        self.buffered.move_to_end(stream)
        while len(self.buffered) > MAX_CONNECTIONS or sum(self.buffered.values()) > MAX_BUFFERED:
            self.buffered.popitem(last=False)[0].close()


class _Request(httputil.HTTPMessageDelegate):
    def __init__(self, server: Any, connection: Any) -> None:
        self._server, self._connection, self._body = server, connection, bytearray()

    def headers_received(self, start_line: Any, headers: httputil.HTTPHeaders) -> None:
        length, limit = headers.get("Content-Length", ""), self._connection.params.max_body_size
        if length.isdecimal() and float(length) > limit:  # Tornado would only call it a bad request
            body = b'{"success": false, "error": "a request may have %d MB"}' % (limit >> 20)
            fields = httputil.HTTPHeaders(
                {"Content-Type": "application/json", "Content-Length": str(len(body))}
            )
            self._connection.write_headers(
                httputil.ResponseStartLine("HTTP/1.1", 413, "Too Large"), fields, body
            )
        self._request = httputil.HTTPServerRequest(
            connection=self._connection, start_line=start_line, headers=headers
        )

    def data_received(self, chunk: bytes) -> None:
        self._body += chunk
        self._server.note(self._connection.stream, len(self._body))

    def finish(self) -> None:
        request = self._request
        request.body, self._body = bytes(self._body), bytearray()
        request.headers.pop("Transfer-Encoding", None)
        request.headers["Content-Length"] = str(len(request.body))
        self._server.note(self._connection.stream, len(request.body))
        self._server.request_callback(request)
