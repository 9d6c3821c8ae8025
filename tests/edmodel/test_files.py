import errno
import os
import stat

import pytest

from edmodel import InputError
from edmodel.files import check_writable, replacing, spreadsheet_text, write_text


def test_text_is_written_as_utf8_with_its_own_line_ends(tmp_path):
    write_text(tmp_path / "a.csv", "λ\r\nb\n")
    assert (tmp_path / "a.csv").read_bytes() == b"\xce\xbb\r\nb\n"
    assert os.listdir(tmp_path) == ["a.csv"]


@pytest.mark.parametrize(
    ("failure", "raised", "cause"),
    [
        (
            OSError(errno.ENOSPC, "No space left on device"),
            InputError,
            "a.csv: cannot write it: No space left",
        ),
        (KeyboardInterrupt("stop"), KeyboardInterrupt, "stop"),
    ],
)
def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, failure, raised, cause):
    target = tmp_path / "a.csv"
    target.write_text("old")

    def write_half():
        with replacing(target) as scratch:
            assert scratch.suffix == ".csv"
            scratch.write_text("ne")
            raise failure

    with pytest.raises(raised, match=cause):
        write_half()
    assert target.read_text() == "old"
    assert os.listdir(tmp_path) == ["a.csv"]


def test_replacing_keeps_the_mode_and_follows_a_link(tmp_path):
    target, link = tmp_path / "a.txt", tmp_path / "link.txt"
    target.write_text("old")
    target.chmod(0o600)
    link.symlink_to(target)
    write_text(link, "new")
    assert link.is_symlink()
    assert target.read_text() == "new"
    assert stat.S_IMODE(target.stat().st_mode) == 0o600


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_text(pipe, "through")
        assert reader.read() == b"through"
    assert pipe.is_fifo()


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        (".", "it is a folder"),
        ("missing/a.csv", "there is no folder"),
        ("file/a.csv", "there is no folder"),
        pytest.param("x" * 300, "cannot write it", id="too-long"),
    ],
)
def test_an_unwritable_target_is_refused(tmp_path, name, cause):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=cause):
        check_writable(tmp_path / name)


def test_a_target_without_permission_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)  # Mode bits would not stop root.
    with pytest.raises(InputError, match="permission denied"):
        write_text(tmp_path / "a.csv", "text")


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", "  =1", "\tx", "\rx"])
def test_a_formula_stays_text(text):
    assert spreadsheet_text(text) == "'" + text


@pytest.mark.parametrize("text", ["", "North-1", "a=b", "7"])
def test_other_text_is_unchanged(text):
    assert spreadsheet_text(text) == text
