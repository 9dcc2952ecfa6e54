"""SUBSET-035 chapters 8 to 10 on the STM's side. `ScriptedEtcs` also checks STM-15 and the size of every message."""

import pickle

import pytest

from stm_atb.core.events import Fault
from stm_atb.core.verdict import Verdict
from tests.etcs.scripted_etcs import (
    ADDITIONAL,
    BIU,
    BRAKES,
    BRAKING,
    CO,
    CONDITIONAL_CS,
    CONTROL,
    CS,
    DA,
    DE,
    DMI_1,
    FA,
    HS,
    JRU,
    ODOMETER,
    ODOMETER_PARAMETERS,
    PO,
    RESPONSIBLE,
    TIU,
    TRAIN,
    VERSION,
    ScriptedEtcs,
    addresses,
    find,
    mode,
    numbers,
    odometry,
    packet,
    state_in,
)

pytestmark = pytest.mark.stma(14417)

CODES = {"PO": PO, "CO": CO, "DE": DE, "CS": CS, "HS": HS, "DA": DA, "FA": FA}
ORDERS = (CO, DE, CS, CONDITIONAL_CS, HS, DA, FA)
# SUBSET-035 9.2.1.1, with a column for each of ORDERS. An order for the present state changes nothing.
TRANSITIONS = {
    "PO": "CO FA FA FA FA FA FA",
    "CO": "CO DE CS FA FA FA FA",
    "DE": "FA DE CS FA FA FA FA",
    "CS": "FA FA CS CS HS DA FA",
    "HS": "FA FA CS FA HS DA FA",
    "DA": "FA FA CS CS FA DA FA",
    "FA": "FA FA FA FA FA FA FA",
}
START, STOP = packet(184, M_DATAENTRYFLAG=1), packet(184, M_DATAENTRYFLAG=0)


def requests(heard):
    return [one["NID_STMSTATEREQUEST"] for one in find(13, heard[CONTROL])]


def brake_commands(heard):
    return [one["M_BIEB_CMD"] for one in find(128, heard[BIU])]


@pytest.mark.stma(2179)
@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("state", TRANSITIONS)
def test_each_order_in_each_state_is_answered_in_the_same_cycle(state, order):
    etcs, expected = ScriptedEtcs().start(state), TRANSITIONS[state].split()[ORDERS.index(order)]
    etcs.stm.take_causes()
    heard = etcs.order(order)
    assert etcs.status.stm_state == expected
    for peer in (CONTROL, BIU, TIU, DMI_1, JRU) if expected != state else (CONTROL,):
        assert state_in(heard[peer][-1]) == CODES[expected]
    assert [cause.value for cause in etcs.stm.take_causes()] == [expected] * (expected != state)
    assert ("illegal-order" in etcs.fault_ids()) == (expected == "FA" and order != FA and state != "FA")


def test_the_data_need_precedes_the_request_for_co():
    assert ScriptedEtcs().run(1)[CONTROL] == [
        [VERSION, packet(15, NID_STMSTATE=PO)],
        [packet(15, NID_STMSTATE=PO), packet(181, Q_DATAENTRY=0), packet(13, NID_STMSTATEREQUEST=CO)],
    ]


@pytest.mark.parametrize(("first", "last"), [(addresses(), mode(6)), (mode(6), addresses())])
def test_co_is_requested_only_with_the_addresses_and_the_etcs_status(first, last):
    etcs = ScriptedEtcs()
    etcs.greetings[CONTROL] = [VERSION, first]
    assert requests(etcs.run(1)) == []
    assert requests(etcs.tell(CONTROL, last)) == [CO]


@pytest.mark.stma(2679)
@pytest.mark.parametrize("late", [8, 9, 136, 139, 143, 175, 176, 177])
def test_cs_is_requested_once_all_configuration_data_is_there(late):
    etcs = ScriptedEtcs()
    data = [(ODOMETER, one) for one in (VERSION, ODOMETER_PARAMETERS, odometry(0))]
    data += [(CONTROL, one) for one in (TRAIN, BRAKES, ADDITIONAL)]
    for peer in (BIU, TIU):
        data += [(peer, one) for one in etcs.greetings[peer][1:]]
        etcs.greetings[peer] = [VERSION]
    etcs.run(0.5)
    etcs.order(CO)
    data.sort(key=lambda row: row[1]["NID_PACKET"] == late)
    assert [requests(etcs.tell(*row)) for row in data] == [[]] * (len(data) - 1) + [[CS]]
    assert requests(etcs.run(1)) == []


@pytest.mark.parametrize(("code", "expected"), [(5, [CS]), (11, [CS]), (0, []), (13, [])], ids=["SL", "NL", "FS", "SN"])
def test_sleeping_and_non_leading_need_no_train_data(code, expected):
    assert requests(ScriptedEtcs().start("CO").tell(CONTROL, mode(code))) == expected


def test_the_first_data_entry_ends_once_cs_is_reported():
    etcs = ScriptedEtcs().start("CO")
    heard = etcs.tell(CONTROL, START, TRAIN, BRAKES, ADDITIONAL)
    assert requests(heard) == [CS]
    assert not find(179, heard[CONTROL])
    assert find(179, etcs.order(CS)[CONTROL]) == [packet(179, Q_FOLLOWING=0, items=[])]


def test_an_aborted_data_entry_gets_no_answer():
    etcs = ScriptedEtcs().start("CO")
    etcs.tell(CONTROL, START, TRAIN, BRAKES, ADDITIONAL)
    etcs.tell(CONTROL, STOP)
    etcs.order(CS)
    assert etcs.times_of(179) == []


