"""ATBEG into and out of no-atb-area."""

import pytest

from stm_atb.core.train import StmState
from tests.atb.ride import Ride, braking, eg_intervention, outside


def until(ride, state):
    return ride.seconds_until("eg_state", state)


class TestByCode75:
    @pytest.mark.stma(2217, 2773, 2858)
    def test_it_counts_from_the_change_in_the_track(self):
        ride = Ride(100, "code96").wait(5).code("code75", began_s_ago=2)
        assert until(ride, "no-atb-area") == 4
        assert ride.because("eg_state") == "STMA-2217: code75 has been in the track for 6.00 s"

    @pytest.mark.stma(2217)
    def test_from_braking(self):
        ride = braking().brake().code("code75")
        assert until(ride, "no-atb-area") == 6
        assert ride.cause("eg_state").rule == "STMA-2217"

    @pytest.mark.stma(2217)
    def test_an_interruption_restarts_it(self):
        ride = Ride(30).code("code75").wait(5.9).code("noCode").code("code75")
        assert until(ride, "no-atb-area") == 6

    @pytest.mark.stma(2217)
    def test_it_starts_no_earlier_than_the_state(self):
        released = eg_intervention().code("code75").speed(0).wait(10).push("release")
        assert until(released, "no-atb-area") == 6
        slowed = braking().brake().code("code75").wait(3).speed(30)
        assert until(slowed, "no-atb-area") == 6

    @pytest.mark.stma(2217)
    def test_code75_that_has_made_way_for_another_code_does_not_count(self):
        ride = Ride(100, "code96").code("code75").wait(5.5).switching().wait(1.5).code("code96", began_s_ago=1.5)
        assert until(ride, "no-atb-area") is None

    @pytest.mark.stma(2217, 2773)
    @pytest.mark.parametrize(("last_switch_ms", "seconds"), [(5333, 6), (5332, None)])
    def test_code75_that_stopped_early_and_is_only_held_does_not_count(self, last_switch_ms, seconds):
        ride = Ride(30).code("code75")
        ride.track.last_switch_ms = ride.now_ms + last_switch_ms
        assert until(ride, "no-atb-area") == seconds

    @pytest.mark.stma(2184, 2181)
    def test_it_does_nothing_before_activation(self):
        assert {verdict.eg_state for verdict in Ride(code="code75", stm_state="HS").wait(7).verdicts} == {"off"}

    @pytest.mark.stma(2217, 10819)
    def test_it_goes_before_an_intervention(self):
        assert Ride(30).code("code75").wait(1.2).speed(50).wait(4.75).eg_state == "no-atb-area"
        assert braking(100, "code220").wait(2.2).code("code75").wait(6).eg_state == "no-atb-area"
        assert braking(100, "code220").wait(2.25).code("code75").wait(6).eg_state == "intervention"

    @pytest.mark.stma(2181, 2850)
    @pytest.mark.parametrize(("seconds", "state"), [(5.95, "constant"), (6, "no-atb-area")])
    def test_at_activation(self, seconds, state):
        ride = Ride(30, stm_state="HS").code("code75").wait(seconds - 0.05).etcs(stm_state=StmState.DA)
        assert ride.eg_state == state
        if state == "constant":
            assert until(ride, "no-atb-area") == 6
        else:
            assert ride.because("eg_state") == (
                "STMA-2181: the unit is responsible, and code75 has been in the track for 6.00 s"
            )
        assert ride.heard() == ["bd-signal"]

    @pytest.mark.stma(2858, 2181, 2217, 2218)
    def test_never_without_buiten_dienst(self):
        ride = Ride(code="code75", stm_state="HS", q_buiten_dienst=False).wait(7).etcs(stm_state=StmState.DA)
        assert until(ride.hold("bd"), "no-atb-area") is None

    @pytest.mark.stma(2184, 2847)
    def test_no_speed_is_supervised_there(self):
        ride = outside().speed(150).wait(30)
        assert (ride.eg_state, ride.rembel, ride.heard()) == ("no-atb-area", False, ["bd-signal"])


