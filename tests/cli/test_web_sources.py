"""What cameras and web servers send over HTTP: MJPEG, snapshots, playlists and files."""

import itertools
import threading
import time
from contextlib import closing

import cv2
import pytest

from pvqcv.media import read_stream

H264 = "-c:v libx264 -preset ultrafast -g 10"


@pytest.fixture(scope="module")
def jpeg(street_image):
    return cv2.imencode(".jpg", street_image)[1].tobytes()


def take(url, count, **options):
    with closing(read_stream(url, **options)) as frames:
        return list(itertools.islice(frames, count))


@pytest.mark.parametrize("start", ["boundary", "headers", "picture"])
def test_mjpeg_is_timed_by_arrival(web, jpeg, start):
    headers = b"Content-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n" % len(jpeg)
    first = {"boundary": b"--frame\r\n" + headers, "headers": headers, "picture": b""}[start]

    def camera(request):
        request.reply(first + jpeg, Content_Type="multipart/x-mixed-replace; boundary=frame")
        while not request.server.closed.wait(0.2):
            request.wfile.write(b"\r\n--frame\r\n" + headers + jpeg)

    *_, last = frames = take(web(camera).url + "/video", 6)
    assert {frame.image.shape for frame in frames} == {(340, 240, 3)}
    assert last.time / last.index > 0.1  # FFmpeg's own timestamps are 0.04 s apart


@pytest.mark.parametrize("name", ["snapshot.jpg", "cgi?action=snapshot"])
@pytest.mark.parametrize("has_length", [True, False])
def test_a_snapshot_is_one_frame(detect, web, jpeg, name, has_length):
    length = {"Content_Length": len(jpeg)} if has_length else {}
    server = web(lambda request: request.reply(jpeg, Content_Type="image/jpeg", **length))
    result = detect(f"{server.url}/{name}")
    assert (result.exit_code, len(result.records)) == (0, 1)
    assert result.records[0]["boxes"] and "reconnecting" not in result.stderr


