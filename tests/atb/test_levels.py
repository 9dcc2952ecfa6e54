from dataclasses import replace

import pytest

from stm_atb.core.train import BrakePosition, StmState
from tests.atb.ride import FREIGHT_G, FREIGHT_P, PASSENGER, Ride

CODES = ("noCode", "code220", "code180", "code147", "code120", "code96")


def levels(ride):
    return [ride.code(code).guarded_speed_kmh for code in CODES]


@pytest.mark.stma(2249, 2250, 2251, 2252, 2253, 2254, 2255)
def test_default_levels():
    assert levels(Ride()) == [40, 60, 80, 80, 130, 140]


@pytest.mark.stma(2250, 2252, 2255)
def test_each_level_is_a_setting():
    ride = Ride(no_code_kmh=30, code220_kmh=50, code180_kmh=70, code147_kmh=10, code120_kmh=120, code96_kmh=150)
    assert levels(ride) == [30, 50, 70, 10, 120, 150]


@pytest.mark.stma(2809, 2249, 2679)
def test_levels_are_limited_by_the_train_and_follow_new_data():
    ride = Ride(train=replace(PASSENGER, max_speed_kmh=70))
    assert levels(ride) == [40, 60, 70, 70, 70, 70]
    assert ride.etcs(train=replace(PASSENGER, brake_percentage=91)).guarded_speed_kmh == 120


# Regeling spoorverkeer, annex 2, table 1: the least percentage for 30, 35, 40 ... km/h.
SHARED = [30, 30, 30, 30, 30, 36, 46, 46, 46, 46, 54, 54, 55]
GENERAL = [*SHARED, 56, 65, 69, 76, 83, 91, 102, 113, 113, 119, 129, 139, 149, 160]
OVER_500 = [*SHARED, 59, 69, 73, 80, 88, 96]
OVER_600 = [*SHARED, 62, 72, 76, 84, 92, 100]


@pytest.mark.stma(2809)
@pytest.mark.parametrize(
    ("position", "length_m", "column"),
    [
        ("passenger-p", 700, GENERAL),
        ("freight-p", 500, GENERAL),
        ("freight-p", 501, OVER_500),
        ("freight-p", 600, OVER_500),
        ("freight-p", 601, OVER_600),
        ("freight-p", 750, OVER_600),
        ("freight-g", 200, [*SHARED, 63]),
    ],
)
def test_the_brake_table_at_every_percentage(position, length_m, column):
    ride = Ride(code="code96", code96_kmh=160)
    for percentage in range(251):
        train = replace(
            PASSENGER, brake_position=BrakePosition(position), length_m=length_m, brake_percentage=percentage
        )
        reached = sum(percentage >= least for least in column)
        assert ride.etcs(train=train).guarded_speed_kmh == max(30, 25 + 5 * reached), percentage


@pytest.mark.stma(2865, 10773)
@pytest.mark.parametrize(("percentage", "expected"), [(59, [30, 60]), (60, [40, 60])])
def test_a_low_brake_percentage_lowers_no_code_alone(percentage, expected):
    ride = Ride(train=replace(PASSENGER, brake_percentage=percentage), low_braking_percentage=60)
    assert levels(ride)[:2] == expected


@pytest.mark.stma(2865)
def test_a_low_brake_percentage_never_raises_a_level():
    ride = Ride(train=replace(PASSENGER, brake_percentage=59), low_braking_percentage=60, no_code_kmh=20)
    assert ride.guarded_speed_kmh == 20


@pytest.mark.stma(2180, 10846)
@pytest.mark.parametrize(
    ("train", "settings", "expected"),
    [
        (PASSENGER, {}, 140),
        (PASSENGER, {"max_entry_speed_kmh": 160}, 155),
        (replace(PASSENGER, max_speed_kmh=120), {}, 120),
        (FREIGHT_G, {}, 95),
        (None, {}, None),
    ],
)
def test_stm_max_speed(train, settings, expected):
    assert Ride(stm_state="HS", train=train, **settings).stm_max_speed_kmh == expected


@pytest.mark.stma(2222, 2847)
@pytest.mark.parametrize(
    ("train", "limit"),
    [
        (replace(PASSENGER, brake_percentage=113), 65),
        (replace(PASSENGER, brake_percentage=112), 63),
        (FREIGHT_P, 63),
        (FREIGHT_G, 63),
    ],
)
def test_v_marge(train, limit):
    ride = Ride(limit, "code220", train=train)
    assert not ride.rembel
    assert ride.speed(limit + 0.1).rembel


@pytest.mark.stma(2224, 2847)
@pytest.mark.parametrize(("train", "limit"), [(PASSENGER, 65), (FREIGHT_P, 65), (FREIGHT_G, 72)])
def test_v_los(train, limit):
    ride = Ride(limit + 0.1, "code96", train=train).code("code220").wait(1)
    assert ride.rembel
    assert (ride.speed(limit).eg_state, ride.rembel) == ("braking", False)


@pytest.mark.stma(2249, 2217)
@pytest.mark.parametrize(("before", "kmh"), [("code96", 140), ("code220", 60), ("noCode", 40)])
def test_code75_keeps_the_guarded_speed(before, kmh):
    ride = Ride(30, before).code("code75").wait(5)
    assert (ride.eg_code, ride.guarded_speed_kmh, ride.heard()) == ("code75", kmh, [])


@pytest.mark.stma(2249, 2181)
def test_code75_keeps_the_speed_through_activation():
    ride = Ride(100, "code120", stm_state="HS").code("code75").wait(1).etcs(stm_state=StmState.DA)
    assert (ride.eg_state, ride.guarded_speed_kmh, ride.rembel) == ("constant", 130, False)
    assert Ride(code="code75").guarded_speed_kmh == 40


@pytest.mark.stma(2858, 2203)
def test_code75_is_no_code_without_buiten_dienst():
    ride = Ride(100, "code96", q_buiten_dienst=False).wait(3).code("code75", began_s_ago=2)
    assert (ride.eg_state, ride.guarded_speed_kmh) == ("braking", 40)
    assert ride.seconds_until("emergency_brake", True) == 2.55
