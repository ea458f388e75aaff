"""Measure `pvqcv serve`: cameras on loopback, its memory while they drop out, and its answers' times.

python scripts/benchmark_service.py VIDEO [--cameras 12] [--minutes 60] [--drop-out]

The cameras are MJPEG at 640x480 and 10 frames a second, and run on the same machine. It needs Linux.
"""

import http.server
import json
import re
import subprocess
import sys
import tempfile
import threading
import time
import urllib.request
from contextlib import suppress
from pathlib import Path

import click
import cv2
import numpy as np

from pvqcv.media import read_video

RATE, SETTLING_SECONDS = 10, 15


def start_cameras(jpegs: list[bytes], drop_out: bool) -> int:
    """With `drop_out`, each connection stalls after half a minute or so, and then closes."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            number, start = int(self.path[1:]), time.monotonic()
            self.send_response(200)
            self.send_header("Content-Type", "multipart/x-mixed-replace; boundary=f")
            self.end_headers()
            with suppress(OSError):
                for frame in range(RATE * (30 + number) if drop_out else 10**9):
                    jpeg = jpegs[(frame + 61 * number) % len(jpegs)]
                    head = b"--f\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n" % len(jpeg)
                    self.wfile.write(head + jpeg + b"\r\n")
                    time.sleep(max(start + (frame + 1) / RATE - time.monotonic(), 0))
                time.sleep(number % 8)

        def log_message(self, *_: object) -> None:
            pass

    server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    return server.server_port


def jpegs_of(video: str) -> list[bytes]:
    return [
        cv2.imencode(".jpg", cv2.resize(f.image, (640, 480)), (cv2.IMWRITE_JPEG_QUALITY, 80))[1].tobytes()
        for f in read_video(video)
    ]


def fetched(request: str | urllib.request.Request) -> tuple[bytes, float]:
    start = time.perf_counter()
    return urllib.request.urlopen(request).read(), time.perf_counter() - start


def metric(url: str, name: str) -> float:
    return sum(
        map(float, re.findall(rf"^{name}\S* (\S+)$", fetched(url + "metrics")[0].decode(), re.MULTILINE))
    )


def print_answers(url: str, jpeg: bytes) -> None:
    head = b'--b\r\nContent-Disposition: form-data; name="image"; filename="image"\r\n\r\n'
    form = {"Content-Type": "multipart/form-data; boundary=b"}
    request = urllib.request.Request(url + "v1/vision/detection", head + jpeg + b"\r\n--b--\r\n", form)
    times = [1e3 * fetched(request)[1] for _ in range(50)]
    print(f"detection: median {np.median(times):.0f} ms, slowest {max(times):.0f} ms")


@click.command()
@click.argument("video", type=click.Path(exists=True, dir_okay=False))
@click.option("--cameras", default=12, show_default=True)
@click.option("--minutes", default=1.0, show_default=True)
@click.option("--drop-out", is_flag=True, help="Let every camera stall and close, again and again.")
def main(video: str, cameras: int, minutes: float, drop_out: bool) -> None:
    jpegs = jpegs_of(video)
    port = start_cameras(jpegs, drop_out)
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "counts.toml")
        table = '[cameras.{0}]\nsource = "http://127.0.0.1:{1}/{0}"\nlines.middle = [0.5, 0, 0.5, 1]\n'
        config.write_text("".join(table.format(number, port) for number in range(cameras)))
        command = [sys.executable, "-m", "pvqcv", "serve", str(config), "--port", "0"]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as service:
            assert service.stderr
            url = service.stderr.readline().split()[-1]
            threading.Thread(target=service.stderr.read, daemon=True).start()
            try:
                time.sleep(SETTLING_SECONDS)
                print("| minute | frames a second, each | cores used | MB | overloaded |")
                names, seconds = ("pvqcv_frames_total", "process_cpu_seconds_total"), 10 * minutes
                for part in range(1, 7):
                    before = np.array([metric(url, name) for name in names])
                    start = time.monotonic()
                    time.sleep(seconds)
                    after = np.array([metric(url, name) for name in names])
                    frames, cores = (after - before) / (time.monotonic() - start)
                    memory = metric(url, "process_resident_memory_bytes") / 1e6
                    overloaded = json.loads(fetched(url + "api/health")[0])["overloaded"]
                    print(
                        f"| {part * minutes / 6:.1f} | {frames / cameras:.1f} "
                        f"| {cores:.2f} | {memory:.0f} | {overloaded} |"
                    )
                print_answers(url, jpegs[0])
            finally:
                service.terminate()


if __name__ == "__main__":
    main()
