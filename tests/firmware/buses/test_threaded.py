"""The queues and the time stamps of a bus's thread, with a scripted port and a clock that the test sets."""

import queue
import threading
from contextlib import closing

import pytest

from stm_atb.etcs.fdl.frames import Message, Token, encode
from stm_atb.etcs.fdl.parameters import Parameters
from stm_atb.etcs.fdl.parser import Parser
from stm_atb.etcs.link import Telegram
from stm_atb.firmware.buses import threaded
from stm_atb.firmware.buses.profibus import ProfibusBus
from tests.hal.waiting import failure_of
from tests.waiting import until

SYNC, ODOMETER = 32, 39


class Port:
    """A read waits for what the test gives, so the thread moves only with the test. After `release` it runs free."""

    def __init__(self):
        self.now_ms = self.write_ms = 0
        self.written = b""
        self._reads, self._waiting, self._free = queue.Queue(), threading.Semaphore(0), False

    def give(self, data, after_ms=10):
        self.settle()
        self._waiting.acquire()
        self.now_ms += after_ms
        self._reads.put(data)

    def settle(self):
        assert self._waiting.acquire(timeout=15)
        self._waiting.release()

    def release(self):
        self._free = True
        self._reads.put(b"")

    def read(self, timeout_s):
        self._waiting.release()
        try:
            return self._reads.get(timeout=timeout_s if self._free else None)
        except queue.Empty:
            return b""

    def write(self, data):
        self.now_ms += self.write_ms
        self.written += data

    def close(self):
        pass


@pytest.fixture
def port():
    return Port()


@pytest.fixture
def bus(port, monkeypatch):
    monkeypatch.setattr(threaded, "_DRAIN_S", 0)
    with closing(ProfibusBus(port, 0, Parameters(slot_us=10_000_000), lambda: port.now_ms)) as opened:
        yield opened
        port.release()


def sdn(sap, number):
    return encode(Message(127, 2, 0x46, sap, sap, number.to_bytes(2)))


def arrivals(bus, port):
    port.settle()
    return [(int.from_bytes(telegram.data), telegram.received_ms) for telegram in bus.receive()]


def test_a_full_inbox_loses_its_oldest_telegrams(bus, port):
    port.give(b"".join(sdn(ODOMETER, number) for number in range(1000)))
    assert arrivals(bus, port) == [(number, 10) for number in range(1000 - 256, 1000)]


def test_sending_never_waits_and_the_outbox_is_bounded(bus):
    bus.send([Telegram(0, 2, 33, number.to_bytes(2)) for number in range(1000)])
    assert [int.from_bytes(telegram.data) for telegram in bus._outbox] == list(range(1000 - 256, 1000))


@pytest.mark.parametrize("telegram", [Telegram(1, 2, 33, b"xx"), Telegram(0, 2, 33, bytes(245))])
def test_what_the_bus_cannot_carry_is_refused_at_once(bus, telegram):
    with pytest.raises(ValueError, match="cannot send"):
        bus.send([telegram])


def test_of_the_two_copies_of_a_multicast_the_first_counts(bus, port):
    for number in (1, 1, 2, 3, 3):
        port.give(sdn(SYNC, number))
    assert arrivals(bus, port) == [(1, 10), (2, 30), (3, 40)]


def test_after_a_stall_sync_messages_are_dropped_until_the_backlog_is_read(bus, port):
    port.give(sdn(SYNC, 1) + sdn(ODOMETER, 2), after_ms=120)
    port.give(sdn(SYNC, 3), after_ms=40)
    port.give(b"")
    port.give(sdn(SYNC, 4))
    assert arrivals(bus, port) == [(2, 120), (4, 180)]


def test_an_address_in_use_is_a_device_error(bus, port):
    port.give(encode(Token(2, 0)) * 2)
    assert "give each station an address of its own" in str(failure_of(bus.receive))


def test_a_sync_message_goes_out_twice_and_the_first_departure_is_told(port):
    port.write_ms, telegram = 7, Telegram(0, 127, SYNC, b"time")
    port.release()
    with closing(ProfibusBus(port, 0, Parameters(slot_us=2000), lambda: port.now_ms)) as bus:
        bus.send([telegram])
        until(lambda: port.written.count(b"time") == 2)
    frames, frame = Parser().feed(port.written), Message(127, 0, 0x46, SYNC, SYNC, b"time")
    assert frames.count(frame) == 2
    assert bus.receive() == [telegram._replace(received_ms=7 * frames.index(frame))]
