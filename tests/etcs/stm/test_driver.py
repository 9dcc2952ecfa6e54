"""When indicators, buttons and sounds go to the DMI, and how button events come back."""

import pytest

from stm_atb.core.cab import Button, CabSignal, Display, Lamp, Sound
from stm_atb.etcs.dmi.settings import ButtonCaptions, ButtonIds, DmiSettings, Service
from tests.etcs.scripted_etcs import (
    CONTROL,
    CS,
    DA,
    DMI_1,
    DMI_2,
    RESPONSIBLE,
    ScriptedEtcs,
    find,
    numbers,
    packet,
    state_in,
)

PUSH, LET_GO = 0, 1


def showing(lit=0, **changes):
    signals = tuple(CabSignal(str(speed), speed == 16, place == lit) for place, speed in enumerate(range(11, 17)))
    display = Display(signals, Lamp.OFF, Lamp.OFF, Lamp.OFF, tuple(Button))
    return RESPONSIBLE._replace(display=display._replace(**changes))


def contents(messages):
    return [numbers(packets) for packets in messages]


def sounds(messages):
    return [(item["NID_SOUND"], item["Q_SOUND"]) for one in find(46, messages) for item in one["items"]]


def events(*pairs):
    return packet(34, items=[{"NID_BUTTON": number, "Q_BUTTON": event, "T_BUTTONEVENT": 0} for number, event in pairs])


@pytest.fixture
def etcs():
    etcs = ScriptedEtcs().start()
    etcs.step(showing())
    return etcs


@pytest.mark.stma(14965, 2842)
@pytest.mark.parametrize(
    "verdict", [showing(3), showing(white_lamp=Lamp.ON), showing(red_lamp=Lamp.EG), showing(blue_lamp=Lamp.HIDDEN)]
)
def test_one_change_sends_all_indicators_once(etcs, verdict):
    ((_, request),) = etcs.step(verdict)[DMI_1]
    assert [item["NID_INDICATOR"] for item in request["items"]] == list(range(1, 10))
    assert not etcs.run(2)[DMI_1]


@pytest.mark.stma(3259)
def test_one_change_sends_all_buttons(etcs):
    ((_, request),) = etcs.step(showing(buttons=(Button.ATTENTION,)))[DMI_1]
    assert [(item["NID_BUTTON"], item["M_BUT_ATTRIB"] >> 9) for item in request["items"]] == [(1, 0), (2, 1), (3, 0)]


@pytest.mark.stma(2713, 2787)
def test_the_gong_is_in_the_message_of_its_cab_signal(etcs):
    messages = etcs.step(showing(2)._replace(sounds=(Sound.GONG,)))[DMI_1]
    assert (contents(messages), sounds(messages)) == ([[15, 35, 46]], [(1, 1)])


@pytest.mark.stma(2713)
@pytest.mark.parametrize("service", Service)
def test_the_longest_message_fits_and_has_the_gong(service):
    etcs = ScriptedEtcs(dmi=DmiSettings(service, captions=ButtonCaptions(*["é" * 12] * 3))).start()
    verdict = showing(red_lamp=Lamp.VV, blue_lamp=Lamp.BD)
    messages = etcs.step(verdict._replace(sounds=tuple(reversed(Sound)), rembel=True))[DMI_1]
    assert contents(messages) == [[15, 35, 32, 46], [15, 46]]
    assert sounds(messages) == [(1, 1), (4, 2), (2, 1), (3, 1)]


@pytest.mark.stma(2790, 2791)
def test_the_rembel_is_started_once_and_dies_away(etcs):
    assert sounds(etcs.step(showing()._replace(rembel=True))[DMI_1]) == [(4, 2)]
    assert not etcs.run(2)[DMI_1]
    assert sounds(etcs.step(showing())[DMI_1]) == [(4, 0), (5, 1)]


@pytest.mark.stma(3250, 3279)
def test_objects_are_requested_from_hs_on():
    etcs = ScriptedEtcs().start("CS")
    assert not etcs.step(showing())[DMI_1]
    for order in (6, DA):
        assert contents(etcs.order(order)[DMI_1]) == [[15], [15, 35, 32]]


@pytest.mark.stma(3263, 3275)
def test_all_is_hidden_and_silenced_before_cs_is_reported(etcs):
    etcs.step(showing()._replace(rembel=True))
    last, report = etcs.order(CS)[DMI_1]
    assert (state_in(last), state_in(report), sounds([last])[0]) == (DA, CS, (4, 0))
    assert {item["M_IND_ATTRIB"] for item in last[1]["items"]} == {0}
    assert {item["M_BUT_ATTRIB"] for item in last[2]["items"]} == {0}


def test_a_new_connection_gets_all_objects_and_the_rembel_but_no_stale_stroke(etcs):
    ringing = showing()._replace(rembel=True)
    etcs.step(ringing)
    etcs.drop(DMI_1)
    etcs.step(ringing._replace(sounds=(Sound.GONG,)))
    etcs.verdict = ringing
    messages = etcs.run(1)[DMI_1]
    assert (contents(messages), sounds(messages)) == ([[1, 15], [15, 35, 32, 46]], [(4, 2)])


def test_only_the_active_channel_is_used(etcs):
    etcs.tell(DMI_1, events((1, PUSH)))
    etcs.say(CONTROL, packet(31, NID_DMICHANNEL=2))
    heard = etcs.run(1)
    assert (contents(heard[DMI_2]), heard[DMI_1]) == ([[1, 15], [15, 35, 32]], [])
    etcs.tell(DMI_1, events((2, PUSH)))
    assert not etcs.status.buttons_down
    assert contents(etcs.tell(CONTROL, packet(31, NID_DMICHANNEL=1))[DMI_1]) == [[15, 35, 32]]
    etcs.tell(CONTROL, packet(31, NID_DMICHANNEL=0))
    assert not {DMI_1, DMI_2} & set(etcs.step(showing(1)))


@pytest.mark.stma(14423)
def test_button_events():
    etcs = ScriptedEtcs(dmi=DmiSettings(buttons=ButtonIds(release=21, attention=22, bd=23))).start()
    status = etcs.status
    etcs.step(showing())
    etcs.tell(DMI_1, events((21, PUSH), (22, PUSH), (22, LET_GO), (23, LET_GO), (1, PUSH)))
    assert (status.buttons_down, status.buttons_pushed) == ({"release"}, {"release", "attention"})
    etcs.step()
    assert (status.buttons_down, status.buttons_pushed) == ({"release"}, set())
    etcs.tell(DMI_1, events((21, LET_GO), (23, PUSH)))
    assert status.buttons_down == {"bd"}


@pytest.mark.stma(14423)
@pytest.mark.parametrize("how", ["disconnection", "hiding", "CS"])
def test_a_button_does_not_stick_when_its_release_cannot_come(etcs, how):
    etcs.tell(DMI_1, events((3, PUSH)))
    if how == "disconnection":
        etcs.drop(DMI_1)
    elif how == "CS":
        etcs.order(CS)
    etcs.step(showing(buttons=()) if how == "hiding" else None)
    assert not etcs.status.buttons_down


def test_buttons_count_in_da_only():
    etcs = ScriptedEtcs().start("HS")
    etcs.tell(DMI_1, events((1, PUSH)))
    assert not etcs.status.buttons_down | etcs.status.buttons_pushed


def test_the_stm_tells_what_the_dmi_has(etcs):
    etcs.step(showing(2)._replace(rembel=True))
    assert etcs.stm.shown == (showing(2).display, True)
    etcs.drop(DMI_1)
    etcs.step()
    assert etcs.stm.shown is None
