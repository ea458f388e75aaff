import os

import pytest

from pvqcv.core._atomic import atomic_writer


@pytest.fixture
def target(tmp_path):
    path = tmp_path / "model.bin"
    path.write_bytes(b"old")
    return path


def test_the_file_changes_only_when_the_block_ends(target):
    with atomic_writer(target) as stream:
        stream.write(b"new")
        stream.flush()
        assert target.read_bytes() == b"old"
    assert target.read_bytes() == b"new"
    assert list(target.parent.iterdir()) == [target]


@pytest.mark.parametrize("error", [RuntimeError, KeyboardInterrupt])
def test_a_failure_keeps_the_old_file_and_leaves_nothing_behind(target, error):
    with pytest.raises(error), atomic_writer(target) as stream:
        stream.write(b"half")
        raise error
    assert target.read_bytes() == b"old"
    assert list(target.parent.iterdir()) == [target]


def test_an_error_names_the_path_that_was_asked_for(tmp_path):
    path = tmp_path / "missing" / "model.bin"
    with pytest.raises(FileNotFoundError) as caught, atomic_writer(path):
        pass
    assert caught.value.filename == str(path)


def test_a_link_is_written_through(target):
    link = target.with_name("link")
    link.symlink_to(target)
    with atomic_writer(link) as stream:
        stream.write(b"new")
    assert link.is_symlink()
    assert target.read_bytes() == b"new"


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        with atomic_writer(pipe) as stream:
            stream.write(b"new")
        assert reader.read() == b"new"
    assert pipe.is_fifo()
