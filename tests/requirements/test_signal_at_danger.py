"""ATBVv, from a tone in the right coil to the brake command."""

import pytest

from stm_atb.core.events import Fault
from stm_atb.etcs.juridical import Status
from tests.requirements.journey import BLUE, RED, RELEASE, Journey, rows, samples

pytestmark = pytest.mark.filterwarnings("ignore:.*no code is found")

WEAKEST = "0.038,level_a=14.2"
TRACTION = "mains chopper vehicle psophometric"


@pytest.mark.stma(2285, 2295, 2190, 3171, 3273, 10907, 2205)
@pytest.mark.parametrize("cab", ["A", "B"])
def test_the_brake_comes_where_the_curve_says(cab):
    journey = Journey(samples(f"noCode:14 120m@6:{WEAKEST} {TRACTION}", cab), rows({"speed": 36, "cab": cab}))
    # At 10 m/s: a cycle, T_EB_MAXDELAY and T_BRAKE_EMERGENCY, and then SUBSET-026 A.3.7 for 150 %.
    stop_m = 10 * (0.05 + 0.1 + 2) + 10**2 / (2 * (0.0075 * 150 + 0.076))
    assert journey.brake_commands() == [pytest.approx(6 + (120 - stop_m) / 10 + 0.025, abs=0.04)]
    assert journey.indicators(14)[RED][1] == "Vv"


@pytest.mark.stma(2294, 14986, 3224, 2657, 10909, 4885)
@pytest.mark.parametrize("at_s", [5, 5.013, 5.027, 5.041])
@pytest.mark.parametrize("detune", [-0.002, 0.002])
def test_the_shortest_and_weakest_3m_beacon_brakes_wherever_it_falls_in_a_cycle(at_s, detune):
    journey = Journey(f"noCode:6 3m@{at_s}:{WEAKEST},detune={detune} {TRACTION}", rows({"speed": 8}))
    assert journey.brake_commands() == [pytest.approx(at_s + 0.075, abs=0.05)]


@pytest.mark.stma(2296, 14986, 10910, 10911)
@pytest.mark.parametrize("release", [f"release-beacon@7:{WEAKEST}", "release-loop@7:0.04,level_a=4.25"])
def test_the_shortest_and_weakest_release_ends_the_curve(release):
    journey = Journey(f"noCode:14 120m@5 {release} mains", rows({"speed": 36}))
    assert journey.values("vv_state") == ["off", "monitoring", "bcm", "monitoring"]
    assert journey.brake_commands() == []


@pytest.mark.stma(3228)
@pytest.mark.parametrize("cab", ["A", "B"])
def test_beacons_for_the_other_direction_neither_brake_nor_release(cab):
    track = "noCode:9 3m@5,side=left 120m@6 release-beacon@7,side=left 30m@8,side=left"
    journey = Journey(samples(track, cab), rows({"speed": 9, "cab": cab}))
    assert journey.values("vv_state") == ["off", "monitoring", "bcm"]
    assert journey.records(Status)[-1][1].d_sts_m > 110


@pytest.mark.stma(3246, 2190, 2882, 10908)
@pytest.mark.parametrize("cab", ["A", "B"])
def test_setting_back_gives_distance_back(cab):
    back, forward = {"speed": -9, "direction": "backward"}, {"speed": 9, "direction": "forward"}
    inputs = rows({**forward, "cab": cab}, (7, {}), (7, back), (11, {}), (11, forward))
    journey = Journey(samples("noCode:28 30m@5", cab), inputs)
    # 2.5 m/s: 5 m on, 10 m back, and then 35 m to the signal and 3 m past it.
    assert journey.brake_commands() == [pytest.approx(11 + 38 / 2.5, abs=0.15)]


@pytest.mark.stma(15100, 15103, 2208, 14423)
def test_a_train_that_stands_on_the_3m_beacon_can_be_released_and_leave():
    inputs = rows({"speed": 0, "release": 0}, (6, {"release": 1}), (6.2, {"release": 0}), (7, {}), (8, {"speed": 9}))
    journey = Journey("noCode:11 3m@5:3", inputs)
    assert journey.values("vv_state") == ["off", "monitoring", "sts", "wait-for-monitoring", "monitoring"]
    assert journey.brake_commands(RELEASE)[1:] == [6]


@pytest.mark.stma(2289, 10805, 14978, 2292, 2303)
def test_an_override_at_a_clear_signal_brakes_and_the_recorder_is_told_why():
    inputs = rows({"speed": 0, "override": 0}, (5, {"override": 1}), (6, {}), (7, {"speed": 9}))
    journey = Journey("noCode:10 release-beacon@8", inputs)
    assert journey.indicators(5)[BLUE][1] == "Vv"
    assert journey.brake_commands() == [pytest.approx(8.05, abs=0.051)]
    assert [(fault.id, fault.rule) for _, fault in journey.records(Fault)] == [
        ("override-at-release-beacon", "STMA-2303")
    ]


@pytest.mark.stma(4884)
def test_only_the_recorder_hears_of_the_distance_to_a_signal():
    def told(track):
        messages = Journey(track, rows({"speed": 20})).messages
        recorded = [message for message in messages if message[1][-1]["NID_PACKET"] == 161]
        return recorded, [message for message in messages if message not in recorded]

    (recorded, others), (recorded_without, others_without) = told("noCode:9 120m@5"), told("noCode:9")
    assert recorded != recorded_without
    assert others == others_without
