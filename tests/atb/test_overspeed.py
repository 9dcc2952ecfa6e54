"""ATBEG between constant, braking and intervention. "More than T" shows as T and one cycle of 0.05 s."""

from dataclasses import replace

import pytest

from stm_atb.core.train import StmState
from tests.atb.ride import FREIGHT_G, PASSENGER, Ride, braking, eg_intervention


def until_brake(ride):
    return ride.seconds_until("emergency_brake", True)


class TestConstant:
    @pytest.mark.stma(2201, 2202, 2199, 2205)
    def test_overspeed_for_more_than_the_warning_time(self):
        ride = Ride(80, "code180").wait(3).speed(85.1)
        assert until_brake(ride) == 4.75
        assert ride.eg_state == "intervention"
        assert ride.because("eg_state") == (
            "STMA-2201: 85.1 km/h is above 80 + 5 km/h under code180, and the driver has not braked for 4.75 s"
        )

    @pytest.mark.stma(2201, 2222)
    def test_the_margin_itself_is_no_overspeed(self):
        assert until_brake(Ride(85, "code180")) is None

    @pytest.mark.stma(2201)
    def test_braking_stops_and_restarts_the_timer(self):
        ride = Ride(90, "code180").wait(4.6).brake()
        assert until_brake(ride) is None
        assert until_brake(ride.brake(False)) == 4.75

    @pytest.mark.stma(2201)
    def test_one_cycle_within_the_margin_restarts_the_timer(self):
        assert until_brake(Ride(90, "code180").wait(4.6).speed(85).speed(90)) == 4.75

    @pytest.mark.stma(2201, 2220)
    @pytest.mark.parametrize("code", ["code147", "code120"])
    def test_a_code_that_is_not_lower_leaves_the_timer_running(self, code):
        assert until_brake(Ride(150, "code180").wait(2).code(code)) == 2.7

    @pytest.mark.stma(2181, 2201)
    def test_too_fast_at_activation_counts_from_activation(self):
        ride = Ride(100, "code96", stm_state="HS").code("noCode").wait(10).etcs(stm_state=StmState.DA)
        assert (ride.eg_state, ride.rembel) == ("constant", True)
        assert until_brake(ride) == 4.75

    @pytest.mark.stma(2201, 2220, 3283)
    def test_a_level_lowered_by_train_data_is_no_code_change(self):
        ride = Ride(130, "code96").etcs(train=replace(PASSENGER, max_speed_kmh=100))
        assert (ride.eg_state, ride.sounds) == ("constant", ("gong",))
        assert until_brake(ride) == 4.75

    @pytest.mark.stma(2202, 3291)
    @pytest.mark.parametrize(("delay_ms", "seconds"), [(0, 4.75), (300, 4.75), (301, 4.7), (450, 4.6)])
    def test_only_a_delay_over_300_ms_comes_off_the_warning(self, delay_ms, seconds):
        assert until_brake(Ride(eb_delay_limit_ms=500).etcs(eb_max_delay_ms=delay_ms).speed(50)) == seconds

    @pytest.mark.stma(10819, 2201, 2220)
    def test_intervention_goes_before_braking(self):
        assert Ride(90, "code180").wait(4.7).code("noCode").eg_state == "intervention"

    @pytest.mark.stma(2201)
    def test_timers_run_on_over_skipped_cycles(self):
        assert not Ride(50).step(4700).emergency_brake
        assert Ride(50).step(4750).emergency_brake