def test_polling_outlasts_a_fault_and_never_gives_half_a_picture(detect, web, jpeg):
    def camera(request):
        number = len(request.server.requests)
        if number > 4:
            return request.reply(status=503)
        request.reply(jpeg[: len(jpeg) // 2] if number == 3 else jpeg, Content_Length=len(jpeg))

    result = detect(web(camera).url + "/snapshot.jpg", "--poll", 0.3, "--reconnect", 1)
    assert result.exit_code == 1 and "broke off" in result.stderr and "gave up" in result.stderr
    assert result.records[-1]["frame"] == 2 and result.records[-1]["time"] >= 0.3


def test_polling_keeps_its_interval_though_that_exceeds_the_timeout(web, jpeg):
    server = web(lambda request: request.reply(jpeg, Content_Length=len(jpeg)))
    start = time.monotonic()
    assert [frame.index for frame in take(server.url, 2, poll=2.5, timeout=2, reconnect=0)] == [0, 1]
    assert time.monotonic() - start >= 2.5


@pytest.mark.parametrize("form", ["-live 1 a.mkv", "a.h264", "a.ts", "-c:v mjpeg a.mjpeg"])
def test_a_file_without_a_duration_is_read_once(detect, web, encode_pattern, form):
    data = encode_pattern(2, f"{H264} {form}").read_bytes()
    server = web(lambda request: request.reply(data, Content_Length=len(data)))
    result = detect(server.url + "/file")
    assert (result.exit_code, [record["frame"] for record in result.records]) == (0, list(range(20)))


def test_a_file_without_a_size_either_is_not_replayed(web, encode_pattern):
    data = encode_pattern(2, f"-vf setpts=20*PTS -fps_mode vfr {H264} -live 1 a.mkv").read_bytes()
    assert take(web(lambda request: request.reply(data)).url, 30)[-1].index == 19


@pytest.mark.parametrize("form", ["-movflags faststart a.mp4", "a.ts"])
@pytest.mark.parametrize("fault", ["stalled for 2 s", "broke off"])
def test_a_faulty_download_is_not_called_damaged(detect, web, encode_pattern, form, fault):
    data = encode_pattern(4, f"{H264} {form}").read_bytes()

    def answer(request):
        request.reply(data[: len(data) * 3 // 4], Content_Length=len(data))
        if fault != "broke off":
            request.server.closed.wait(60)

    result = detect(web(answer).url + "/file", "--timeout", 2)
    assert result.exit_code == 1 and f"the download {fault}" in result.stderr
    assert 20 < len(result.records) < 40 and "damaged" not in result.stderr


def test_a_web_page_is_no_stream(detect, web):
    page = b"<html>Log in</html>"
    result = detect(web(lambda request: request.reply(page, Content_Length=len(page))).url)
    assert result.exit_code == 1 and "cannot be opened: Invalid data" in result.stderr


def test_srt_names_a_way_round(detect):
    result = detect("srt://127.0.0.1:9?passphrase=hunter2", "--timeout", 0.5)
    assert result.exit_code == 1 and "| pvqcv detect -" in result.stderr and "hunter2" not in result.stderr


class Broadcast:
    """Live HLS in segments of ten frames. The test says how many have been made."""

    def __init__(self, folder):
        self.folder, self.segments, self.is_over = folder, 2, False

    def __call__(self, request):
        if request.path.endswith(".ts"):
            body = (self.folder / request.path[1:]).read_bytes()
        else:
            entries = "".join(f"#EXTINF:1,\nlive{number}.ts\n" for number in range(self.segments))
            end = "#EXT-X-ENDLIST\n" if self.is_over else ""
            body = f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXT-X-MEDIA-SEQUENCE:0\n{entries}{end}".encode()
        request.reply(body, Content_Length=len(body))


@pytest.fixture
def broadcast(encode_pattern):
    return Broadcast(encode_pattern(4, f"{H264} -hls_time 1 -hls_list_size 0 live.m3u8").parent)


def test_hls_drops_nothing_for_a_reader_that_keeps_up_and_ends_with_its_list(web, broadcast):
    indices = []
    for frame in itertools.islice(read_stream(web(broadcast).url + "/live.m3u8"), 60):
        indices.append(frame.index)
        time.sleep(0.02)  # longer than decoding takes, and a fifth of a frame's time
        if frame.index == 10:
            broadcast.segments, broadcast.is_over = 4, True
    assert indices == list(range(40))


def test_a_playlist_that_stalls_is_not_replayed(web, broadcast, caplog):
    def resume():
        while "reconnecting" not in caplog.text and not server.closed.wait(0.05):
            pass
        broadcast.segments = 3

    server = web(broadcast)
    threading.Thread(target=resume, daemon=True).start()
    frames = take(server.url + "/live.m3u8", 25, timeout=1)
    assert "connected again" in caplog.text
    assert len({frame.image.tobytes() for frame in frames}) == 25


def serving(folder):
    def answer(request):
        if request.path == "/moved":
            return request.reply(status=302, Location="/deep/a.m3u8")
        if not (request.path.startswith("/deep/") and (path := folder / request.path[6:]).exists()):
            return request.reply(status=404)
        body = path.read_bytes()
        request.reply(body, Content_Length=len(body), Content_Type="application/vnd.apple.mpegurl")

    return answer


@pytest.mark.parametrize(
    "form",
    ["", "-hls_segment_type fmp4", "-hls_flags single_file", "-hls_enc 1 -hls_enc_key 0123456789abcdef"],
)
def test_a_recorded_playlist_is_read_whole_through_a_redirect(web, encode_pattern, form):
    server = web(serving(encode_pattern(2, f"{H264} -hls_time 1 {form} a.m3u8").parent))
    frames = take(f"{server.url}/moved", 30)
    assert len({frame.image.tobytes() for frame in frames}) == len(frames) == 20


@pytest.mark.parametrize("suffix", ["", ".php"])
def test_segments_need_no_media_suffix(web, encode_pattern, suffix):
    options = f"{H264} -hls_time 1 -hls_segment_filename part%d{suffix} a.m3u8"
    assert len(take(f"{web(serving(encode_pattern(2, options).parent)).url}/deep/a.m3u8", 30)) == 20


def test_a_missing_playlist(detect, web, tmp_path):
    result = detect(f"{web(serving(tmp_path)).url}/a.m3u8?key=hunter2")
    assert result.exit_code == 1 and "404 Not Found" in result.stderr and "hunter2" not in result.stderr


def test_a_playlist_cannot_name_a_local_file(detect, web, encode_pattern, tmp_path):
    entry = f"#EXTINF:2,\n{encode_pattern(2, f'{H264} a.ts').as_uri()}\n"
    (tmp_path / "a.m3u8").write_text(f"#EXTM3U\n#EXT-X-TARGETDURATION:2\n{entry}#EXT-X-ENDLIST\n")
    result = detect(f"{web(serving(tmp_path)).url}/deep/a.m3u8")
    assert (result.exit_code, result.records) == (1, [])
