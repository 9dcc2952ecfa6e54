"""A code bridges a gap, and falls when the section's own switching ends."""

from itertools import product

import numpy as np
import pytest

from stm_atb.core.track import EgCode
from stm_atb.sim.signal import GapLevel, Rails, Track
from tests.decoder.signals import CODES, PLACES, codes, decode, disturbance, pulses, section


def loss(track, code):
    found, lost = codes(decode(track))
    assert (found.code, lost.code) == (code, EgCode.NO_CODE)
    return lost


@pytest.mark.stma(2269, 14945, 14905)
@pytest.mark.parametrize("code", CODES)
@pytest.mark.parametrize("duty", [0.2, 0.5, 0.8])
@pytest.mark.parametrize("ends_high", [False, True])
def test_no_code_comes_between_the_two_limits(code, duty, ends_high):
    signal = {"duty": duty, "high_a": 6.5, "low_a": 3, "carrier_phase_deg": 0}
    period_s = section(code).period_s
    last_s = (10 + duty * (not ends_high)) * period_s
    frames = Track((section(code, last_s + 4, **signal),)).render()
    steady = Track((section(duration_s=last_s + 4, steady_a=6.5 if ends_high else 3, **signal),)).render()
    frames[round(8000 * last_s) :] = steady[round(8000 * last_s) :]
    lost = loss(frames, code)
    assert 1.6 <= lost.t - last_s <= 2.03 - 0.05  # the unit's cycle takes the rest
    assert lost.began == pytest.approx(last_s, abs=0.02)
    assert lost.rule == "STMA-14905"


@pytest.mark.stma(14905, 2279, 2280)
@pytest.mark.parametrize("rails", PLACES)
@pytest.mark.parametrize("kind", ["in-band-noise", "foreign-code"])
@pytest.mark.parametrize("code", CODES)
def test_a_disturbance_does_not_keep_a_code_alive(code, kind, rails):
    own = pulses(code, 14, high_a=6.5)
    track = Track((own, section(steady_a=2)), disturbances=(disturbance(kind, rails),), seed=CODES.index(code))
    assert 1.6 <= loss(track, code).t - own.duration_s <= 2.03


@pytest.mark.stma(2269, 2278, 14945)
@pytest.mark.parametrize("code", CODES)
@pytest.mark.parametrize("gap_s", [0.3, 0.7, 1.0, 1.59])
@pytest.mark.parametrize("cut_s", [0.0, 0.11])
def test_a_gap_is_bridged(code, gap_s, cut_s):
    old = section(EgCode.CODE120, 5.25 - cut_s)  # ends with a whole pulse, or with one that the border cuts
    new = section(code, gap_s=gap_s, gap_level=GapLevel.OFF, modulation_phase=0.2)
    found = [report.code for report in codes(decode(Track((old, new))))]
    assert found == list(dict.fromkeys([EgCode.CODE120, code]))


@pytest.mark.stma(2265, 14905)
@pytest.mark.parametrize("gain", [0, 0.1, -1], ids=["dead", "weak", "reversed"])
@pytest.mark.parametrize("rail", [0, 1])
@pytest.mark.parametrize("at_s", np.arange(6, 6.28, 0.02).round(2))
def test_a_coil_that_fails_ends_the_code_as_a_stop_of_the_switching_does(gain, rail, at_s):
    frames = Track((section(EgCode.CODE220, 12, high_a=20),)).render()
    frames[round(8000 * at_s) :, rail] *= gain
    assert loss(frames, EgCode.CODE220).t - at_s <= 2.03


@pytest.mark.stma(2265, 14905)
@pytest.mark.parametrize("at_s", np.linspace(6, 6.25, 6))
def test_so_does_one_rail_that_falls_as_the_other_rises(at_s):
    frames = Track((section(EgCode.CODE220, 12, high_a=13),)).render()
    frames[round(8000 * at_s) :] *= np.float32([0.14, 1.5])
    assert loss(frames, EgCode.CODE220).t - at_s <= 2.03