class TestIntoAndOutOfBraking:
    @pytest.mark.stma(2220)
    @pytest.mark.parametrize(("kmh", "state"), [(65, "constant"), (65.1, "braking")])
    def test_a_lower_code_above_the_margin(self, kmh, state):
        assert Ride(kmh, "code96").code("code220").eg_state == state

    @pytest.mark.stma(2220, 2222)
    def test_the_margin_into_braking_is_v_marge(self):
        assert Ride(63.1, "code96", train=FREIGHT_G).code("code220").because("eg_state") == (
            "STMA-2220: code220 lowers the guarded speed from 95 km/h, and 63.1 km/h is above 60 + 3 km/h"
        )

    @pytest.mark.stma(2221)
    def test_below_the_margin(self):
        ride = braking(90, "code220", train=FREIGHT_G)
        assert ride.speed(63).eg_state == "braking"
        assert ride.speed(62.9).eg_state == "constant"
        assert ride.because("eg_state") == "STMA-2221: 62.9 km/h is below 60 + 3 km/h"

    @pytest.mark.stma(2221)
    def test_a_higher_code_ends_braking(self):
        assert braking().wait(4).code("code120").eg_state == "constant"

    @pytest.mark.stma(2221, 2223, 2201)
    def test_t_los_counts_from_the_entry_and_then_constant_takes_over(self):
        ride = braking(50, train=FREIGHT_G)
        assert ride.seconds_until("eg_state", "constant") == 20
        assert ride.because("eg_state") == "STMA-2221: 50.0 km/h is below 40 + 12 km/h, and has been for 20 s"
        assert until_brake(ride) == 4.75

    @pytest.mark.stma(2221, 2223)
    def test_reaching_v_los_restarts_t_los(self):
        ride = braking(50, train=FREIGHT_G).wait(19).speed(52).speed(51.9)
        assert ride.seconds_until("eg_state", "constant") == 20


