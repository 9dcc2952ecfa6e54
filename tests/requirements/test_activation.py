"""Hand-over, modes, cabs and directions, with the real decoder behind them."""

import numpy as np
import pytest

from stm_atb.etcs.juridical import Status
from tests.requirements.journey import ACTIVE_S, BD_SIGNAL, RELEASE, Journey, rows, samples

pytestmark = pytest.mark.filterwarnings("ignore:.*no code is found")


def both_cabs(track_a, track_b):
    return np.hstack([np.vstack(list(samples(track))) for track in (track_a, track_b)])


@pytest.mark.stma(3240, 3250, 3276, 2181, 3272)
def test_a_code_found_in_hs_is_guarded_from_the_first_moment_of_da():
    journey = Journey("code96:7 code120:4", rows({"speed": 130}))
    assert journey.lit_cab_signals(ACTIVE_S - 0.1) == journey.lit_cab_signals(ACTIVE_S) == ["14"]
    assert journey.lit_cab_signals(11) == ["13"]
    assert [(t, packet["M_BIEB_CMD"]) for t, packet in journey.sent(128)] == [(ACTIVE_S, RELEASE)]
    assert journey.values("bell_relay") == [False]
    assert all(t > 7 for t, _ in journey.sent(46))


@pytest.mark.stma(3244, 3246, 2873, 3276)
def test_a_beacon_passed_in_hs_brakes_the_train_once_the_unit_is_responsible():
    journey = Journey("noCode:6 30m@2", rows({"speed": 36}))
    assert journey.values("vv_state") == ["off", "bcm", "intervention"]
    assert journey.brake_commands() == [pytest.approx(ACTIVE_S, abs=0.06)]


@pytest.mark.stma(2181, 2850, 2227)
def test_code75_in_hs_counts_for_the_hand_over():
    journey = Journey("code75:8", rows({"speed": 100}), activate_at_s=6.1)
    assert journey.values("eg_state") == ["off", "no-atb-area"]
    assert journey.played(BD_SIGNAL) == [6.1]
    assert journey.lit_cab_signals(6.1) == []


@pytest.mark.stma(2180, 2809, 5083)
@pytest.mark.parametrize(
    ("train", "kmh"), [({}, 140), ({"max_speed_kmh": 100}, 100), ({"brake_percentage": 20, "length_m": 600}, 30)]
)
def test_one_set_of_settings_serves_every_train(train, kmh):
    journey = Journey("code96:5", rows({"speed": 0}), **train)
    assert [5 * packet["V_STMMAX"] for _, packet in journey.sent(16)] == [kmh]
    assert journey.lit_cab_signals(5) == [str(kmh // 10)]


@pytest.mark.stma(2675, 2198, 2208, 3263, 3264, 3274, 14968, 3275, 7182, 2874)
@pytest.mark.parametrize("mode", ["SL", "NL"])
def test_a_unit_that_no_longer_leads_releases_the_brake_and_shows_nothing(mode):
    journey = Journey("code220:18 3m@13", rows({"speed": 100, "mode": "SN"}, (10, {"mode": mode})))
    assert journey.brake_commands() == [pytest.approx(ACTIVE_S + 4.75)]
    assert journey.brake_commands(RELEASE) == [ACTIVE_S, 10]
    assert (len(journey.indicators(9.9)), len(journey.buttons(9.9))) == (8, 3)
    assert (journey.indicators(10), journey.buttons(10)) == ({}, [])
    _, last = journey.records(Status)[-1]
    assert (last.stm_state, last.atb_state, last.eg_state, last.vv_state) == ("DA", "inactive", "off", "off")
    assert (last.etcs_mode, last.eg_code, journey.values("vv_signal")) == (mode, "noCode", ["noSignal"])


@pytest.mark.stma(2833)
@pytest.mark.parametrize("direction", ["neutral", "backward"])
def test_one_cycle_out_of_forward_costs_the_whole_time_to_find_the_code_again(direction):
    inputs = rows({"speed": 0, "direction": "forward"}, (6, {"direction": direction}), (6.05, {"direction": "forward"}))
    journey = Journey("code96:9", inputs)
    first_s, again_s = journey.times("eg_code", "code96")
    assert journey.lit_cab_signals(6) == ["4"]
    assert again_s - 6 >= first_s > 1


@pytest.mark.stma(2833, 3243, 2766, 2201)
@pytest.mark.parametrize("cab", ["A", "B"])
def test_running_backward_is_held_to_40_whatever_is_in_the_track(cab):
    inputs = rows({"speed": -46, "direction": "backward", "cab": cab})
    journey = Journey(samples("code96:10 3m@5", cab), inputs)
    assert (journey.values("eg_code"), journey.values("vv_signal")) == (["noCode"], ["noSignal"])
    assert journey.brake_commands() == [pytest.approx(ACTIVE_S + 4.75)]


@pytest.mark.stma(2834, 3243, 3294)
def test_a_change_of_cab_changes_the_coils_and_the_dmi():
    source = both_cabs("code96:12 120m@10", "code220:12 30m@5 3m@11")
    journey = Journey(source, rows({"speed": 0, "cab": "A"}, (7, {"cab": "B"})))
    assert journey.values("eg_code") == ["noCode", "code96", "noCode", "code220"]
    assert journey.values("vv_signal") == ["noSignal", "3m", "noSignal"]
    requests = [event for event in journey.events if event.name == "message" and "STM-35" in event.value]
    assert {(event.t > 7, event.details["function"]) for event in requests} == {(False, "dmi_1"), (True, "dmi_2")}
    assert journey.lit_cab_signals(12) == ["6"]
