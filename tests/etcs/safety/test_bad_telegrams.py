"""No bad telegram is acted on, and each gets the reaction of SUBSET-057 5.2.5.7 or SUBSET-056 7.8."""

import pickle
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stm_atb.etcs.link import Disconnected, Peer, Telegram
from tests.etcs.safety.by_hand import (
    CONFIRM,
    DATA,
    DISCONNECT,
    IDLE,
    LEVELS,
    OURS,
    PEER,
    READY,
    REQUEST,
    SAP,
    SL0,
    SL2,
    SL4,
    THEIRS,
    Script,
    addressed,
    disconnects,
    flipped,
    le,
)
from tools.fuzz.safety import fuzz_pair

pytestmark = pytest.mark.stma(14417)

every_level = pytest.mark.parametrize("level", LEVELS)
safe_levels = pytest.mark.parametrize("level", [SL2, SL4])
FIRST_BAD, SECOND_BAD, TOO_YOUNG, TOO_OLD = (False, 0x06), (True, 0x07), (False, 0x25), (False, 0x26)


def refuses(script, *telegrams, reaction=FIRST_BAD):
    """Also the good telegram that follows is not delivered, since the connection has ended."""
    assert disconnects(script.step(*telegrams, script.stamped(DATA, b"next"))) == [reaction]
    assert [(type(seen), seen.final) for seen in script.seen] == [(Disconnected, reaction[0])]
    assert len(script.fault_ids()) >= 1


def copies(script, count):
    frozen = pickle.dumps(script)
    return ((number, pickle.loads(frozen)) for number in range(count))


@safe_levels
def test_corrupted_in_any_bit(level):
    opened = Script(level).open()
    telegram = opened.stamped(DATA, b"brake")
    for bit, script in copies(opened, 8 * len(telegram.data)):
        refuses(script, flipped(telegram, bit))


@safe_levels
def test_a_corrupted_disconnect_is_not_final(level):
    script = Script(level).open()
    refuses(script, flipped(script.next(DISCONNECT, b"\1\x40"), 16))


@safe_levels
def test_truncated_anywhere_or_too_long(level):
    opened = Script(level).open()
    telegram = opened.stamped(DATA, b"brake")
    for size, script in copies(opened, len(telegram.data)):
        refuses(script, telegram._replace(data=telegram.data[:size]))
    refuses(opened, telegram._replace(data=telegram.data + bytes(240)))


@pytest.mark.parametrize("size", range(6))
def test_truncated_at_sl0_below_its_least_size(size):
    script = Script(SL0).open()
    telegram = script.stamped(DATA, b"brake")
    refuses(script, telegram._replace(data=telegram.data[:size]))


@every_level
def test_repeated(level):
    script = Script(level).open()
    telegram = script.stamped(DATA, b"once")
    script.step(telegram)
    assert script.messages() == [b"once"]
    script.seen.clear()
    refuses(script, telegram)


@every_level
def test_lost(level):
    script = Script(level).open()
    script.next(IDLE)
    refuses(script)


@safe_levels
@pytest.mark.parametrize("count", [2**8, 2**16, 2**24])
def test_so_many_lost_that_the_low_byte_fits_again(level, count):
    script = Script(level).open()
    script.sequence += count
    refuses(script)


@every_level
def test_reordered(level):
    script = Script(level).open()
    first, second = script.stamped(DATA, b"first"), script.stamped(DATA, b"second")
    refuses(script, second, first)


@safe_levels
@pytest.mark.parametrize("meant", [{"sender": 3}, {"receiver": 72}, {"sap": 38}, {"sender": OURS, "receiver": THEIRS}])
def test_misaddressed_by_the_bus(level, meant):
    script = Script(level).open()
    data = addressed(level, DATA, script.sequence + 1, b"other" + le(script.now_ms), **meant).data
    refuses(script, Telegram(THEIRS, OURS, SAP, data))


@every_level
@pytest.mark.parametrize(("route", "faults"), [({"receiver": 72}, 0), ({"sender": 3}, 1), ({"sap": 38}, 1)])
def test_a_telegram_of_another_connection_leaves_this_one_alone(level, route, faults):
    script = Script(level).open()
    assert script.step(addressed(level, DATA, script.sequence + 1, b"other" + le(script.now_ms), **route)) == []
    assert script.fault_ids() == ["telegram-refused"] * faults
    script.step(script.stamped(DATA, b"ours"))
    assert script.messages() == [b"ours"]


@pytest.mark.parametrize(("level", "other"), [(a, b) for a in LEVELS for b in LEVELS if a != b])
def test_another_safety_level(level, other):
    script = Script(level).open()
    refuses(script, addressed(other, DATA, script.sequence + 1, b"other" + le(script.now_ms)))


