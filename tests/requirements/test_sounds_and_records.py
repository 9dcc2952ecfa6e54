"""What leaves the unit on its contacts and for the juridical recorder."""

from itertools import pairwise

import pytest

from stm_atb.etcs.juridical import Deviation, Status
from tests.requirements.journey import BD_SIGNAL, BEL, CONTINUOUSLY, LOSBEL, STOP, WHITE, Journey, rows


def from_start_ms(closings, start_s):
    return [(round(1000 * (closed - start_s)), round(1000 * (opened - start_s))) for closed, opened in closings]


@pytest.mark.stma(2788, 2764, 14963, 2765)
def test_the_bd_signal_is_one_message_and_five_closings():
    journey = Journey("code75:14", rows({"speed": 30}))
    (start_s,) = journey.played(BD_SIGNAL)
    expected = [(0, 100), (800, 900), (1600, 1700), (2400, 2500), (3200, 3300)]
    assert from_start_ms(journey.closings("gong_relay"), start_s) == expected


@pytest.mark.stma(2761, 2229, 2241, 2242, 2245, 2789, 2790, 2791, 5083)
@pytest.mark.parametrize(
    ("wire", "idle", "braking"), [("brake_handle", 0, 1), ("brakes_sufficient", 0, 1), ("brake_pipe", 5, 4.4)]
)
def test_any_one_brake_input_holds_off_the_brake_and_earns_the_losbel(wire, idle, braking):
    inputs = rows({"speed": 70, wire: idle}, (8, {wire: braking}), (15, {"speed": 66}), (15, {"speed": 60}))
    journey = Journey("code220:18", inputs)
    assert journey.brake_commands() == []
    assert journey.indicators(8.1)[WHITE] != journey.indicators(7.95)[WHITE]
    assert (journey.played(BEL, CONTINUOUSLY), journey.played(BEL, STOP), journey.played(LOSBEL)) == ([4], [15], [15])
    assert from_start_ms(journey.closings("bell_relay"), 15) == [(-11_000, 300), (600, 900), (1200, 1500)]


@pytest.mark.stma(3190)
def test_each_second_is_recorded_with_what_happened_in_it_however_briefly():
    inputs = rows({"speed": 18, "bd": 0, "brake_handle": 0}, (9.4, {"bd": 1}), (9.41, {"bd": 0, "brake_handle": 1}))
    records = Journey("code96:5 noCode:7 120m@8.5:0.038", inputs).records(Status)
    assert [later - earlier for (earlier, _), (later, _) in pairwise(records)] == pytest.approx([1] * 11)

    def first_after(t_s):
        return next((t, record) for t, record in records if t > t_s)

    _, coded = first_after(4)
    assert (coded.eg_code, coded.guarded_speed_kmh, coded.cab, coded.direction) == ("code96", 140, "A", "forward")
    assert (coded.stm_state, coded.atb_state, coded.eg_state) == ("DA", "responsible", "constant")
    assert (coded.vv_state, coded.d_sts_m, coded.driver_brakes) == ("monitoring", None, False)
    t_s, passed = first_after(8.6)
    assert (passed.eg_code, passed.vv_state, passed.vv_signals_seen) == ("noCode", "bcm", ("120m",))
    assert passed.d_sts_m == pytest.approx(120 - 5 * (t_s - 8.5), abs=0.1)
    _, pushed = first_after(9.5)
    assert (pushed.buttons, pushed.driver_brakes) == (("bd",), True)


@pytest.mark.stma(2645, 3190)
@pytest.mark.parametrize(
    ("flaw", "irregularity"),
    [
        ("carrier_hz=80", "carrier-frequency"),
        ("rate_ppm=130", "code-rate"),
        ("duty=0.12", "duty-cycle"),
        ("high_a=30", "high-level"),
        ("high_a=20,low_a=4.5", "low-level"),
        ("imbalance_a=6", "rail-imbalance"),
    ],
)
def test_a_flaw_in_the_track_signal_reaches_the_recorder(flaw, irregularity):
    journey = Journey(f"code220:5 code120:7,{flaw} code220:5", rows({"speed": 30}))
    (began_s, began), (ended_s, ended) = journey.records(Deviation)
    assert (began[:2], ended[:2]) == ((irregularity, True), (irregularity, False))
    assert 5 < began_s < 12 < ended_s
    assert [status.irregularities for t, status in journey.records(Status) if 11 < t < 12] == [(irregularity,)]
