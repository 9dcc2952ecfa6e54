"""From a change in the rails to the message that ETCS gets. The windows allow for the 50 ms cycle."""

import pytest

from tests.requirements.journey import ACTIVE_S, BD_SIGNAL, BEL, CONTINUOUSLY, GONG, Journey, rows

# Whole periods in 7.5 s, so a section that follows begins with a rise, and the last fall is at LAST_SWITCH_S.
LINE, BORDER_S, LAST_SWITCH_S = "code120:7.5", 7.5, 7.25
SIGNALS = pytest.mark.parametrize(
    "signal",
    [
        "",
        ",high_a=6.5,low_a=3,carrier_hz=72 mains chopper",
        ",high_a=21.5,imbalance_a=3.5,carrier_hz=78,duty=0.3 foreign-code",
    ],
    ids=["clean", "weak", "strong"],
)


def just_after(t_s, by_s=0.1):
    return pytest.approx(t_s + by_s / 2, abs=by_s / 2 + 0.02)


@pytest.mark.stma(2203, 15024, 2205, 14905)
@pytest.mark.parametrize("eb_delay_ms", [10, 190])
def test_under_no_code_the_brake_comes_4_6_s_after_the_last_switch_whatever_the_on_board_needs(eb_delay_ms):
    config = {"onboard": {"eb_max_delay_ms": eb_delay_ms}}
    journey = Journey(f"{LINE} noCode:6 mains", rows({"speed": 120}), config=config)
    assert journey.brake_commands() == [just_after(LAST_SWITCH_S + 4.6 - eb_delay_ms / 1000)]
    assert journey.lit_cab_signals(LAST_SWITCH_S + 1.6) == ["13"]
    assert journey.lit_cab_signals(LAST_SWITCH_S + 2.03) == ["4"]


@pytest.mark.stma(2203, 15025, 2205, 2264)
@SIGNALS
def test_under_a_lower_code_the_brake_comes_8_3_s_after_its_first_switch(signal):
    journey = Journey(f"{LINE} code220:10,gap_s=1{signal}", rows({"speed": 120}))
    assert journey.brake_commands() == [just_after(BORDER_S + 1 + 8.3 - 0.1)]


@pytest.mark.stma(2201, 2202, 2205, 2222)
@pytest.mark.parametrize(("brake_percentage", "limit_kmh"), [(113, 85), (112, 83)])
def test_at_constant_speed_the_brake_comes_4_7_s_after_the_margin_is_passed(brake_percentage, limit_kmh):
    inputs = rows({"speed": limit_kmh}, (10, {}), (10, {"speed": limit_kmh + 0.5}))
    journey = Journey("code180:16", inputs, brake_percentage=brake_percentage)
    assert journey.played(BEL, CONTINUOUSLY) == [just_after(10)]
    assert journey.brake_commands() == [just_after(14.7)]


@pytest.mark.stma(2269, 14945, 2278)
@pytest.mark.parametrize("code", ["code96", "code120", "code220"])
def test_the_driver_sees_no_yellow_4_in_a_gap_of_nearly_1_6_s(code):
    journey = Journey(f"{LINE} {code}:6,gap_s={LAST_SWITCH_S + 1.59 - BORDER_S}", rows({"speed": 50}))
    assert [t for t in journey.times("cab_signal", "yellow-4") if t > ACTIVE_S] == []
    assert journey.values("eg_code")[-1] == code


@pytest.mark.stma(2713, 2240, 2243, 2847, 2765)
def test_cab_signal_and_gong_share_a_message_and_the_rembel_follows():
    journey = Journey(f"{LINE} code220:4", rows({"speed": 120}))
    (gong_s,) = journey.played(GONG)
    assert [{15, 35, 46}] == [{p["NID_PACKET"] for p in packets} for t, packets in journey.messages if t == gong_s]
    assert (journey.lit_cab_signals(gong_s - 0.01), journey.lit_cab_signals(gong_s)) == (["13"], ["6"])
    assert journey.times("gong_relay", True) == [gong_s]
    assert journey.played(BEL, CONTINUOUSLY) == journey.times("bell_relay", True) == [just_after(gong_s + 0.37, 0.05)]


@pytest.mark.stma(2217, 2773, 2850)
@SIGNALS
def test_atb_goes_off_6_s_after_code75_began(signal):
    journey = Journey(f"{LINE} code75:9,gap_s=1{signal}", rows({"speed": 120}))
    assert journey.played(BD_SIGNAL) == [just_after(BORDER_S + 1 + 6)]
    assert journey.brake_commands() == []


@pytest.mark.stma(2217, 2773)
@pytest.mark.parametrize(
    "track", ["code75:4.4 noCode:6", "code75:5 noCode:6", "code75:5 code96:6", "code75:5.5 code220:6"]
)
def test_code75_of_less_than_6_s_leaves_atb_on(track):
    journey = Journey(f"{LINE} {track}", rows({"speed": 30}))
    assert "code75" in journey.values("eg_code")
    assert journey.values("eg_state") == ["off", "constant"]


@pytest.mark.stma(2213, 2214, 2779)
@pytest.mark.parametrize(("code_after_s", "brakes"), [(4.7, False), (4.9, True)])
def test_a_code_must_begin_within_4_8_s_of_the_attention_button(code_after_s, brakes):
    inputs = rows({"speed": 30, "attention": 0}, (14, {"attention": 1}), (14.2, {"attention": 0}))
    journey = Journey(f"code75:11 noCode:{3 + code_after_s} code96:5", inputs)
    assert journey.brake_commands() == [just_after(14 + 4.8, 0.2)] * brakes
    assert journey.values("eg_state")[-1] == ("intervention" if brakes else "constant")


@pytest.mark.stma(2213, 2214, 2780)
@pytest.mark.parametrize(("attention_after_s", "brakes"), [(5.1, False), (5.3, True)])
def test_the_attention_button_must_follow_within_5_2_s_of_a_code(attention_after_s, brakes):
    inputs = rows({"speed": 30, "attention": 0}, (14 + attention_after_s, {"attention": 1}))
    journey = Journey("code75:11 noCode:3 code96:7", inputs)
    assert journey.brake_commands() == [just_after(14 + 5.2)] * brakes
    assert journey.values("eg_state")[-1] == ("intervention" if brakes else "constant")


@pytest.mark.stma(2214, 2780)
@pytest.mark.parametrize(
    ("track", "brake_after_s"),
    [("code120:4 noCode:5", None), ("code120:4.5 code220:4", 5.2), ("code120:4 code220:4,gap_s=1.3", 5.45)],
)
def test_a_code_that_ends_within_5_2_s_needs_no_attention_unless_another_follows(track, brake_after_s):
    journey = Journey(f"code75:11 noCode:3 {track}", rows({"speed": 30}))
    assert journey.brake_commands() == ([just_after(14 + brake_after_s)] if brake_after_s else [])
