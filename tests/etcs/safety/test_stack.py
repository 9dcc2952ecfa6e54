"""Two stacks against each other."""

import pickle

from stm_atb.etcs.link import Connected, Disconnected, Peer, Received, SafetyLevel, Sap
from tools.fuzz.stack_pair import ETCS, FIVE, ODOMETER, STM, Pair

CONTROL = Peer(ETCS, Sap.STM_CONTROL)


def test_five_connections_stay_open_across_the_wrap_of_the_time():
    pair = Pair(etcs_start_ms=2**32 - 30_000).open(FIVE)
    pair.run(70_000)
    for sap in FIVE:
        pair.stm.stack.send(Peer(ETCS, sap), bytes([sap]))
    pair.etcs.stack.multicast(ODOMETER.sap, b"speed")
    pair.run(100)
    assert pair.etcs.seen == [Received(Peer(STM, sap), bytes([sap])) for sap in FIVE]
    assert pair.stm.seen == [Received(ODOMETER, b"speed")]
    assert pair.stm.fault_ids() == pair.etcs.fault_ids() == []


def test_a_cut_cable_is_noticed_at_both_ends_within_the_idle_timeout():
    pair = Pair().open(FIVE)
    pair.stm.wire = pair.etcs.wire = lambda _: []
    pair.run(1250)
    for end in (pair.stm, pair.etcs):
        assert [(type(seen), seen.final) for seen in end.seen] == [(Disconnected, False)] * 5


def test_an_stm_can_come_back_after_its_final_disconnect_and_a_restart():
    pair = Pair().open(FIVE)
    pair.stm.stack.disconnect(CONTROL, final=True)
    pair.run()
    assert [seen.final for seen in pair.etcs.seen] == [True]
    pair.start_stm(seed=2)
    pair.open(FIVE)


def test_a_request_that_meets_a_connection_still_open_fails_at_once_and_the_next_succeeds():
    pair = Pair().open({CONTROL.sap: SafetyLevel.SL4})
    pair.stm.wire = lambda _: []
    pair.stm.stack.disconnect(CONTROL, final=False)
    pair.run()
    pair.stm.wire = list
    for _ in range(2):
        pair.stm.stack.connect(CONTROL, SafetyLevel.SL4)
        pair.run(250)
    assert [type(seen) for seen in pair.stm.seen] == [Disconnected, Connected]


def test_a_pickled_stack_goes_on_as_the_original_does():
    pair = Pair().open(FIVE)
    stacks = pair.stm.stack, pickle.loads(pickle.dumps(pair.stm.stack))
    for stack in stacks:
        stack.disconnect(CONTROL, final=False)
        stack.connect(CONTROL, SafetyLevel.SL4)
    original, copy = (stack.flush(pair.t + 500) for stack in stacks)
    assert len(original) == 6
    assert original == copy
