"""The emergency brake command (SRS 3.8)."""

import pytest

from stm_atb.core.events import Fault
from stm_atb.core.verdict import Verdict
from tests.etcs.scripted_etcs import BIU, BRAKING, CONTROL, FA, RESPONSIBLE, ScriptedEtcs, find, packet, state_in

APPLY, RELEASE = packet(128, M_BIEB_CMD=1, M_BISB_CMD=3), packet(128, M_BIEB_CMD=2, M_BISB_CMD=3)
FATAL = Fault("broken", "it is broken", fatal=True)


def commands(heard):
    return find(128, heard[BIU])


@pytest.mark.stma(2205, 2208)
@pytest.mark.parametrize("feedback", [None, True], ids=["not wired", "confirmed"])
def test_command_and_release_go_out_once_in_their_own_cycle(feedback):
    etcs = ScriptedEtcs().start()
    etcs.feedback = feedback
    for _ in range(2):
        assert commands(etcs.step(BRAKING)) == [APPLY]
        assert commands(etcs.run(3)) == []
        assert commands(etcs.step(RESPONSIBLE)) == [RELEASE]
        assert commands(etcs.run(3)) == []
    assert etcs.fault_ids() == []


@pytest.mark.stma(2198, 3276)
@pytest.mark.parametrize("state", ["PO", "CO", "CS", "HS"])
def test_there_is_no_command_outside_da(state):
    etcs = ScriptedEtcs().start(state)
    etcs.step(BRAKING)
    assert etcs.times_of(128) == etcs.times_of(18) == []


@pytest.mark.stma(2206)
def test_an_unconfirmed_command_is_sent_again_at_400_ms_and_the_biu_is_disconnected_at_1_s():
    etcs = ScriptedEtcs().start()
    etcs.feedback = False
    etcs.run(2)
    etcs.step(BRAKING)
    began_ms = etcs.now_ms
    assert commands(etcs.run(0.95)) == [APPLY]
    assert (etcs.times_of(128)[-1] - began_ms, etcs.closed) == (400, [])
    heard = etcs.step()
    assert (etcs.closed, state_in(heard[CONTROL][-1]), commands(heard)) == ([(BIU, True)], FA, [])
    assert etcs.fault_ids() == ["eb-resent", "eb-not-confirmed"]


@pytest.mark.stma(2206)
@pytest.mark.parametrize(("after_s", "resent"), [(0.35, []), (0.4, [APPLY]), (0.95, [APPLY])])
def test_feedback_in_time_keeps_the_connection(after_s, resent):
    etcs = ScriptedEtcs().start()
    for _ in range(2):
        etcs.feedback = False
        etcs.step(BRAKING)
        assert commands(etcs.run(after_s)) == resent
        etcs.feedback = True
        assert commands(etcs.run(2)) == []
        etcs.step(RESPONSIBLE)
    assert (etcs.closed, etcs.status.stm_state) == ([], "DA")


@pytest.mark.stma(2206)
def test_a_brake_that_lets_go_by_itself_is_commanded_again():
    etcs = ScriptedEtcs().start()
    etcs.feedback = True
    etcs.step(BRAKING)
    etcs.run(5)
    etcs.feedback = False
    assert commands(etcs.run(0.4)) == [APPLY]
    etcs.run(0.6)
    assert etcs.closed == [(BIU, True)]


@pytest.mark.stma(2205)
def test_a_command_still_goes_out_in_the_cycle_of_a_failure():
    assert commands(ScriptedEtcs().start().step(BRAKING, [FATAL])) == [APPLY]


@pytest.mark.stma(2208)
@pytest.mark.parametrize("ordered", [True, False])
def test_a_failure_releases_nothing(ordered):
    etcs = ScriptedEtcs().start()
    etcs.step(BRAKING)
    etcs.verdict = Verdict()
    heard = etcs.order(FA) if ordered else etcs.step(faults=[FATAL])
    assert heard[BIU] == [[packet(15, NID_STMSTATE=FA)]]


@pytest.mark.stma(2205)
def test_a_responsible_unit_without_its_biu_fails_at_once():
    etcs = ScriptedEtcs().start()
    etcs.drop(BIU)
    assert state_in(etcs.step()[CONTROL][-1]) == FA
    assert etcs.fault_ids() == ["connection-lost", "biu-lost"]


def test_an_inactive_unit_in_da_connects_to_its_biu_again():
    etcs = ScriptedEtcs().start()
    etcs.step(Verdict())
    etcs.drop(BIU)
    etcs.run(1)
    assert commands(etcs.step(BRAKING)) == [APPLY]
