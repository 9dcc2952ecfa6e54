"""SUBSET-035 chapter 7, and what the STM does with messages that it should not have got."""

from itertools import pairwise

import pytest

from stm_atb.core.verdict import Verdict
from stm_atb.etcs.link import Peer, SafetyLevel
from tests.etcs.scripted_etcs import (
    BIU,
    BRAKES,
    CONTROL,
    DA,
    DMI_1,
    DMI_2,
    FA,
    INPUTS,
    JRU,
    ODOMETER,
    PO,
    TIU,
    VERSION,
    ScriptedEtcs,
    addresses,
    mode,
    packet,
    raw_message,
    state_in,
)

pytestmark = pytest.mark.stma(14417, 2765)

VERSION_5 = packet(1, N_VERMAJOR=5, N_VERMINOR=0)


@pytest.mark.parametrize(("highest", "levels"), [(4, (4, 4, 2, 0, 0)), (2, (2, 2, 2, 0, 0)), (0, (0, 0, 0, 0, 0))])
def test_each_function_is_connected_at_its_address_and_safety_level(highest, levels):
    etcs = ScriptedEtcs(safety_level=SafetyLevel(highest), address=55)
    heard = etcs.run(1)
    peers = (CONTROL, BIU, TIU, JRU, DMI_1)
    assert etcs.stack.attempts == list(zip(peers, levels, strict=True))
    assert [heard[peer][0] for peer in peers] == [[VERSION, packet(15, NID_STMSTATE=PO)]] * 5
    assert etcs.stm.linked


@pytest.mark.parametrize(("channel", "sap"), [(1, 4), (2, 5), (3, 0), (4, 1)])
def test_functions_may_share_an_address_and_the_recorder_may_be_absent(channel, sap):
    etcs = ScriptedEtcs()
    places = dict.fromkeys(["TI", "BI", *(f"DMI_CHANNEL{number}" for number in range(1, 5))], (2, 2))
    etcs.greetings[CONTROL] = [VERSION, packet(31, NID_DMICHANNEL=channel), addresses(JD=(127, 3), **places)]
    etcs.run(1)
    assert [peer for peer, _ in etcs.stack.attempts] == [(2, 33), (2, 38), (2, 37), (2, sap)]


def test_nothing_is_opened_before_the_clock_is_synchronised():
    etcs = ScriptedEtcs()
    etcs.stack.ready = False
    etcs.run(60)
    assert not etcs.stack.attempts
    assert not etcs.stm.linked
    etcs.stack.ready = True
    etcs.run(0.5)
    assert etcs.stm.linked


def test_nothing_is_said_or_heeded_before_the_version_check():
    etcs = ScriptedEtcs()
    etcs.greetings[CONTROL] = [addresses(), packet(14, NID_STMSTATEORDER=FA)]
    assert len(etcs.run(2)[CONTROL]) == 1
    assert (etcs.status.stm_state, len(etcs.stack.attempts)) == ("PO", 1)
    etcs.tell(CONTROL, packet(1, N_VERMAJOR=4, N_VERMINOR=14))
    assert etcs.stm.linked


@pytest.mark.parametrize("major", [3, 5])
@pytest.mark.parametrize(("peer", "state"), [(CONTROL, "FA"), (BIU, "FA"), (TIU, "FA"), (JRU, "PO"), (DMI_1, "PO")])
def test_another_version_is_disconnected_for_good(peer, state, major):
    etcs = ScriptedEtcs()
    etcs.greetings[peer] = [packet(1, N_VERMAJOR=major, N_VERMINOR=0)]
    etcs.run(30)
    assert (etcs.closed, etcs.status.stm_state, etcs.fault_ids()) == ([(peer, True)], state, ["incompatible-version"])
    assert [attempt for attempt, _ in etcs.stack.attempts].count(peer) == 1


