import os
import stat

import pytest

import mebmodels as meb
from mebmodels.plumbing import files

posix = pytest.mark.skipif(os.name != "posix", reason="needs links, pipes and modes")


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    files.write_text(tmp_path / "a.txt", "old")
    with pytest.raises(KeyboardInterrupt), files.replacing(tmp_path / "a.txt") as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@posix
@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_a_link_is_written_through_and_the_mode_is_kept(tmp_path, link):
    (tmp_path / "secret").touch(0o600)
    link(tmp_path / "secret", tmp_path / "link")
    files.write_text(tmp_path / "link", "new")
    assert (tmp_path / "secret").read_text() == "new" and (tmp_path / "link").samefile(tmp_path / "secret")
    assert stat.S_IMODE((tmp_path / "secret").stat().st_mode) == 0o600


@posix
def test_a_pipe_is_written_through(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with open(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)) as reader:
        files.write_text(tmp_path / "pipe", "through")
        assert reader.read() == "through" and (tmp_path / "pipe").is_fifo()


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_is_an_error_that_names_the_file():
    with pytest.raises(meb.InputError, match="cannot write /dev/full: No space"):
        files.write_text("/dev/full", "text")


def test_a_file_in_an_input_folder_is_an_input(tmp_path):
    (tmp_path / "part.parquet").touch()
    files.require_apart([tmp_path / "new.png"], [tmp_path])
    with pytest.raises(meb.InputError, match="would destroy"):
        files.require_apart([tmp_path / "part.parquet"], [tmp_path])
