"""Four cameras in one run, on loopback."""

import http.server
import json
import signal
import threading
from collections import defaultdict

import cv2
import pytest

from pvqcv.media import read_video


class Camera(http.server.BaseHTTPRequestHandler):
    """Sends a picture again and again. Channel 2 stalls after a while, and channel 3 never answers."""

    def do_GET(self):
        ended = self.server.ended
        if self.path.endswith("3"):
            ended.wait()
            return
        self.send_response(200)
        self.send_header("Content-Type", "multipart/x-mixed-replace;boundary=frame")
        self.end_headers()
        jpeg = self.server.jpeg
        part = b"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n%s\r\n" % (len(jpeg), jpeg)
        try:
            while not ended.wait(0.1):
                if not (self.path.endswith("2") and self.server.stalled.is_set()):
                    self.wfile.write(part)
        except OSError:
            pass

    def log_message(self, *_):
        pass


@pytest.fixture
def recorder(street_image):
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Camera) as server:
        server.jpeg = cv2.imencode(".jpg", street_image)[1].tobytes()
        server.ended, server.stalled = threading.Event(), threading.Event()
        server.urls = [f"http://127.0.0.1:{server.server_port}/live?channel={n}" for n in range(1, 5)]
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.ended.set()
        server.shutdown()


def test_streams_that_stall_hold_up_no_other(recorder, start_python, tmp_path):
    options = ("--model", "pedestrian", "--timeout", 600, "--json", "-", "--output", tmp_path)
    process = start_python("-m", "pvqcv", "detect", *recorder.urls, "--track", *options)
    first = recorder.urls[0].replace("channel=1", "***")
    second, fourth = f"{first} (2)", f"{first} (4)"
    records = defaultdict(list)

    def read_until(is_enough):
        while not is_enough():
            record = json.loads(process.stdout.readline())
            records[record["source"]].append(record)

    read_until(
        lambda: all(records[name] and 1 in records[name][-1]["ids"] for name in (first, second, fourth))
    )
    recorder.stalled.set()
    target = max(map(len, records.values())) + 5
    read_until(lambda: min(len(records[first]), len(records[fourth])) >= target)
    process.send_signal(signal.SIGINT)
    for record in map(json.loads, process.stdout):
        records[record["source"]].append(record)
    assert process.wait(60) == 130 and set(records) == {first, second, fourth}
    for name, copy in [(first, "stream.mp4"), (second, "stream-2.mp4"), (fourth, "stream-4.mp4")]:
        assert len(list(read_video(tmp_path / copy))) == len(records[name])


def test_ctrl_c_ends_a_live_count_with_its_summary(recorder, start_python, tmp_path):
    options = ("--model", "pedestrian", "--zone", "0,0,999,0,0,999", "--json", tmp_path / "summary.json")
    process = start_python("-m", "pvqcv", "count", *recorder.urls[:2], "--events", "-", *options)
    entered = set()
    while len(entered) < 2:
        entered.add(json.loads(process.stdout.readline())["source"])
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 130
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert {source["source"] for source in summary["sources"] if source["zones"][0]["people"]} == entered