@pytest.mark.stma(2265)
def test_so_does_a_coil_that_dies_in_a_noisy_rail():
    frames = Track((section(EgCode.CODE120, 12),), disturbances=(disturbance("in-band-noise", Rails.LEFT),)).render()
    frames[6 * 8000 :, 0] = 0
    assert loss(frames, EgCode.CODE120).t - 6 <= 2.03


@pytest.mark.stma(14805)
@pytest.mark.parametrize(("code", "rate_ppm"), [(CODES[0], 83), (CODES[1], 108), (CODES[1], 87), (CODES[5], 200)])
@pytest.mark.parametrize("gap_s", [0.15, 0.28, 0.29, 0.3, 0.31, 0.33, 0.4, 1.2])
def test_a_rate_that_is_no_codes_ends_the_old_code_even_if_it_follows_on_in_step(code, rate_ppm, gap_s):
    old = pulses(code, 12)
    lost = loss(Track((old, section(duration_s=9, rate_ppm=rate_ppm, gap_s=gap_s))), code)
    assert old.duration_s + 1.6 <= lost.t <= old.duration_s + gap_s + 3.5
    assert lost.rule == "STMA-2274"


@pytest.mark.stma(14805)
@pytest.mark.parametrize(
    "signal",
    [{"rate_ppm": 27, "duty": 0.25}, {"rate_ppm": 40}, {"rate_ppm": 60}, {"code": EgCode.CODE75, "duty": 0.1}],
    ids=str,
)
def test_switching_that_is_never_confirmed_keeps_the_old_code_for_three_and_a_half_seconds_at_most(signal):
    old = pulses(EgCode.CODE180, 12)
    lost = loss(Track((old, section(duration_s=9, gap_s=0.5, **signal))), EgCode.CODE180)
    assert lost.t <= old.duration_s + 0.5 + 3.5


@pytest.mark.stma(14805)
@pytest.mark.parametrize("code", CODES)
@pytest.mark.parametrize("rate_ppm", [20, 30, 35, 40, 50, 60])
def test_nor_does_it_for_longer_if_its_first_switch_fits_the_old_code(code, rate_ppm):
    border_s = 12 * section(code).period_s
    for old_duty, duty in product([0.2, 0.5, 0.8], repeat=2):
        parts = (section(code, border_s, duty=old_duty), section(duration_s=7, rate_ppm=rate_ppm, duty=duty))
        assert loss(Track(parts), code).t <= border_s + 3.5, (old_duty, duty)


@pytest.mark.stma(2269, 14905, 14945)
@pytest.mark.parametrize("code", CODES)
@pytest.mark.parametrize("periods", [12, 12.2, 12.7])
@pytest.mark.parametrize("gap_s", [0.5, 1, 1.4])
def test_the_limits_count_from_the_switch_that_ends_a_gap(code, periods, gap_s):
    old = section(code, periods * section(code).period_s)
    lost = loss(Track((old, section(gap_s=gap_s, gap_level=GapLevel.HIGH))), code)
    assert 1.6 <= lost.t - (old.duration_s + gap_s) <= 2.03


@pytest.mark.parametrize("code", [EgCode.CODE75, EgCode.CODE120, EgCode.CODE220])
@pytest.mark.parametrize(
    ("reason", "signal"),
    [
        ("no-switching", {"code": EgCode.NO_CODE}),
        ("no-switching", {"code": EgCode.NO_CODE, "steady_a": 12, "variation": 0.15}),
        ("too-weak", {"high_a": 4}),
        ("too-weak", {"high_a": 2}),
        ("too-weak", {"high_a": 1}),
        ("too-shallow", {"high_a": 20, "low_a": 7}),
        ("wrong-rate", {"rate_ppm": 163}),
        ("wrong-duty", {"duty": 0.1, "rate_ppm": 120}),
        ("one-rail", {"rails": Rails.LEFT}),
        ("one-rail", {"rails": Rails.RIGHT, "high_a": 3.5}),
        ("uneven-rails", {"high_a": 6, "imbalance_a": 12}),
        ("parallel", {"rails": Rails.BOTH}),
    ],
    ids=str,
)
def test_no_code_says_what_the_signal_did_instead(code, reason, signal):
    instead = section(**{"code": code, "gap_s": 0.3, **signal})
    lost = loss(Track((pulses(EgCode.CODE96, 10), instead)), EgCode.CODE96)
    assert lost.event().details["reason"] == reason