@every_level
@pytest.mark.parametrize("command", [0x01, 0x07, 0x08, 0x0A, 0x0B, 0x0C, 0x0D])
def test_a_reserved_command(level, command):
    script = Script(level).open()
    refuses(script, script.stamped(command))


@safe_levels
def test_a_corrupted_confirm_or_request_opens_nothing(level):
    master = Script(level)
    master.get_request()
    refuses(master, flipped(master.first(CONFIRM), 50))
    script = Script(level)
    script.stack.listen(SAP, level)
    assert script.step(flipped(script.first(REQUEST), 50)) == script.seen == []


# The peer announces 20 ms static and 170 ms dynamic. Ours are 0 and 350, the bus's 0 and 200, and LCI is 100.
STT_MIN, STT_MAX = 20 - 100, 20 + 170 + 350 + 200 + 100


@every_level
@pytest.mark.parametrize("now_ms", [10_000, 2**32 - 200])
def test_the_age_lies_strictly_between_its_limits(level, now_ms):
    script = Script(level, now_ms=now_ms).open()
    script.step(script.stamped(DATA, b"young", STT_MIN + 1), script.stamped(DATA, b"old", STT_MAX - 1))
    assert script.messages() == [b"young", b"old"]
    for age_ms, reaction in ((STT_MIN, TOO_YOUNG), (STT_MAX, TOO_OLD)):
        script = Script(level, now_ms=now_ms).open()
        refuses(script, script.stamped(DATA, b"late", age_ms), reaction=reaction)


def test_every_term_counts_in_the_age_limits():
    terms = {"static_transfer_ms": 300, "bus_static_transfer_ms": 4, "dynamic_transfer_ms": 50}
    terms |= {"bus_dynamic_transfer_ms": 6, "clock_inaccuracy_ms": 10}
    for age_ms, accepted in ((0, False), (1, True), (1075, True), (1076, False)):
        script = Script(SL4, **terms).link_up(static_ms=-294, dynamic_ms=1000)
        assert (disconnects(script.step(script.stamped(READY, age_ms=age_ms))) == []) is accepted


def test_a_wait_in_the_receivers_queue_counts_as_age():
    script = Script(SL4).open()
    telegram = script.stamped(DATA, b"late")._replace(received_ms=script.now_ms + 10)
    assert disconnects(script.step(telegram, after_ms=STT_MAX)) == [TOO_OLD]


@pytest.mark.parametrize(
    ("level", "pause_ms", "reaction"),
    [
        (SL2, 5999, SECOND_BAD),
        (SL2, 6000, FIRST_BAD),
        (SL4, 1999, SECOND_BAD),
        (SL4, 2000, FIRST_BAD),
        (SL0, 1000, FIRST_BAD),
    ],
)
def test_a_second_bad_telegram_soon_after_the_first_is_final(level, pause_ms, reaction):
    script = Script(level, second_error_sl4_ms=2000).open(idle_ms=0)
    refuses(script, flipped(script.next(IDLE), 0))
    first_ms = script.now_ms
    script.open(idle_ms=0).now_ms = first_ms + pause_ms - 50
    refuses(script, flipped(script.next(IDLE), 0), reaction=reaction)
    script.stack.connect(PEER, level)
    assert len(script.step()) == (reaction is FIRST_BAD)


def test_two_bad_requests_silence_a_slave():
    script = Script(SL2)
    script.stack.listen(SAP, SL2)
    for request in (flipped(script.first(REQUEST), 50), flipped(script.first(REQUEST), 51), script.first(REQUEST)):
        assert script.step(request) == []


def test_a_babbling_bus_gives_a_bounded_number_of_faults():
    script = Script(SL4).open()
    script.step(*[Telegram(3, OURS, SAP, b"??")] * 1000)
    assert script.fault_ids() == ["telegram-refused"]
    script.step(*(Telegram(sender, OURS, sap, b"??") for sender in range(3, 60) for sap in range(64)))
    assert len(script.fault_ids()) == 64
    assert script.seen == []


@given(
    st.sampled_from([SL2, SL4]),
    st.lists(st.tuples(st.sampled_from([OURS, 127]), st.sampled_from([32, SAP, 39]), st.binary(max_size=250))),
)
def test_random_bytes_are_never_delivered(level, noise):
    script = Script(level).open()
    script.stack.subscribe(Peer(THEIRS, 39))
    script.step(*(Telegram(THEIRS, *parts) for parts in noise))
    assert script.messages() == []


def test_the_fuzzers_first_rounds():
    counts = [fuzz_pair(Random(seed)) for seed in range(25)]
    assert (
        sum(count["messages delivered"] for count in counts) > sum(count["telegrams harmed"] for count in counts) > 300
    )
