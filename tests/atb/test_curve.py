from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stm_atb.atb import SupervisionSettings
from stm_atb.atb.curve import BrakeModel, Stop, basic_deceleration_ms2
from tests.atb.ride import PASSENGER


@pytest.mark.stma(15109, 3171)
@pytest.mark.parametrize(
    ("percentage", "kmh", "ms2"),
    [
        # V_lim is 89.9 km/h at 50 %, and 143.9 km/h at 150 %. Each value is SUBSET-026 A.3.7 by hand.
        (50, 0, 0.451),
        (50, 89.8, 0.451),
        (50, 90, 0.37605),
        (50, 100, 0.37605),
        (50, 100.1, 0.409775),
        (50, 120, 0.409775),
        (50, 120.1, 0.328475),
        (50, 150, 0.328475),
        (50, 150.1, 0.318125),
        (50, 180, 0.318125),
        (50, 180.1, 0.31345375),
        (150, 143.8, 1.201),
        (150, 144, 0.955625),
    ],
)
def test_basic_deceleration(percentage, kmh, ms2):
    assert basic_deceleration_ms2(percentage, kmh) == pytest.approx(ms2)


@pytest.mark.stma(2285)
@pytest.mark.parametrize(
    ("v", "a", "metres"),
    [
        (10, 0, 30 + 100),
        (10, 1, 34.5 + 169),
        (10, -1, 25.5 + 49),
        (3, -1, 4.5),
        (2, -1, 2),
        (2.5, -1, 3.125),
        (0, 0, 0),
    ],
)
def test_the_stopping_distance_by_hand(v, a, metres):
    assert Stop(v, a, t_bbu_s=3, a_max=0.5).distance_m() == pytest.approx(metres)


@pytest.mark.stma(2285)
@given(st.floats(0.01, 45), st.floats(-2, 1.5), st.floats(0.1, 15), st.floats(0.1, 2))
def test_the_curve_speed_is_the_inverse_of_the_distance(v, a, t_bbu_s, a_max):
    stop = Stop(v, a, t_bbu_s, a_max)
    assert stop.curve_speed_kmh(stop.distance_m()) == pytest.approx(v * 3.6, abs=1e-5)


@pytest.mark.stma(2285)
@pytest.mark.parametrize(("a", "d_sts_m"), [(0, 0), (-1, -5), (1, 2)])
def test_no_speed_is_safe_where_no_stop_fits(a, d_sts_m):
    assert Stop(5, a, 3, 1).curve_speed_kmh(d_sts_m) == 0


@pytest.mark.stma(3171, 15109)
@pytest.mark.parametrize(("kmh", "a_max"), [(89, 0.451), (91, 0.37605)])
def test_a_max_is_that_of_the_present_speed(kmh, a_max):
    model = BrakeModel(SupervisionSettings(), replace(PASSENGER, brake_percentage=50), 100)
    assert model.stop(kmh / 3.6, 0, slippery=False).a_max == pytest.approx(a_max)


@pytest.mark.stma(3286, 15110)
@pytest.mark.parametrize(("a_current", "t_bbu_s"), [(0.05, 2.15), (0.051, 4.15)])
def test_a_slow_traction_cut_off_counts_while_accelerating(a_current, t_bbu_s):
    model = BrakeModel(SupervisionSettings(), replace(PASSENGER, t_traction_cut_off_s=4), 100)
    assert model.stop(10, a_current, slippery=False).t_bbu_s == pytest.approx(t_bbu_s)
