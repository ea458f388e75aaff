import json

import pytest

from pvqcv.pipeline.writers._records import Format, Record
from pvqcv.pipeline.writers._result_file import result_file

FRAME_LIST = Format(lambda record: str(record.frame), header="[", separator=", ", footer="]\n")


def record(frame):
    return Record("clip.mp4", frame, 0.0, [], [])


def test_the_file_is_valid_after_every_record(tmp_path):
    path = tmp_path / "list.json"
    path.write_text("the results of an earlier, longer run")
    with result_file(str(path), FRAME_LIST) as file:
        for frame in range(3):
            file.write(record(frame))
            assert json.loads(path.read_text()) == list(range(frame + 1))


def test_a_new_file_without_records_is_valid(tmp_path):
    with result_file(str(tmp_path / "list.json"), FRAME_LIST):
        pass
    assert (tmp_path / "list.json").read_text() == "[]\n"


@pytest.mark.parametrize("size", range(50, 54))
def test_a_full_disk_leaves_it_valid(tmp_path, disk_full_at, size):
    path = tmp_path / "list.json"
    with disk_full_at(size), pytest.raises(OSError, match="list"), result_file(str(path), FRAME_LIST) as file:
        for frame in range(100):
            file.write(record(frame))
    assert json.loads(path.read_text()) == list(range(frame))
