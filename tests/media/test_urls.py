import pytest

from pvqcv.media import read_stream, read_video
from pvqcv.media._urls import is_url, without_secrets


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("rtsp://cam:554/main", "rtsp://cam:554/main"),
        ("rtsp://me:hunter2@cam/main", "rtsp://***@cam/main"),
        ("rtsp://me:hun@te/r2@cam/main", "rtsp://***@cam/main"),
        ("rtsp://me:hun?ter2@cam/main", "rtsp://***"),
        ("http://cam/video?user=me&p=hunter2", "http://cam/video?***"),
        ("http://cam/video?p=hun@ter2", "http://***"),
        ("rtsp://cam/user=me_password=hunter2_channel=1", "rtsp://cam/user=me_password=***"),
        ("rtsp:/me:hunter2@cam", "rtsp:/***@cam"),
        ("me:hunter2@cam/main", "***@cam/main"),
        ("http//me:hunter2@cam/video", "http//***@cam/video"),
        ("htp//me:hunter2@cam/video", "***@cam/video"),
        (" rtsp;\\\\me:hunter2@cam", " rtsp;\\\\***@cam"),
        ("rtsp://me:hunter2.cam/main", "rtsp://me:***"),
        ("cam/video?user=me&pwd=hunter2", "cam/video?***"),
        ("http://cam/video&u=me&p=hunter2", "http://cam/video&***"),
        ("rtsps://cam:7441/Xk29fQ7bLm04?enableSrtp", "rtsps://cam:7441/***?***"),
        ("192.0.2.1:7441/qwhzkdnvbsjeuxpa", "192.0.2.1:7441/***"),
        ("https://cam/3f2b8c1e-9d4a-4e6b-8a77-0c5d1e2f3a4b/index.m3u8", "https://cam/***/index.m3u8"),
        ("http://cam/token/hunter2/video", "http://cam/token/***"),
        ("http://cam/live/me/hunter2/12.ts", "http://cam/live/***/***/12.ts"),
        ("rtmp://cam/live/hunter2", "rtmp://cam/live/***"),
        ("rtsp://[::1]:554/h264Preview_01_main", "rtsp://[::1]:554/h264Preview_01_main"),
        ("rtsp://cam/Streaming/Channels/101", "rtsp://cam/Streaming/Channels/101"),
        ("http://nvr/2026-03-02_09-00-52.mp4", "http://nvr/2026-03-02_09-00-52.mp4"),
    ],
)
def test_secrets_are_hidden(url, shown):
    assert is_url(url)
    assert without_secrets(url) == shown


@pytest.mark.parametrize(
    "name", ["12:30.mp4", "me@2x.png", "C:/films/a.mp4", "v1.2/a.mp4", "http/a.mp4", "C:\\me@2x.png"]
)
def test_a_file_name_is_no_url(name):
    assert not is_url(name)


@pytest.mark.parametrize("read", [read_video, read_stream])
def test_a_refusal_holds_no_password(read):
    with pytest.raises(ValueError, match=r"^odd://\*\*\*@cam"):
        read("odd://me:hunter2@cam")
