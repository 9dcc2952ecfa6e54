from dataclasses import replace

import pytest

from stm_atb.core.train import StmState
from tests.atb.ride import PASSENGER, Ride, braking, eg_intervention, outside, overridden, vv_intervention


def row(ride):
    """The cab signals from low to high: g is green, and the lit one is in brackets."""
    marks = [(f"{signal.caption}{'g' if signal.green else ''}", signal.lit) for signal in ride.cab_signals]
    return " ".join(f"[{mark}]" if lit else mark for mark, lit in marks)


@pytest.mark.stma(2227, 3250, 2805, 2810, 2231, 2232, 2234, 21883, 15062, 3271)
@pytest.mark.parametrize("stm_state", ["HS", "DA"])
@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("noCode", "[4] 6 8 13 14g"),
        ("code220", "4 [6] 8 13 14g"),
        ("code180", "4 6 [8] 13 14g"),
        ("code147", "4 6 [8] 13 14g"),
        ("code120", "4 6 8 [13] 14g"),
        ("code96", "4 6 8 13 [14g]"),
    ],
)
def test_one_cab_signal_for_each_level(stm_state, code, expected):
    assert row(Ride(code=code, stm_state=stm_state)) == expected


@pytest.mark.stma(3283, 2234, 2810, 2231)
def test_cab_signals_follow_new_train_data():
    ride = Ride(code="code120")
    assert row(ride.etcs(train=replace(PASSENGER, max_speed_kmh=95))) == "4 6 8 [9g]"
    assert row(ride.etcs(train=replace(PASSENGER, max_speed_kmh=40))) == "[4g]"


@pytest.mark.stma(2805, 2231)
def test_cab_signals_are_ordered_by_speed_and_not_by_code():
    ride = Ride(code="code147", code147_kmh=160, train=replace(PASSENGER, brake_percentage=160))
    assert row(ride) == "4 6 8 13 14 [16g]"


@pytest.mark.stma(2227, 2229, 2840, 14978, 3278, 3279, 15057, 15058, 15059)
@pytest.mark.parametrize(
    ("start", "cab_signal", "red", "blue"),
    [
        (lambda: Ride(stm_state="HS"), "yellow-4", "off", "off"),
        (Ride, "yellow-4", "off", "off"),
        (braking, "yellow-4", "off", "off"),
        (eg_intervention, "yellow-4", "EG", "off"),
        (vv_intervention, "yellow-4", "Vv", "off"),
        (lambda: Ride().beacon("3m"), "yellow-4", "Vv", "off"),
        (outside, "hidden", "off", "BD"),
        (lambda: outside().push("attention"), "hidden", "off", "off"),
        (overridden, "yellow-4", "off", "Vv"),
        (lambda: overridden().beacon("3m"), "yellow-4", "off", "off"),
        (lambda: outside(0).etcs(override=True), "hidden", "off", "Vv"),
        (lambda: Ride(5).etcs(override=True), "yellow-4", "off", "off"),
    ],
)
def test_the_display_in_each_state(start, cab_signal, red, blue):
    ride = start()
    assert (ride.cab_signal, ride.white_lamp, ride.red_lamp, ride.blue_lamp) == (cab_signal, "off", red, blue)
    assert ride.buttons == ("release", "attention", "bd")
    assert ride.brake().white_lamp == "on"


@pytest.mark.stma(14967)
def test_the_blue_lamp_in_preparing():
    ride = Ride(20, stm_state="HS").wait(6).code("code75", began_s_ago=2)
    assert ride.seconds_until("blue_lamp", "BD") == 3
    assert ride.etcs(override=True).blue_lamp == "Vv"
    assert ride.etcs(override=False).code("code96").wait(6).blue_lamp == "off"


@pytest.mark.stma(15057, 2858, 14978)
def test_without_buiten_dienst_the_blue_lamp_shows_an_override_only():
    ride = Ride(code="code75", stm_state="HS", q_buiten_dienst=False).wait(6)
    assert ride.blue_lamp == ride.etcs(stm_state=StmState.DA).blue_lamp == "hidden"
    assert ride.etcs(override=True).blue_lamp == "Vv"


@pytest.mark.stma(4884)
def test_the_display_shows_nothing_of_a_distance_to_a_signal():
    assert Ride(5).beacon("120m").display == Ride(5).display
