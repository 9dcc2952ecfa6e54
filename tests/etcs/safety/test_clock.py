"""Clock synchronisation (SUBSET-056 7.4) with the limits of SUBSET-059 4.3.1.2."""

from itertools import pairwise

import pytest

from stm_atb.etcs.link import Disconnected
from stm_atb.etcs.safety import SafeStack, SafetySettings
from tests.etcs.safety.by_hand import PEER, SL0, SL4, THEIRS, Script, disconnects, flipped, sync

pytestmark = pytest.mark.stma(14417)


class Listener(Script):
    """A stack that hears a reference clock whose time is `offset_ms` ahead of its own."""

    def __init__(self, offset_ms=5_000_000, heard=17, **settings):
        super().__init__(SL4, synchronised=False, **settings)
        self.offset_ms, self.number, self.previous_ms = offset_ms, 0, 0
        self.hear(heard)

    def make(self, after_ms=500, off_ms=0):
        telegram = sync(self.number, self.previous_ms)
        self.number, self.previous_ms = self.number + 1, self.now_ms + after_ms + self.offset_ms + off_ms
        return telegram

    def hear(self, count=1, after_ms=500, off_ms=0):
        return [sent for _ in range(count) for sent in self.step(self.make(after_ms, off_ms), after_ms=after_ms)]

    def lose(self, after_ms=500):
        self.make(after_ms)
        self.step(after_ms=after_ms)

    def isolated_by(self):
        """The clause, or None."""
        fatal = [fault for fault in self.stack.take_faults() if fault.fatal]
        assert self.stack.ready is not bool(fatal)
        return fatal[0].rule.removeprefix("SUBSET-056 ") if fatal else None


@pytest.mark.parametrize("offset_ms", [0, -9000, 5_000_000, 2**31, 2**32 - 15_000])
def test_17_messages_give_the_reference_time(offset_ms):
    listener = Listener(offset_ms, heard=16)
    assert not listener.stack.ready
    listener.hear()
    assert listener.stack.ready
    listener.hear(130)
    assert listener.isolated_by() is None
    assert listener.stack.reference_ms(listener.now_ms) == (listener.now_ms + offset_ms) % 2**32


def test_the_offset_is_the_mean_of_the_last_16_pairs():
    listener, offsets = Listener(0), []
    listener.hear(off_ms=80)
    for _ in range(17):
        listener.hear()
        offsets.append(listener.stack.reference_ms(0))
    assert offsets == [5] * 16 + [0]


def test_the_time_of_arrival_is_the_buss_if_it_gives_one():
    listener = Listener(1000, heard=0)
    for _ in range(17):
        listener.step(listener.make()._replace(received_ms=listener.now_ms + 460), after_ms=500)
    assert listener.stack.reference_ms(0) == 1040


def test_a_lost_message_costs_two_pairs():
    listener = Listener(heard=8)
    listener.lose()
    listener.hear(9)
    assert not listener.stack.ready
    listener.hear()
    assert listener.stack.ready


def test_corrupted_and_repeated_messages_are_not_used():
    listener = Listener(0)
    for bit in range(200):
        telegram = listener.make()
        listener.step(flipped(telegram, bit), telegram, telegram, after_ms=500)
    assert listener.isolated_by() is None
    assert listener.stack.reference_ms(0) == 0


def test_messages_that_waited_in_a_buffer_only_delay_the_start():
    listener = Listener(0, heard=0)
    for _ in range(10):
        listener.previous_ms -= 5000
        listener.hear()
    listener.hear(15)
    assert not listener.stack.ready
    listener.hear(30)
    assert listener.isolated_by() is None
    assert listener.stack.reference_ms(0) == 0


def test_a_reference_clock_that_restarts_before_we_rely_on_it():
    listener = Listener(heard=12)
    listener.offset_ms, listener.number, listener.previous_ms = 77, 0, 0
    listener.hear(25)
    assert listener.stack.ready
    assert listener.stack.reference_ms(0) == 77


@pytest.mark.parametrize(("off_ms", "clause"), [(99, None), (-99, None), (100, "7.4.3.5"), (-100, "7.4.3.5")])
def test_one_message_far_off(off_ms, clause):
    listener = Listener()
    listener.hear(off_ms=off_ms)
    listener.hear()
    assert listener.isolated_by() == clause


