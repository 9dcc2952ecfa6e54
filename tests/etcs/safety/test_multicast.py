import pytest

from stm_atb.etcs.link import Peer, Received
from tests.etcs.safety.by_hand import MULTICAST_DATA, OURS, PREFIX, SL4, STARTUP, THEIRS, Script, flipped, le, multicast

pytestmark = pytest.mark.stma(14417)

ODOMETER = Peer(THEIRS, 39)
STT_MIN, STT_MAX = 10 - 100, 10 + 500 + 350 + 200 + 100


def startup(sequence=0):
    return multicast(STARTUP, sequence, PREFIX + le(500) + le(10), 39)


def listener(*first, **options):
    script = Script(SL4, **options)
    script.stack.subscribe(ODOMETER)
    script.step(*first)
    return script


def data(script, sequence, age_ms=50, sender=THEIRS):
    return multicast(MULTICAST_DATA, sequence, bytes([sequence % 256]) + le(script.now_ms + 50 - age_ms), 39, sender)


def test_a_sender_starts_at_0_with_a_startup_and_repeats_it_within_a_second():
    stack, sent = Script(SL4).stack, []
    stack.multicast(39, b"speed")
    for now_ms in range(1000, 3000, 50):
        sent += [(now_ms, telegram) for telegram in stack.flush(now_ms) if telegram.sap == 39]
    times = PREFIX + le(350) + le(0)
    assert sent == [
        (1000, multicast(STARTUP, 0, times, 39, OURS)),
        (1000, multicast(MULTICAST_DATA, 1, b"speed" + le(1000), 39, OURS)),
        (1900, multicast(STARTUP, 2, times, 39, OURS)),
        (2800, multicast(STARTUP, 3, times, 39, OURS)),
    ]


def test_a_sender_stops_rather_than_wrap():
    stack = Script(SL4).stack
    stack.multicast(39, b"speed")
    stack._senders[39].sequence = 2**32 - 1
    assert [telegram.data[4:8] for telegram in stack.flush(0) if telegram.sap == 39] == [b"\xff" * 4]


def test_nothing_is_delivered_before_a_startup():
    script = listener()
    script.step(data(script, 7), startup(8), data(script, 9))
    assert script.seen == [Received(ODOMETER, b"\x09")]


def test_nothing_is_sent_or_delivered_without_the_reference_time():
    script = listener(startup(), synchronised=False)
    script.step(data(script, 1))
    script.stack.multicast(39, b"speed")
    assert script.seen == script.stack.flush(script.now_ms) == []


def test_copies_and_older_telegrams_are_dropped_in_silence():
    script = listener(startup())
    script.step(*(data(script, sequence) for sequence in (1, 1, 3, 2, 3, 4, 1)))
    assert script.messages() == [b"\1", b"\3", b"\4"]
    assert script.fault_ids() == []


def test_two_lost_in_a_row_are_reported():
    script = listener(startup())
    script.step(data(script, 3))
    assert script.messages() == [b"\3"]
    assert script.fault_ids() == ["multicast-lost"]


def test_a_corrupted_or_truncated_telegram_does_not_block_its_second_copy():
    script = listener(startup())
    good = data(script, 1)
    bad = [flipped(good, bit) for bit in range(8 * len(good.data))]
    bad += [good._replace(data=good.data[:size]) for size in range(len(good.data))]
    script.step(*bad)
    assert script.seen == []
    assert script.fault_ids() == ["multicast-refused"]
    script.step(good)
    assert script.messages() == [b"\1"]


def test_another_senders_telegram_is_not_delivered_under_any_address():
    script = listener(startup())
    other = data(script, 1, sender=3)
    script.step(other, other._replace(sender=THEIRS))
    assert script.seen == []


@pytest.mark.parametrize(
    ("age_ms", "faults"),
    [(STT_MIN, ["multicast-too-young"]), (STT_MIN + 1, []), (STT_MAX - 1, []), (STT_MAX, ["multicast-too-old"])],
)
def test_a_telegram_of_the_wrong_age_is_dropped_and_the_next_is_taken(age_ms, faults):
    script = listener(startup())
    script.step(data(script, 1, age_ms), data(script, 2))
    assert script.messages() == [b"\1", b"\2"][len(faults) :]
    assert script.fault_ids() == faults
