import sys
from types import SimpleNamespace

import pytest

from stm_atb.cli import output
from stm_atb.core.events import Event


@pytest.fixture
def time(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    clock.monotonic = lambda: clock.now
    monkeypatch.setattr(output, "time", clock)
    return clock


def test_progress_in_a_log_is_a_line_every_five_seconds(time, capsys):
    with output.ProgressDisplay("decoding") as progress:
        for time.now in range(13):
            progress(time.now, 20)
    assert capsys.readouterr() == ("", "decoding: 25 % after 5 s\ndecoding: 50 % after 10 s\n")


def test_progress_on_a_terminal_is_a_bar_after_a_second(time, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    with output.ProgressDisplay("decoding [red].wav") as progress:
        time.now = 0.9
        progress(1, 4)
        assert capsys.readouterr() == ("", "")
        time.now = 1.1
        progress(3, 4)
    out, err = capsys.readouterr()
    assert not out
    assert "decoding [red].wav" in err
    assert "75%" in err


IRREGULAR = {"began": 3.0, "measured": 5.5, "limit": 6.5, "unit": "A", "rule": "STMA-2275"}


@pytest.mark.parametrize(
    ("details", "words"),
    [
        ({"cause": "too fast", "rule": "STMA-2201"}, "too fast (STMA-2201)"),
        ({"began": 61.0, "carrier_hz": 75.0, "duty": 0.5}, "began 1:01.00, carrier 75 Hz, duty 0.5"),
        ({**IRREGULAR, "active": True}, "began 0:03.00, measured 5.5 A, limit 6.5 A (STMA-2275)"),
        ({**IRREGULAR, "active": False}, "ended 0:03.00, worst 5.5 A, limit 6.5 A (STMA-2275)"),
        ({"text": "a\x1b[2J\n"}, r"text a\x1b[2J\n"),
    ],
)
def test_an_event_in_words(details, words):
    assert output.event_line(Event(62.5, "name", True, details)).split(None, 3) == ["1:02.50", "name", "true", words]