def test_with_a_wider_limit_late_messages_neither_isolate_nor_move_the_clock():
    listener = Listener(0, max_sync_deviation_ms=3000)
    for _ in range(30):
        held_up = [listener.make(after_ms) for after_ms in (500, 1000, 1500)]
        listener.step(*held_up, after_ms=1500)
        listener.hear(3)
        assert listener.isolated_by() is None
        assert listener.stack.reference_ms(0) == 0
    listener.hear(8, off_ms=100)
    assert listener.isolated_by() == "7.4.1.6"


@pytest.mark.parametrize(("after_ms", "off_ms"), [(50, -50), (0, 10)])
def test_both_times_must_rise(after_ms, off_ms):
    listener = Listener()
    listener.hear(after_ms=after_ms, off_ms=off_ms)
    listener.hear()
    assert listener.isolated_by() == "7.4.3.3"


@pytest.mark.parametrize(("silence_ms", "clause"), [(3000, None), (3001, "7.4.1.6")])
def test_silence(silence_ms, clause):
    listener = Listener()
    listener.step(after_ms=silence_ms)
    assert listener.isolated_by() == clause


def test_messages_that_make_no_pair_do_not_resynchronise():
    listener = Listener()
    for _ in range(4):
        listener.lose()
        listener.hear()
    assert listener.isolated_by() == "7.4.1.6"


@pytest.mark.parametrize(("count", "clause"), [(18, None), (17, "7.4.3.6")])
def test_too_few_messages_in_30_s(count, clause):
    listener = Listener()
    listener.hear(count, after_ms=30_000 // count)
    listener.step(after_ms=50)
    assert listener.isolated_by() == clause


@pytest.mark.parametrize(("drift_ms", "clause"), [(30, None), (-30, None), (31, "7.4.3.7"), (-31, "7.4.3.7")])
def test_drift_in_30_s(drift_ms, clause):
    listener = Listener()
    listener.hear(60, off_ms=drift_ms)
    assert listener.isolated_by() == clause


def test_a_second_reference_clock_is_reported_and_not_used():
    listener = Listener(0)
    for number in range(20):
        listener.step(listener.make(), sync(number, 500 * number, sender=3), after_ms=500)
    assert set(listener.fault_ids()) == {"clock-second-source"}
    assert listener.stack.ready
    assert listener.stack.reference_ms(0) == 0


@pytest.mark.parametrize("level", [SL0, SL4])
def test_isolation_closes_every_connection_for_good(level):
    listener = Listener(0)
    listener.level = level
    listener.open(idle_ms=0)
    assert disconnects(listener.step(after_ms=3000)) == [(True, 0x22)]
    listener.stack.connect(PEER, level)
    assert listener.hear(20) == []
    assert [(type(seen), seen.final) for seen in listener.seen] == [(Disconnected, True)] * 2
    assert not listener.stack.ready


def ticks(stack, start_ms, end_ms, hand_back=lambda telegram, now_ms: []):
    sent, inbox = [], []
    for now_ms in range(start_ms, end_ms, 50):
        stack.receive(now_ms, inbox)
        telegrams = stack.flush(now_ms)
        sent += [(now_ms, telegram) for telegram in telegrams]
        inbox = [back for telegram in telegrams for back in hand_back(telegram, now_ms)]
    return sent


def reference_clock():
    return SafeStack(THEIRS, SafetySettings(), 1, reference_clock=True)


def test_the_reference_clock_tells_when_the_message_before_was_sent():
    assert ticks(reference_clock(), 7000, 7300) == [(7000, sync(0, 0)), (7100, sync(1, 7000)), (7200, sync(2, 7100))]


def test_the_reference_clock_slows_down_after_120_s():
    times = [now_ms for now_ms, _ in ticks(reference_clock(), 0, 123_000)]
    assert {(later > 120_000, later - earlier) for earlier, later in pairwise(times)} == {(False, 100), (True, 500)}


def test_the_reference_clock_tells_the_true_departure_and_skips_a_number_for_an_unknown_one():
    def hand_back(telegram, now_ms):
        return [] if now_ms == 100 else [telegram._replace(received_ms=now_ms + 23)]

    sent = ticks(reference_clock(), 0, 1250, hand_back)
    assert [telegram for _, telegram in sent] == [sync(0, 0), sync(1, 23), sync(3, 100), sync(4, 1123)]
