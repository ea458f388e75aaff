import os
from pathlib import Path

import pytest
from PIL import Image

from pvqcv.media._frames import Reading
from pvqcv.media._read_options import ReadOptions
from pvqcv.media._sources import describe_passed_over, find_sources

PATTERN = "-f lavfi -i testsrc2=size=64x48:rate=25:duration=0.12"


def touch(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(exist_ok=True)
        Image.new("L", (8, 8)).save(folder / name, "PNG")


def test_a_folder_is_read_in_natural_order(tmp_path):
    names = ["cam2/a.png", "cam10/a.png", "f.png", "f01.png", "f1.png", "f2-9.png", "f2-10.png", "f10.png"]
    touch(tmp_path, *names)
    assert [source.output_name for source in find_sources([str(tmp_path)])] == list(map(Path, names))


def test_fps_times_the_images_of_each_folder(tmp_path):
    touch(tmp_path, "a/1.png", "a/2.png", "a/10.png", "b/1.png", "b/2.png")
    sources = find_sources([str(tmp_path)])
    timed = Reading(options=ReadOptions(fps=4))
    assert [next(source.read(timed)).time for source in sources] == [0, 0.25, 0.5, 0, 0.25]
    assert {next(source.read(Reading())).time for source in sources} == {0}


@pytest.mark.parametrize(
    "encoding",
    [
        "-f h264 ch1.264",
        "-f h264 ch1",
        "-c:v mpeg2video -f vob MOV001.MOD",
        "-c:v mpeg2video -f mpegts rec.001",
        "-f mp4 export.dat",
    ],
)
def test_recorders_files_are_found(ffmpeg, tmp_path, encoding):
    ffmpeg(f"{PATTERN} {encoding}")
    [source] = find_sources([str(tmp_path)])
    assert len(list(source.read(Reading()))) == 3


def test_other_files_are_counted(tmp_path):
    touch(tmp_path, "a.png", "sub/a.DNG", ".hidden.png")
    for name in ("go.mod", "README", "a.txt", "sub/b.txt"):
        (tmp_path / name).write_text("no picture")
    os.mkfifo(tmp_path / "pipe.mp4")
    (tmp_path / "link").symlink_to(tmp_path / "sub")
    assert len(find_sources([str(tmp_path)], passed_over=(names := []))) == 1
    assert describe_passed_over(names).startswith("6 files passed over (2 .txt, 1 without suffix, 1 .mod")
    [nothing] = find_sources([str(tmp_path / "sub")])
    with pytest.raises(ValueError, match=r"no images or videos; 2 files passed over \(1 .dng, 1 .txt\)"):
        next(nothing.read(Reading()))
