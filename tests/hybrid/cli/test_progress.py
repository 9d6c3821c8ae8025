import sys

from hybrid.cli.progress import StatusLine


def test_a_log_gets_a_plain_line_every_five_seconds(capsys):
    with StatusLine() as status:
        for tenths in range(120):
            status.show(tenths / 10, "working")
    assert capsys.readouterr() == ("", "1 s: working\n6 s: working\n11 s: working\n")


def test_a_terminal_gets_one_line_that_is_erased(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("TTY_INTERACTIVE", "1")
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    with StatusLine() as status:
        status.show(1, "[red]first")
        status.show(2, "second")
    out, err = capsys.readouterr()
    assert out == ""
    assert "1 s: [red]first\r\x1b[2K2 s: second" in err
    assert err.endswith("\x1b[2K")
