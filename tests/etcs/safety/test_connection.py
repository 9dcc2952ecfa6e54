"""Set-up, timers and disconnects of one connection, against a peer that is scripted byte by byte."""

import pytest

from stm_atb.core.errors import InputError
from stm_atb.etcs.link import Connected, Disconnected
from stm_atb.etcs.safety import SafetySettings
from tests.etcs.safety.by_hand import (
    ACK,
    AUTHENTICATION,
    CONFIRM,
    DATA,
    DISCONNECT,
    IDLE,
    LEVELS,
    PEER,
    READY,
    REQUEST,
    RUN,
    SAP,
    SL0,
    SL2,
    SL4,
    Script,
    connect_body,
    disconnects,
    le,
)

pytestmark = pytest.mark.stma(14417)

every_level = pytest.mark.parametrize("level", LEVELS)
safe_levels = pytest.mark.parametrize("level", [SL2, SL4])
OWN_TERMS = {"idle_ms": 1200, "dynamic_ms": 350, "static_ms": 0}


def slave(level, offered=SL4, **options):
    script = Script(level, random=0x01234567, **options)
    script.stack.listen(SAP, offered)
    return script


@pytest.mark.parametrize(("level", "size", "number"), [(SL4, 29, 0x89ABCDF0), (SL2, 27, 0x89ABCDF1), (SL0, 23, None)])
def test_the_master_opens_a_connection(level, size, number):
    script = Script(level)
    request = script.get_request()
    assert request == script.from_stack(REQUEST, 0, connect_body(script.its_random, **OWN_TERMS))
    assert len(request.data) == size
    answers, count = script.step(script.first(CONFIRM, dual=1)), 1
    if number:
        assert answers == [script.from_stack(AUTHENTICATION, 1, le(number))]
        answers, count = script.step(script.answer(ACK)), 2
    script.stack.send(PEER, b"too early")
    assert answers == script.step() == script.seen == []
    assert script.step(script.stamped(READY)) == [script.from_stack(RUN, count, le(script.now_ms))]
    assert script.seen == [Connected(PEER)]
    script.stack.send(PEER, b"hello")
    assert script.step() == [script.from_stack(DATA, count + 1, b"hello" + le(script.now_ms))]


@pytest.mark.parametrize(("level", "number"), [(SL4, 0x01234568), (SL2, 0x01234569), (SL0, None)])
def test_the_slave_accepts_a_connection_at_the_masters_level(level, number):
    script = slave(level)
    confirm, *answers = script.step(script.first(REQUEST))
    assert script.learn(confirm) == script.from_stack(CONFIRM, 0, connect_body(script.its_random, **OWN_TERMS))
    if number:
        ack, *answers = script.step(script.answer(AUTHENTICATION))
        assert ack == script.from_stack(ACK, 1, le(number))
    assert answers == [script.from_stack(READY, 2 if number else 1, le(script.now_ms))]
    assert script.seen == []
    script.step(script.stamped(RUN), script.stamped(DATA, b"hello"))
    assert script.seen[0] == Connected(PEER)
    assert script.messages() == [b"hello"]


def test_a_slave_does_not_rise_above_its_own_level():
    script = slave(SL4, offered=SL2)
    assert script.step(script.first(REQUEST)) == []
    assert script.fault_ids() == ["telegram-refused"]


def test_each_connection_has_a_random_number_of_its_own():
    script, numbers = Script(SL4), set()
    for _ in range(5):
        script.open().stack.disconnect(PEER, final=False)
        script.step()
        numbers.add(script.its_random)
    assert len(numbers) == 5


@every_level
@pytest.mark.parametrize("random", [0x000000F0, 0x00FFFFF0, 0xFFFFFFF0, 0xFFFFFFFF])
def test_sequence_numbers_carry_and_wrap(level, random):
    script = Script(level, random).open()
    for count in range(20):
        script.step(script.stamped(DATA, bytes([count])))
    assert script.messages() == [bytes([count]) for count in range(20)]


@safe_levels
@pytest.mark.parametrize("step", [0, 3, -1])
def test_a_wrong_authentication_is_final(level, step):
    master = Script(level)
    master.get_request()
    master.step(master.first(CONFIRM))
    assert disconnects(master.step(master.next(ACK, le(master.its_random + step)))) == [(True, 0x03)]
    script = slave(level)
    script.learn(*script.step(script.first(REQUEST)))
    assert disconnects(script.step(script.next(AUTHENTICATION, le(script.its_random + step)))) == [(True, 0x03)]
    assert script.step(script.first(REQUEST)) == []


@safe_levels
@pytest.mark.parametrize(("command", "body"), [(IDLE, b""), (DATA, bytes(9)), (AUTHENTICATION, bytes(4))])
def test_another_telegram_in_the_place_of_the_ack_is_final(level, command, body):
    script = Script(level)
    script.get_request()
    script.step(script.first(CONFIRM))
    assert disconnects(script.step(script.next(command, body))) == [(True, 0x03)]
    assert [(type(seen), seen.final) for seen in script.seen] == [(Disconnected, True)]


@every_level
def test_no_confirm_in_5_s_allows_another_attempt(level):
    script = Script(level)
    script.get_request()
    assert script.until_disconnect() == (5000, (False, 0x02))
    script.open()


@safe_levels
def test_no_authentication_in_5_s_is_final(level):
    master = Script(level)
    master.get_request()
    master.step(master.first(CONFIRM))
    script = slave(level)
    script.step(script.first(REQUEST))
    assert master.until_disconnect() == script.until_disconnect() == (5000, (True, 0x03))


