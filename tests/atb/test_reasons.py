"""The causes of the guarded speed, the brake command and the rembel."""

from dataclasses import replace

import pytest

from stm_atb.core.train import StmState
from tests.atb.ride import FREIGHT_G, PASSENGER, Ride, braking, eg_intervention, vv_intervention


def told(ride, name):
    """The value, rule and words of the one cause that this cycle gave for `name`."""
    (cause,) = (cause for cause in ride.causes if cause.name == name)
    return cause.value, f"{cause.rule}: {cause.why}"


class TestGuardedSpeed:
    @pytest.mark.stma(2249)
    def test_a_new_code(self):
        ride = Ride(train=replace(PASSENGER, max_speed_kmh=130)).code("code120")
        why = "STMA-2249: code120 is in the track, and the level of code120 is 130 km/h"
        assert told(ride, "guarded_speed") == (130, why)

    @pytest.mark.stma(2809)
    def test_a_level_that_the_train_limits(self):
        why = "STMA-2809: code96 is in the track, and the train's maximum speed and brakes allow 95 km/h"
        assert told(Ride(train=FREIGHT_G).code("code96"), "guarded_speed") == (95, why)

    @pytest.mark.stma(2249)
    def test_new_train_data(self):
        ride = Ride(code="code96", train=FREIGHT_G).etcs(train=PASSENGER)
        why = "STMA-2249: the train data changed, and the level of code96 is 140 km/h"
        assert told(ride, "guarded_speed") == (140, why)

    @pytest.mark.stma(2858)
    def test_code75_that_counts_as_no_code(self):
        ride = Ride(code="code96", q_buiten_dienst=False).code("code75")
        why = "STMA-2249: code75 is in the track, and the level of noCode is 40 km/h"
        assert told(ride, "guarded_speed") == (40, why)

    def test_a_code_of_the_same_level_needs_none(self):
        assert Ride(code="code180").code("code147").causes == ()


@pytest.mark.stma(2199, 2205, 2208)
class TestBrakeCommand:
    def test_by_atbeg(self):
        ride = eg_intervention()
        why = "STMA-2201: ATBEG: 50.0 km/h is above 40 + 5 km/h under noCode, and the driver has not braked for 4.75 s"
        assert told(ride, "emergency_brake") == (True, why)
        why = "STMA-2207: ATBEG: the release button was operated at standstill"
        assert told(ride.speed(0).push("release"), "emergency_brake") == (False, why)

    def test_by_atbvv(self):
        ride = Ride(8).beacon("3m")
        why = "STMA-2294: ATBVv: the 3m signal was received at 8.0 km/h under noCode"
        assert told(ride, "emergency_brake") == (True, why)
        assert told(ride.etcs(mode="SL"), "emergency_brake") == (False, "STMA-2874: ATBVv: the unit is inactive")

    def test_a_later_transition_in_the_same_cycle_is_not_the_cause(self):
        ride = vv_intervention().speed(0)
        ride.status.buttons_pushed = frozenset({"release"})
        assert ride.beacon("120m", "release-loop").vv_state == "monitoring"
        assert ride.cause("emergency_brake").rule == "STMA-2298"

    def test_only_a_change_of_the_command_has_one(self):
        ride = eg_intervention().beacon("3m").wait(1).etcs(stm_state=StmState.CS).wait(1)
        causes = [cause for verdict in ride.verdicts for cause in verdict.causes if cause.name == "emergency_brake"]
        assert [(cause.value, cause.rule) for cause in causes] == [(True, "STMA-2201"), (False, "STMA-7182")]


@pytest.mark.stma(2847)
class TestRembel:
    def test_in_constant(self):
        ride = Ride(train=FREIGHT_G).speed(44)
        assert told(ride, "rembel") == (True, "STMA-2847: 44.0 km/h is above 40 + 3 km/h")
        assert ride.step().causes == ()
        assert told(ride.speed(43), "rembel") == (False, "STMA-2847: 43.0 km/h is not above 40 + 3 km/h")

    def test_in_braking(self):
        ride = braking(60, train=FREIGHT_G).wait(0.4)
        assert told(ride, "rembel") == (True, "STMA-2847: 60.0 km/h is above 40 + 12 km/h")
        assert told(ride.speed(52), "rembel") == (False, "STMA-2847: 52.0 km/h is not above 40 + 12 km/h")

    def test_why_it_stops_while_the_train_is_too_fast(self):
        assert told(eg_intervention(), "rembel") == (False, "STMA-2847: the ATBEG state is intervention")
        assert told(Ride(90, "code180").code("code220"), "rembel") == (False, "STMA-2847: it pauses for the gong")
        silenced = Ride(50, silence_rembel_while_braking=True).brake()
        assert told(silenced, "rembel") == (False, "STMA-2847: the driver brakes")