class TestByButton:
    @pytest.mark.stma(2218, 2783, 14423)
    @pytest.mark.parametrize("code", ["noCode", "code75"])
    def test_held_at_standstill(self, code):
        ride = Ride(0.95, code).hold("bd")
        assert until(ride, "no-atb-area") == 2
        assert ride.because("eg_state") == "STMA-2218: the BD button was held for 2 s at standstill"

    @pytest.mark.stma(2218)
    @pytest.mark.parametrize(
        ("kmh", "code", "button"), [(1, "noCode", "bd"), (0, "code220", "bd"), (0, "noCode", "attention")]
    )
    def test_not_in_motion_under_a_code_or_by_another_button(self, kmh, code, button):
        assert until(Ride(kmh, code).hold(button), "no-atb-area") is None

    @pytest.mark.stma(2218)
    def test_any_interruption_restarts_it(self):
        assert until(Ride().hold("bd").wait(1.9).let_go().hold("bd"), "no-atb-area") == 2
        assert until(Ride().hold("bd").wait(1.9).hold("bd"), "no-atb-area") == 2
        assert until(Ride().hold("bd").wait(1.9).speed(1).speed(0), "no-atb-area") == 2
        assert until(eg_intervention().speed(0).hold("bd").wait(3).push("release"), "no-atb-area") == 2


class TestEntering:
    @pytest.mark.stma(2213, 14423)
    def test_attention_and_then_a_code(self):
        ride = outside().push("attention").wait(2).code("code96")
        assert ride.eg_state == "braking"
        assert ride.because("eg_state") == (
            "STMA-2213: a code was found, and the attention button was pushed 2.05 s ago"
        )
        assert ride.step().eg_state == "constant"

    @pytest.mark.stma(2213, 2214, 2780, 10819)
    def test_a_code_and_attention_at_the_last_moment(self):
        assert outside().code("code96").wait(5.15).push("attention").eg_state == "braking"

    @pytest.mark.stma(2213)
    def test_a_code_that_is_over_still_counts(self):
        assert outside().code("code96").wait(2).code("noCode").wait(10).push("attention").eg_state == "braking"

    @pytest.mark.stma(2213, 2214)
    def test_a_visit_leaves_nothing_behind_for_the_next(self):
        ride = outside().push("attention").code("code96").code("code75")
        assert until(ride, "no-atb-area") == 6
        assert until(ride.push("attention"), "intervention") == 4.95

    @pytest.mark.stma(2213)
    @pytest.mark.parametrize(
        ("kmh", "code", "state"),
        [(0.95, "code220", "braking"), (1, "code220", "no-atb-area"), (0, "code75", "no-atb-area")],
    )
    def test_a_code_at_standstill(self, kmh, code, state):
        ride = outside(kmh).code(code)
        assert ride.eg_state == state
        assert state != "braking" or ride.because("eg_state") == "STMA-2213: code220 is in the track at standstill"

    @pytest.mark.stma(2213, 2783)
    def test_attention_held_at_standstill(self):
        ride = outside(0).hold("attention")
        assert until(ride, "braking") == 2
        assert ride.because("eg_state") == "STMA-2213: the attention button was held for 2 s at standstill"

    @pytest.mark.stma(2213, 2214)
    @pytest.mark.parametrize(("kmh", "code"), [(1, "noCode"), (0, "code75")])
    def test_holding_attention_needs_standstill_and_no_code(self, kmh, code):
        assert until(outside(kmh).code(code).hold("attention"), "intervention") == 4.95

    @pytest.mark.stma(2213, 2203)
    @pytest.mark.parametrize(("code", "seconds"), [("code220", 8.25), ("noCode", 4.55)])
    def test_the_response_time_runs_from_the_entry(self, code, seconds):
        ride = outside().wait(5).code("code220", began_s_ago=1).wait(1).code(code).wait(1).push("attention")
        assert ride.rembel
        assert until(ride, "intervention") == seconds