@pytest.mark.parametrize(("level", "idles"), [(SL0, 2), (SL2, 0), (SL4, 0)])
def test_only_sl0_sends_idles_while_it_waits_for_the_confirm(level, idles):
    script = Script(level)
    script.get_request()
    sent = [telegram for _ in range(20) for telegram in script.step()]
    assert sent == [script.from_stack(IDLE, 1 + count) for count in range(idles)]


def test_no_ready_to_run_or_run_in_10_s():
    assert Script(SL4).link_up().until_disconnect(keep_alive=True) == (10_000, (False, 0x23))
    script = slave(SL0)
    script.step(script.first(REQUEST))
    assert script.until_disconnect(keep_alive=True) == (10_000, (False, 0x24))


def test_no_connection_without_the_reference_time():
    master = Script(SL4, synchronised=False)
    master.stack.connect(PEER, SL4)
    assert master.step() == master.step() == []
    assert [(type(seen), seen.final) for seen in master.seen] == [(Disconnected, False)]
    script = slave(SL0, synchronised=False)
    assert disconnects(script.step(script.first(REQUEST))) == [(False, 0x21)]


@every_level
def test_data_before_ready_to_run_is_not_delivered(level):
    script = Script(level).link_up()
    assert disconnects(script.step(script.stamped(DATA, b"early"))) == [(False, 0x3F)]
    assert script.messages() == []


@every_level
@pytest.mark.parametrize("timeout_ms", [100, 500, 65500])
def test_silence_for_as_long_as_the_peer_announced_disconnects(level, timeout_ms):
    script = Script(level).open(idle_ms=timeout_ms)
    assert disconnects(script.step(script.next(IDLE), after_ms=timeout_ms - 50)) == []
    assert script.until_disconnect() == (timeout_ms, (False, 0x05))
    assert script.fault_ids() == ["link-idle-timeout"]


def test_an_idle_timeout_of_0_is_none():
    script = Script(SL4).open(idle_ms=0)
    assert disconnects(script.step(after_ms=1_000_000)) == script.seen == []


@every_level
def test_idles_fill_the_pauses_between_data(level):
    script, sent = Script(level).open(), []
    for t in range(50, 1550, 50):
        if t == 600:
            script.stack.send(PEER, b"x")
        sent += [(t, telegram.data[1] & 0x3F) for telegram in script.step()]
    assert sent == [(400, IDLE), (600, DATA), (1000, IDLE), (1400, IDLE)]


@every_level
@pytest.mark.parametrize("command", [REQUEST, CONFIRM])
def test_a_connect_telegram_on_an_open_connection(level, command):
    script = Script(level).open()
    assert disconnects(script.step(script.first(command))) == [(False, 0x04)]


@pytest.mark.parametrize(("level", "reason"), [(SL0, 0x06), (SL2, 0x04), (SL4, 0x04)])
def test_an_authentication_on_an_open_connection(level, reason):
    script = Script(level).open()
    assert disconnects(script.step(script.next(AUTHENTICATION, bytes(4)))) == [(False, reason)]


@every_level
@pytest.mark.parametrize("final", [False, True])
def test_the_applications_disconnect_follows_its_last_message(level, final):
    script = Script(level).open()
    script.stack.send(PEER, b"last")
    script.stack.disconnect(PEER, final=final)
    sent = script.step()
    assert [telegram.data[1] & 0x3F for telegram in sent] == [DATA, DISCONNECT]
    assert disconnects(sent) == [(final, 0x40)]
    assert script.step() == script.seen == script.fault_ids() == []
    script.stack.connect(PEER, level)
    assert len(script.step()) == (not final)


@every_level
@pytest.mark.parametrize("final", [False, True])
@pytest.mark.parametrize(("reason", "faults"), [(0x00, 0), (0x40, 0), (0x05, 1), (0xEE, 1)])
def test_the_peers_disconnect(level, final, reason, faults):
    script = Script(level).open()
    assert script.step(script.next(DISCONNECT, bytes([not final, reason]) + b"vendor's text".ljust(40))) == []
    assert [(type(seen), seen.final) for seen in script.seen] == [(Disconnected, final)]
    assert script.fault_ids() == ["link-closed-by-peer"] * faults
    script.stack.connect(PEER, level)
    assert len(script.step()) == (not final)


@every_level
def test_commands_for_future_use_are_passed_over(level):
    script = Script(level).open()
    future = [script.next(command, b"?") for command in (*range(0x0E, 0x22), *range(0x24, 0x40))]
    assert script.step(*future, script.stamped(DATA, b"after")) == []
    assert script.messages() == [b"after"]


@pytest.mark.parametrize(("level", "size"), [(SL4, 232), (SL2, 234), (SL0, 238)])
def test_the_largest_message_fills_an_fdl_data_unit(level, size):
    script = Script(level).open()
    script.stack.send(PEER, bytes(size))
    assert [len(telegram.data) for telegram in script.step(script.stamped(DATA, bytes(size)))] == [244]
    assert script.messages() == [bytes(size)]
    with pytest.raises(ValueError, match="does not fit"):
        script.stack.send(PEER, bytes(size + 1))


@pytest.mark.parametrize(
    ("settings", "words"),
    [({"idle_timeout_ms": 1250}, "multiple of 100"), ({"idle_timeout_ms": 400}, "must be below idle_timeout_ms")],
)
def test_settings_that_cannot_work(settings, words):
    with pytest.raises(InputError, match=words):
        SafetySettings(**settings)
