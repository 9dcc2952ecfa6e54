import sys
from types import SimpleNamespace

import pytest

from stm_atb.cli.progress import ProgressDisplay


@pytest.fixture
def time(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    clock.monotonic = lambda: clock.now
    monkeypatch.setattr("stm_atb.cli.progress.time", clock)
    return clock


def test_progress_in_a_log_is_a_line_every_five_seconds(time, capsys):
    with ProgressDisplay("decoding") as progress:
        for time.now in range(13):
            progress(time.now, 20)
    assert capsys.readouterr() == ("", "decoding: 25 % after 5 s\ndecoding: 50 % after 10 s\n")


def test_progress_on_a_terminal_is_a_bar_after_a_second(time, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    with ProgressDisplay("decoding [red].wav") as progress:
        time.now = 0.9
        progress(1, 4)
        assert capsys.readouterr() == ("", "")
        time.now = 1.1
        progress(3, 4)
    out, err = capsys.readouterr()
    assert not out
    assert "decoding [red].wav" in err
    assert "75%" in err
