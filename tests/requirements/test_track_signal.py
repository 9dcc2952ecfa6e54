"""The decoder against the limits of SRS 9.2, on signals made here from their formulas."""

import numpy as np
import pytest

import stm_atb
from stm_atb.decoder import Coils, Decoder

RATE_HZ = 8000
PER_AMPERE = np.sqrt(2) / 500  # RMS, at the default full scale.


def seconds(length_s):
    return np.arange(length_s * RATE_HZ) / RATE_HZ


def in_the_rails(level_a, t, hz=75, left=1, right=-1):
    return np.outer(PER_AMPERE * level_a * np.sin(2 * np.pi * hz * t), (left, right))


def codes(frames):
    return [event.value for event in stm_atb.decode(frames, rate_hz=RATE_HZ) if event.name == "eg_code"]


def gain(hz):
    decoder = Decoder(RATE_HZ, 2, Coils(), trace=True)
    decoder.feed(in_the_rails(100, seconds(2), hz))
    return decoder.take_trace()[-20:, 1:].max() / 100


@pytest.mark.stma(2266)
def test_the_band_is_flat_and_falls_off_as_demanded():
    assert [gain(hz) for hz in np.arange(72, 78.1, 0.5)] == pytest.approx([1] * 13, abs=0.05)
    assert max(map(gain, [*range(55, 66), *range(85, 96)])) < 10 ** (-6 / 20)
    assert max(map(gain, [*range(5, 56, 2), *range(95, 700, 7)])) < 10 ** (-20 / 20)
    assert gain(50) < 10 ** (-48 / 20)


@pytest.mark.stma(15001, 2274, 14805)
@pytest.mark.parametrize("rising", [True, False])
def test_a_slow_sweep_of_the_rate_has_no_code_between_all_codes(rising):
    t = seconds(250)
    periods = 1.2 * t + 0.01 * t**2 / 2 if rising else 3.7 * t - 0.01 * t**2 / 2
    found = codes(in_the_rails(10 * (periods % 1 < 0.5), t))
    names = [f"code{rate}" for rate in sorted((75, 96, 120, 147, 180, 220), reverse=not rising)]
    assert found[:12] == [value for name in names for value in ("noCode", name)]


@pytest.mark.stma(7263)
@pytest.mark.parametrize("level_a", [3, 6.5, 25])
@pytest.mark.parametrize("rate_ppm", [75, 120, 220])
def test_a_steady_current_that_swings_by_15_percent_at_a_codes_rate_is_no_code(level_a, rate_ppm):
    t = seconds(10)
    assert codes(in_the_rails(level_a * np.where(t * rate_ppm / 60 % 1 < 0.5, 1.15, 0.85), t)) == ["noCode"]


@pytest.mark.stma(2265, 2271, 14805)
@pytest.mark.filterwarnings("ignore::stm_atb.InputWarning")
@pytest.mark.parametrize(
    ("left", "right", "accepted"), [(1, -1, True), (1, 1, False), (1, 0, False), (0, -1, False), (1, -0.3, False)]
)
def test_a_code_must_flow_out_in_one_rail_and_back_in_the_other(left, right, accepted):
    t = seconds(10)
    assert codes(in_the_rails(20 * (2 * t % 1 < 0.5), t, left=left, right=right)) == ["noCode"] + ["code120"] * accepted
