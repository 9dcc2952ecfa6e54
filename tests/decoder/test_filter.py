"""The response to a steady current, measured through the whole decoder."""

import numpy as np
import pytest

from stm_atb.decoder import Decoder
from tests.decoder.signals import IN_AMPERES

pytestmark = [pytest.mark.stma(2266), pytest.mark.parametrize("rate_hz", [6000, 6049.9, 8000, 11025])]


def gains(frequencies_hz, rate_hz):
    """The highest level shown for 1 A in opposite directions, once the filter has settled."""
    found = []
    for hz in frequencies_hz:
        current = np.sqrt(2) * np.sin(2 * np.pi * hz * np.arange(int(1.2 * rate_hz)) / rate_hz)
        decoder = Decoder(rate_hz, 2, IN_AMPERES, trace=True)
        decoder.feed(np.column_stack([current, -current]))
        trace = decoder.take_trace()
        found.append(trace[trace[:, 0] > 0.3, 1:].max())
    return np.array(found)


def damping_db(frequencies_hz, rate_hz):
    return -20 * np.log10(gains(frequencies_hz, rate_hz).max() + 1e-12)


def test_within_five_percent_in_the_band(rate_hz):
    assert gains(np.arange(72, 78.1, 0.5), rate_hz) == pytest.approx(1, abs=0.05)


def test_six_decibels_below_65_and_above_85_hz(rate_hz):
    assert damping_db([*range(55, 66), *range(85, 96)], rate_hz) >= 6


def test_twenty_decibels_below_55_and_above_95_hz(rate_hz):
    aliases = [hundreds + rest for hundreds in range(100, 2900, 100) for rest in (22, 25, 75, 78)]
    assert damping_db([*range(1, 56, 3), *range(95, 200, 3), *aliases], rate_hz) >= 20


def test_forty_eight_decibels_at_50_hz(rate_hz):
    assert damping_db([49.5, 50, 50.5], rate_hz) >= 48