class TestResponseTime:
    @pytest.mark.stma(2203, 15024, 15025)
    @pytest.mark.parametrize(("code", "seconds"), [("noCode", 4.55), ("code220", 8.25), ("code147", 8.25)])
    @pytest.mark.parametrize("began_s_ago", [0, 1.9])
    def test_it_counts_from_the_change_in_the_track(self, code, seconds, began_s_ago):
        ride = braking(100, code, began_s_ago=began_s_ago)
        assert until_brake(ride) + began_s_ago == pytest.approx(seconds)
        assert ride.because("eg_state") == (
            f"STMA-2203: 100.0 km/h is above {ride.guarded_speed_kmh} + 5 km/h under {code}, "
            f"and the driver has not braked for {seconds} s"
        )

    @pytest.mark.stma(2203, 3291)
    @pytest.mark.parametrize(("delay_ms", "seconds"), [(0, 4.65), (150, 4.5), (151, 4.45), (450, 4.2)])
    def test_the_eb_delay_moves_it(self, delay_ms, seconds):
        ride = Ride(100, "code96", eb_delay_limit_ms=500).etcs(eb_max_delay_ms=delay_ms).code("noCode")
        assert until_brake(ride) == seconds

    @pytest.mark.stma(2203, 3291)
    @pytest.mark.parametrize(("limit_ms", "seconds"), [(200, 4.35), (500, 4.15)])
    def test_an_unstated_delay_earns_nothing(self, limit_ms, seconds):
        ride = Ride(100, "code96", eb_delay_limit_ms=limit_ms).etcs(eb_max_delay_ms=None).code("noCode")
        assert until_brake(ride) == seconds

    @pytest.mark.stma(2203, 14843)
    @pytest.mark.parametrize(("code", "seconds"), [("noCode", 5.55), ("code220", 9.25)])
    def test_the_additional_response_time(self, code, seconds):
        assert until_brake(braking(100, code, additional_response_time_s=1)) == seconds

    @pytest.mark.stma(2203)
    @pytest.mark.parametrize("began_s_ago", [2.45, 3.5, 5])
    def test_a_late_detection_leaves_the_driver_time_after_the_rembel(self, began_s_ago):
        ride = braking(began_s_ago=began_s_ago)
        assert ride.seconds_until("rembel", True) == 0.4
        assert until_brake(ride) == 1.7

    @pytest.mark.stma(2203)
    @pytest.mark.parametrize(("code", "seconds"), [("noCode", 4.55), ("code220", 8.25)])
    def test_braking_restarts_it(self, code, seconds):
        ride = braking(100, code).wait(4).brake()
        assert until_brake(ride) is None
        assert until_brake(ride.brake(False)) == seconds

    @pytest.mark.stma(2203, 2224)
    def test_speed_within_v_los_restarts_it(self):
        ride = braking(60, train=FREIGHT_G).wait(4).speed(52)
        assert until_brake(ride) is None
        assert until_brake(ride.speed(52.1)) == 4.55
        assert "52.1 km/h is above 40 + 12 km/h" in ride.because("eg_state")

    @pytest.mark.stma(2203)
    def test_braking_between_the_change_and_its_detection_counts(self):
        ride = Ride(100, "code96").brake().wait(3).brake(False).wait(0.95).code("noCode", began_s_ago=2)
        assert until_brake(ride) == 3.55

    @pytest.mark.stma(2203)
    def test_speed_within_v_los_before_the_detection_counts(self):
        ride = Ride(45, "code96").wait(3).speed(46).wait(0.95).code("noCode", began_s_ago=2)
        assert until_brake(ride) == 3.55

    @pytest.mark.stma(2203)
    @pytest.mark.parametrize(
        ("first", "second", "after_s", "total_s"),
        [
            ("code180", "code220", 3, 8.25),
            ("code180", "noCode", 6, 8.25),
            ("code180", "noCode", 2, 6.55),
            ("noCode", "code220", 3, 4.55),
            ("noCode", "code75", 3, 4.55),
            ("code180", "code147", 3, 8.25),
        ],
    )
    def test_a_further_code_may_advance_but_never_postpones_it(self, first, second, after_s, total_s):
        ride = braking(100, first).wait(after_s - 0.05).code(second)
        assert after_s + until_brake(ride) == pytest.approx(total_s)

    @pytest.mark.stma(2203)
    def test_a_restart_takes_the_time_of_the_present_code(self):
        assert until_brake(braking().code("code220").brake().brake(False)) == 8.25

    @pytest.mark.stma(2203)
    def test_a_second_code_counts_from_its_own_change_when_no_deadline_ran(self):
        ride = braking(70, "code220", train=FREIGHT_G).wait(10).code("noCode", began_s_ago=1.8)
        assert until_brake(ride) == 2.75

    @pytest.mark.stma(2203, 2249)
    def test_a_level_lowered_by_train_data_counts_from_then(self):
        ride = braking(70, "code220", train=FREIGHT_G).wait(10).etcs(train=replace(FREIGHT_G, max_speed_kmh=50))
        assert until_brake(ride) == 8.25

    @pytest.mark.stma(2203, 2249)
    def test_train_data_that_moves_no_level_does_not_move_the_start(self):
        ride = braking(began_s_ago=1).etcs(train=replace(PASSENGER, length_m=300))
        assert until_brake(ride) == 3.5

    @pytest.mark.stma(2203, 2220)
    def test_a_lower_code_in_overspeed_starts_the_response_time(self):
        assert until_brake(Ride(90, "code180").wait(4).code("code220", began_s_ago=1)) == 7.25


class TestRelease:
    @pytest.mark.stma(2207, 2208, 14423)
    @pytest.mark.parametrize(("kmh", "state"), [(1, "intervention"), (-1, "intervention"), (0.95, "constant")])
    def test_a_push_shorter_than_a_cycle_releases_at_standstill_only(self, kmh, state):
        ride = eg_intervention().speed(kmh).push("release")
        assert (ride.eg_state, ride.emergency_brake) == (state, state == "intervention")

    @pytest.mark.stma(2207)
    def test_a_push_in_motion_is_forgotten(self):
        assert eg_intervention().push("release").speed(0).wait(5).emergency_brake

    @pytest.mark.stma(2207)
    def test_a_button_held_from_before_releases_on_stopping(self):
        ride = eg_intervention().hold("release").wait(2)
        assert ride.emergency_brake
        assert not ride.speed(0).emergency_brake
        assert ride.because("eg_state") == "STMA-2207: the release button was operated at standstill"

    @pytest.mark.stma(2207, 10819)
    def test_nothing_else_releases(self):
        ride = eg_intervention().brake().code("code96").speed(0).hold("attention").wait(3)
        assert ride.code("code75").hold("bd").etcs(override=True).wait(10).eg_state == "intervention"