class TestEnteringWrongly:
    """The 4.8 s in the track show as 4.95 s, since a first switch takes 0.15 s to be seen."""

    @pytest.mark.stma(2214, 2779)
    @pytest.mark.parametrize("code", ["noCode", "code75"])
    def test_attention_without_a_code(self, code):
        ride = outside().code(code).push("attention")
        assert until(ride, "intervention") == 4.95
        assert ride.because("eg_state") == "STMA-2214: no code has followed the attention button in 4.95 s"

    @pytest.mark.stma(2214)
    def test_a_second_push_gains_no_time(self):
        assert until(outside().push("attention").wait(2.95).push("attention"), "intervention") == 1.95

    @pytest.mark.stma(2214, 2779)
    def test_a_code_that_began_in_time_is_waited_for(self):
        ride = outside().push("attention").wait(4.75).switching().wait(2.5).code("code96", began_s_ago=2.5)
        assert ride.eg_state == "braking"

    @pytest.mark.stma(2214, 2779)
    def test_the_wait_ends_when_the_switching_is_no_code(self):
        ride = outside().push("attention").wait(4).switching().wait(2)
        assert (ride.eg_state, ride.code("noCode").eg_state) == ("no-atb-area", "intervention")

    @pytest.mark.stma(2214, 2779)
    def test_switching_that_began_too_late_is_not_waited_for(self):
        assert until(outside().push("attention").wait(4.8).switching(), "intervention") == 0.1

    @pytest.mark.stma(2214, 2779)
    def test_a_first_switch_at_the_last_moment_is_seen_later(self):
        ride = outside().push("attention").wait(4.9)
        ride.track.pending_since_ms = ride.now_ms - 100
        assert ride.wait(2).code("code96", began_s_ago=2.15).eg_state == "braking"

    @pytest.mark.stma(2214)
    @pytest.mark.parametrize(("began_s", "seconds"), [(4, 7.5), (0.5, 4.95)])
    def test_the_wait_is_bounded_and_shortens_nothing(self, began_s, seconds):
        ride = outside().push("attention").wait(began_s - 0.05).switching()
        assert began_s + until(ride, "intervention") == pytest.approx(seconds)

    @pytest.mark.stma(2214, 2780)
    def test_a_code_without_attention(self):
        ride = outside().wait(5).code("code96", began_s_ago=1.5)
        assert until(ride, "intervention") == 3.7
        assert ride.because("eg_state") == (
            "STMA-2214: a code has been in the track for 5.20 s without the attention button"
        )

    @pytest.mark.stma(2214, 2780)
    def test_a_code_that_stopped_early_and_is_only_held_counts_once_switching_goes_on(self):
        ride = outside().code("code96")
        ride.track.last_switch_ms = ride.now_ms + 4500
        assert ride.wait(6).eg_state == "no-atb-area"
        assert ride.switching().eg_state == "intervention"

    @pytest.mark.stma(2214)
    def test_the_code_counts_from_no_earlier_than_the_state(self):
        assert until(outside().code("code96", began_s_ago=1.5), "intervention") == 5.15

    @pytest.mark.stma(2214)
    def test_another_code_is_no_interruption_but_no_code_is(self):
        assert until(outside().code("code96").wait(2.95).code("code220"), "intervention") == 2.2
        assert until(outside().code("code96").wait(3).code("noCode").code("code220"), "intervention") == 5.2

    @pytest.mark.stma(2213, 2214, 14978)
    @pytest.mark.parametrize("pushed_s", [3, 6])
    def test_attention_held_from_before_or_at_the_entry_is_no_push(self, pushed_s):
        ride = Ride(100, "code96").code("code75").wait(pushed_s - 0.05).hold("attention").wait(20)
        assert (ride.eg_state, ride.blue_lamp) == ("no-atb-area", "BD")
        assert until(ride.code("code96"), "intervention") == 5.2