def test_in_de_cs_is_requested_after_the_data_entry():
    etcs = ScriptedEtcs().start("DE")
    heard = etcs.tell(CONTROL, START, TRAIN, BRAKES, ADDITIONAL)
    assert [numbers(packets) for packets in heard[CONTROL]] == [[15, 179]]
    assert requests(etcs.tell(CONTROL, STOP)) == [CS]


@pytest.mark.parametrize("state", ["CS", "HS", "DA"])
def test_data_entry_and_data_view_get_empty_answers(state):
    etcs = ScriptedEtcs().start(state)
    assert not etcs.tell(CONTROL, TRAIN)[CONTROL]
    assert not etcs.tell(CONTROL, START)[CONTROL]
    assert find(179, etcs.tell(CONTROL, TRAIN)[CONTROL]) == [packet(179, Q_FOLLOWING=0, items=[])]
    etcs.tell(CONTROL, STOP)
    assert not etcs.tell(CONTROL, TRAIN)[CONTROL]
    for _ in range(100):
        etcs.say(CONTROL, packet(182))
    assert find(183, etcs.run(1)[CONTROL]) == [packet(183, Q_FOLLOWING=0, items=[])]


@pytest.mark.stma(2180)
def test_max_speed_follows_each_report_of_hs_and_each_change():
    etcs = ScriptedEtcs().start("CS")
    assert not etcs.step(Verdict(stm_max_speed_kmh=140))[CONTROL]
    for _ in range(2):
        report = packet(15, NID_STMSTATE=HS)
        assert etcs.order(HS)[CONTROL] == [[report], [report, packet(16, V_STMMAX=28)]]
        assert not etcs.run(1)[CONTROL]
        etcs.order(CS)
    etcs.order(HS)
    assert find(16, etcs.step(Verdict(stm_max_speed_kmh=99))[CONTROL]) == [packet(16, V_STMMAX=19)]
    etcs.drop(CONTROL)
    assert find(16, etcs.run(1)[CONTROL]) == [packet(16, V_STMMAX=19)]


def test_an_intervention_is_reported_as_a_national_trip_each_second():
    etcs = ScriptedEtcs().start()
    etcs.step(BRAKING)
    began_ms = etcs.now_ms
    etcs.run(3)
    etcs.step(RESPONSIBLE)
    etcs.run(3)
    assert [at_ms - began_ms for at_ms in etcs.times_of(18)] == [0, 1000, 2000, 3000]


@pytest.mark.stma(2179, 2208)
@pytest.mark.parametrize("ending", ["release", "trip mode", "unconditional order"])
def test_a_conditional_cs_order_waits_for_the_end_of_the_trip(ending):
    etcs = ScriptedEtcs().start()
    etcs.step(BRAKING)
    assert find(18, etcs.order(CONDITIONAL_CS)[CONTROL])
    heard = etcs.run(12)
    assert (etcs.status.stm_state, len(find(18, heard[CONTROL])), brake_commands(heard)) == ("DA", 12, [])
    if ending == "release":
        heard = etcs.step(RESPONSIBLE)
    else:
        heard = etcs.tell(CONTROL, mode(7)) if ending == "trip mode" else etcs.order(CS)
    release = packet(128, M_BIEB_CMD=2, M_BISB_CMD=3)
    assert heard[BIU] == [[packet(15, NID_STMSTATE=DA), release], [packet(15, NID_STMSTATE=CS)]]
    assert not etcs.run(2)[CONTROL]


def test_a_new_order_for_da_takes_back_a_conditional_order():
    etcs = ScriptedEtcs().start()
    etcs.step(BRAKING)
    etcs.order(CONDITIONAL_CS)
    etcs.order(DA)
    etcs.step(RESPONSIBLE)
    assert etcs.status.stm_state == "DA"


def test_after_its_report_of_fa_the_stm_is_silent():
    etcs = ScriptedEtcs().start()
    heard = etcs.step(faults=[Fault("broken", "it is broken", "STMA-3291", fatal=True)])
    assert {peer: packets[-1] for peer, packets in heard.items()} == {
        peer: [packet(15, NID_STMSTATE=FA)] for peer in (CONTROL, BIU, TIU, DMI_1, JRU)
    }
    assert etcs.stm.take_causes()[-1] == ("stm_state", "FA", "it is broken", "STMA-3291")
    sent = etcs.bytes_sent
    etcs.step(BRAKING._replace(rembel=True))
    etcs.tell(CONTROL, packet(182))
    for peer in (CONTROL, BIU):
        etcs.drop(peer)
    etcs.run(30)
    assert etcs.bytes_sent == sent


def test_fa_is_reported_after_a_reconnection_if_it_could_not_be_before():
    etcs = ScriptedEtcs().start()
    etcs.drop(CONTROL)
    etcs.step(faults=[Fault("broken", "it is broken", fatal=True)])
    assert etcs.run(1)[CONTROL] == [[VERSION, packet(15, NID_STMSTATE=FA)]]


def test_a_copy_goes_on_as_the_original():
    etcs = ScriptedEtcs().start()
    etcs.step(BRAKING)
    copy = pickle.loads(pickle.dumps(etcs))
    for one in (etcs, copy):
        one.drop(DMI_1)
        one.run(2)
        one.order(CS)
    assert copy.log == etcs.log
    assert copy.status == etcs.status
