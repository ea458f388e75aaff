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
    ],
)
def test_secrets_are_hidden(url, shown):
    assert is_url(url)
    assert without_secrets(url) == shown


@pytest.mark.parametrize("name", ["12:30.mp4", "me@2x.png", "C:/films/a.mp4", "C:\\me@2x.png"])
def test_a_file_name_is_no_url(name):
    assert not is_url(name)


@pytest.mark.parametrize("read", [read_video, read_stream])
def test_a_refusal_holds_no_password(read):
    with pytest.raises(ValueError, match=r"^odd://\*\*\*@cam"):
        read("odd://me:hunter2@cam")