@pytest.mark.parametrize("announced", [True, False])
def test_the_packets_of_another_version_do_not_count_as_unknown_data(announced):
    etcs = ScriptedEtcs()
    etcs.greetings[JRU] = []
    etcs.run(1)
    if announced:
        etcs.say(JRU, VERSION_5)
    for _ in range(2):
        etcs.say_bytes(JRU, raw_message(199))
    etcs.run(1)
    assert (etcs.closed, etcs.status.stm_state, etcs.fault_ids()) == ([(JRU, True)], "PO", ["incompatible-version"])


def test_two_failed_attempts_are_followed_by_a_pause_of_ten_seconds():
    etcs = ScriptedEtcs(version_timeout_s=1)
    etcs.greetings[CONTROL] = []
    etcs.run(26)
    times = etcs.times_of(1)
    assert [(later - earlier) // 1000 for earlier, later in pairwise(times)] == [1, 11, 1, 11, 1]
    assert set(etcs.closed) == {(CONTROL, False)}
    assert etcs.fault_ids() == ["connection-failed"]


def test_an_attempt_that_hangs_is_made_again():
    etcs = ScriptedEtcs()
    node = etcs.nodes.pop(CONTROL.address)
    etcs.run(10)
    etcs.nodes[CONTROL.address] = node
    etcs.run(16)
    assert etcs.stm.linked


@pytest.mark.parametrize("peer", [CONTROL, TIU, DMI_1, JRU])
def test_a_lost_connection_is_opened_again_in_da(peer):
    etcs = ScriptedEtcs().start()
    etcs.drop(peer)
    assert etcs.run(0.25)[peer][0] == [VERSION, packet(15, NID_STMSTATE=DA)]
    etcs.run(5)
    assert (etcs.status.stm_state, etcs.fault_ids()) == ("DA", ["connection-lost"])


@pytest.mark.parametrize(("peer", "state"), [(CONTROL, "FA"), (BIU, "FA"), (TIU, "FA"), (JRU, "CS"), (DMI_1, "CS")])
def test_a_final_disconnection_is_final(peer, state):
    etcs = ScriptedEtcs().start("CS")
    etcs.drop(peer, final=True)
    assert not etcs.run(30)[peer]
    assert (etcs.status.stm_state, etcs.fault_ids()) == (state, ["connection-ended"])


def test_a_function_that_moved_is_followed():
    etcs = ScriptedEtcs().start("CS")
    etcs.greetings[CONTROL] = [VERSION, addresses(JD=(9, 1)), mode(6)]
    etcs.drop(CONTROL)
    etcs.run(1)
    assert etcs.closed == [(JRU, False)]
    assert etcs.stack.attempts[5:] == [(CONTROL, 4), (Peer(9, 2), 2)]


@pytest.mark.stma(3294)
def test_a_responsible_unit_does_without_its_tiu_for_a_short_time_only():
    etcs = ScriptedEtcs(tiu_outage_s=1)
    etcs.start().greetings[TIU] = []
    etcs.drop(TIU)
    etcs.run(1)
    assert etcs.status.stm_state == "DA"
    etcs.step()
    assert (etcs.status.stm_state, etcs.fault_ids()[-1]) == ("FA", "tiu-lost")


@pytest.mark.stma(14946)
@pytest.mark.parametrize(
    ("peer", "message"),
    [
        (CONTROL, raw_message(199)),
        (CONTROL, raw_message(14, "1001")),
        (CONTROL, raw_message(14, "0001")),
        (CONTROL, raw_message(14, "111")),
        (CONTROL, raw_message(5, "1010000")),
        (CONTROL, raw_message(31, "101")),
        (CONTROL, raw_message(176, "0" * 36 + "00" + f"{251:08b}")),
        (CONTROL, raw_message(176, "0" * 36 + "11" + f"{100:08b}")),
        (CONTROL, b""),
        (BIU, raw_message(136, "1110")),
        (BIU, raw_message(143, "0" * 16)),
        (TIU, raw_message(139, "1001101")),
        (DMI_1, raw_message(34, "00001")),
        (ODOMETER, raw_message(8, "0")),
    ],
)
def test_undefined_data_fails_the_stm_and_disconnects_stm_control(peer, message):
    etcs = ScriptedEtcs().start()
    etcs.say_bytes(peer, message)
    assert state_in(etcs.step()[CONTROL][-1]) == FA
    etcs.say_bytes(ODOMETER, message)
    etcs.run(20)
    assert (etcs.closed, etcs.fault_ids(), etcs.stm.linked) == ([(CONTROL, True)], ["unknown-data"], False)


@pytest.mark.stma(14946, 43144)
@pytest.mark.parametrize(
    ("peer", "message"),
    [
        (CONTROL, raw_message(200, "101")),
        (CONTROL, raw_message(45, "0" * 32 + "00000001" + "00101100")),
        (CONTROL, raw_message(47, "11")),
        (BIU, raw_message(136, "1011")),
        (TIU, raw_message(139, "1100101")),
    ],
    ids=["supplier packet", "STM-45", "BTM alarm", "reserved service brake status", "spare traction status"],
)
def test_data_that_the_unit_does_not_use_changes_nothing(peer, message):
    etcs, twin = ScriptedEtcs().start(), ScriptedEtcs().start()
    etcs.say_bytes(peer, message)
    assert etcs.run(2) == twin.run(2)
    assert (etcs.status, etcs.fault_ids()) == (twin.status, [])


@pytest.mark.stma(14946, 2679)
def test_an_unknown_brake_percentage_takes_the_configured_one_or_disconnects():
    unknown = BRAKES | {"M_BRAKE_PERCENTAGE_STM": 255}
    etcs = ScriptedEtcs(brake_percentage=65).start()
    assert etcs.status.train.brake_percentage == 135
    etcs.tell(CONTROL, unknown)
    assert (etcs.status.train.brake_percentage, etcs.status.stm_state) == (65, "DA")
    etcs = ScriptedEtcs().start()
    etcs.tell(CONTROL, unknown)
    assert (etcs.closed, etcs.status.stm_state) == ([(CONTROL, True)], "FA")
    assert "stm.brake_percentage" in etcs.stm.take_faults()[0].why


def test_messages_for_another_stm_are_not_acted_on():
    etcs = ScriptedEtcs().start()
    etcs.say(CONTROL, packet(14, NID_STMSTATEORDER=FA), nid_stm=9)
    etcs.say_bytes(CONTROL, b"\x09" + raw_message(199)[1:])
    etcs.tell(CONTROL, mode(13), nid_stm=255)
    assert (etcs.status.stm_state, etcs.status.mode, etcs.fault_ids()) == ("DA", "SN", ["misaddressed-message"])


@pytest.mark.parametrize(
    ("peer", "stray"),
    [
        (DMI_1, packet(14, NID_STMSTATEORDER=4)),
        (JRU, INPUTS | {"M_TICAB_STATUS": 2}),
        (TIU, packet(136, M_BIEB_STATUS=0, M_BISB_STATUS=0)),
        (ODOMETER, mode(5)),
        (CONTROL, packet(15, NID_STMSTATE=8)),
    ],
)
def test_a_function_cannot_speak_for_another(peer, stray):
    etcs, twin = ScriptedEtcs().start(), ScriptedEtcs().start()
    etcs.tell(peer, stray)
    assert (etcs.status, etcs.fault_ids()) == (twin.status, ["unexpected-packet"])


def test_faults_that_nobody_collects_do_not_pile_up():
    etcs = ScriptedEtcs().start()
    for nid_stm in range(2, 255):
        etcs.tell(CONTROL, mode(0), nid_stm=nid_stm)
    faults = etcs.stm.take_faults()
    assert (len(faults), faults[-1].why) == (64, "STM Control sent a message for STM 254")


def test_only_the_recorder_hears_of_a_quiet_unit():
    etcs = ScriptedEtcs().start("CS")
    etcs.step(Verdict())
    assert set(etcs.run(10)) == {JRU}
    assert DMI_2 not in dict(etcs.stack.attempts)
