import pytest

from stm_atb.cli.event_lines import event_line
from stm_atb.core.events import Event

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
    assert event_line(Event(62.5, "name", True, details)).split(None, 3) == ["1:02.50", "name", "true", words]