@pytest.mark.parametrize("high_a", [3.5, 6, 10, 25])
@pytest.mark.parametrize(
    ("reason", "gains"),
    [
        ("parallel", (1, -1)),
        ("parallel", (-1, 1)),
        ("parallel", (1, -0.7)),
        ("parallel", (-0.7, 1)),
        ("one-rail", (1, 0)),
        ("one-rail", (0, 1)),
    ],
    ids=str,
)
def test_the_reason_does_not_depend_on_the_rail_that_the_weighting_had_chosen(reason, gains, high_a):
    old = pulses(EgCode.CODE96, 10)
    for seed, before in enumerate([Rails.LEFT, Rails.RIGHT, Rails.BOTH] * 2):
        noise = disturbance("in-band-noise", before, level_a=1, duration_s=old.duration_s)
        parts = (old, section(EgCode.CODE96, gap_s=0.3, high_a=high_a))
        frames = Track(parts, disturbances=(noise,), seed=seed).render()
        frames[round((old.duration_s + 0.1) * 8000) :] *= gains
        details = loss(frames, EgCode.CODE96).event().details
        assert details["reason"] == reason, seed
        highs_a = [details["left_high_a"], details["right_high_a"]]
        assert highs_a == pytest.approx(high_a * np.abs(gains), abs=0.1 * high_a), seed


def test_no_code_gives_the_values_that_it_measured():
    lost = loss(Track((pulses(EgCode.CODE96, 10), section(EgCode.CODE147, gap_s=0.3, high_a=3))), EgCode.CODE96)
    details = lost.event().details
    assert (details["left_high_a"], details["rate_ppm"]) == pytest.approx((3, 147), rel=0.05)
    assert "where at least 5 A is due" in details["cause"]


@pytest.mark.stma(14905, 2279, 2280)
@pytest.mark.parametrize("steady_a", [0, 3, 6.5])
def test_nor_do_three_disturbances_in_rails_of_their_own(steady_a):
    """Some of the codes are lost early, or not found. None may stand too long."""
    motor = disturbance("motor", Rails.LEFT, hz=70, to_hz=80, sweep_s=50)
    currents = (motor, disturbance("foreign-code", Rails.RIGHT, hz=74.2), disturbance("in-band-noise"))
    parts = [part for code in CODES * 2 for part in (section(code, 6), section(duration_s=4, steady_a=steady_a))]
    track = Track(tuple(parts), disturbances=currents, rate_hz=6000)
    changes = codes(decode(track))
    assert {change.code for change in changes} == {*CODES, EgCode.NO_CODE}
    for ended_s in track.borders_s[1::2]:
        assert [change.code for change in changes if change.t <= ended_s + 2.23][-1] is EgCode.NO_CODE


@pytest.mark.stma(2275, 2277, 14805)
@pytest.mark.parametrize("noise_a", [0, 1])
@pytest.mark.parametrize(
    ("legal", "illegal"),
    [
        ({"duty": 0.8}, {"duty": 0.87}),
        ({"duty": 0.2}, {"duty": 0.13}),
        ({"high_a": 20, "low_a": 3}, {"high_a": 20, "low_a": 7}),
        ({"high_a": 6.5}, {"high_a": 4.2}),
    ],
    ids=str,
)
def test_a_code_that_leaves_its_limits_falls_though_it_keeps_its_rhythm(legal, illegal, noise_a):
    parts = (section(EgCode.CODE96, 5, **legal), section(EgCode.CODE96, 12, **illegal))
    track = Track(parts, disturbances=(disturbance("in-band-noise", Rails.LEFT, level_a=noise_a),))
    assert loss(track, EgCode.CODE96).t <= 5 + 2 + 3.5  # the measurement takes the 2 s to follow
