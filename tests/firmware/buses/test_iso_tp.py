"""The CAN mapping of docs/bus.md, frame by frame, against a plain python-can bus at the cable's far end."""

import errno

import can
import pytest
from can.interfaces.slcan import slcanBus

from stm_atb.etcs.link import Telegram
from tests.firmware.buses.cables import collect, settings
from tests.waiting import until

pytestmark = pytest.mark.realtime
TO_ETCS, TO_STM, FROM_ETCS_TO_ALL = 0x18DA0247, 0x18DA4702, 0x18DB7F02
EXAMPLE = bytes.fromhex("6883F0CDAB89202A5DE9BA6D")
FIRST, SECOND = "100d216883f0cdab", "2189202a5de9ba6d"


class Far:
    def __init__(self, bus):
        self._bus = bus

    def put(self, frame_id, *frames):
        for data in frames:
            self._bus.send(can.Message(arbitration_id=frame_id, data=bytes.fromhex(data)))

    def get(self):
        frame = until(lambda: self._bus.recv(0.1))
        assert frame.is_extended_id
        return frame.arbitration_id, frame.data.hex()

    def silent(self):
        return self._bus.recv(0.1) is None


@pytest.fixture
def far(modem):
    with can.Bus(modem.ends[0], "slcan", sleep_after_open=0) as bus:
        yield Far(bus)


@pytest.fixture
def stm(modem, opened, far):
    return opened(settings("slcan", modem.ends[1]), 71)


def test_a_short_telegram_is_one_frame(stm, far):
    stm.send([Telegram(71, 2, 4, b"\x31\xc6")])
    assert far.get() == (TO_ETCS, "030431c6")
    far.put(TO_STM, "030432c6cccccccc")
    assert collect(stm, 1) == [Telegram(2, 71, 4, b"\x32\xc6")]


def test_a_long_telegram_waits_for_flow_control_and_keeps_to_it(stm, far):
    stm.send([Telegram(71, 2, 33, EXAMPLE + b"\xff")])
    assert far.get() == (TO_ETCS, "100e" + FIRST[4:])
    for expected in (SECOND, "22ff"):
        assert far.silent()
        far.put(TO_STM, "300105")
        assert far.get() == (TO_ETCS, expected)


def test_a_first_frame_gets_flow_control(stm, far):
    far.put(TO_STM, FIRST)
    assert far.get() == (TO_ETCS, "300000")
    far.put(TO_STM, SECOND)
    assert collect(stm, 1) == [Telegram(2, 71, 33, EXAMPLE)]


def test_a_multicast_has_no_flow_control(stm, far):
    stm.send([Telegram(71, 127, 33, EXAMPLE)])
    assert [far.get(), far.get()] == [(0x18DB7F47, FIRST), (0x18DB7F47, SECOND)]
    far.put(FROM_ETCS_TO_ALL, FIRST)
    far.put(0x18DB7F03, FIRST, SECOND)
    far.put(FROM_ETCS_TO_ALL, SECOND)
    assert collect(stm, 2) == [Telegram(3, 127, 33, EXAMPLE), Telegram(2, 127, 33, EXAMPLE)]
    assert far.silent()


def test_broken_and_foreign_messages_are_dropped(stm, far):
    far.put(TO_STM, SECOND, FIRST, "2289202a5de9ba6d", "", "00", "07aa", "f0", "024001", "10f6210000000000", FIRST)
    far.put(0x18DA4802, "030431c6")
    far.put(0x18DA4747, "030431c6")
    far.put(TO_STM, "030432c6")
    assert collect(stm, 1) == [Telegram(2, 71, 4, b"\x32\xc6")]


def test_telegrams_for_an_absent_node_are_dropped_and_do_not_hold_up_others(stm, far):
    stm.send([Telegram(71, 2, 33, EXAMPLE)] * 3 + [Telegram(71, 5, 4, b"\x31\xc6")])
    assert [far.get(), far.get()] == [(TO_ETCS, FIRST), (0x18DA0547, "030431c6")]
    until(lambda: not stm._busy())
    stm.send([Telegram(71, 2, 4, b"\x32\xc6")])
    assert far.get() == (TO_ETCS, "030432c6")


def test_an_adapter_that_takes_no_frames_loses_telegrams_but_has_not_failed(stm, far, monkeypatch):
    def full(*_):
        raise can.CanOperationError("the transmit queue is full", errno.ENOBUFS)

    with monkeypatch.context() as patch:
        patch.setattr(slcanBus, "send", full)
        stm.send([Telegram(71, 2, 4, b"\x31\xc6")] * 200)
        until(lambda: (71, 2) in stm._channels and stm._channels[71, 2]._jammed and not stm._busy())
    stm.send([Telegram(71, 2, 4, b"\x32\xc6")])
    assert far.get() == (TO_ETCS, "030432c6")
    assert stm.receive() == []


def test_one_adapter_serves_several_addresses(modem, opened):
    etcs, stm = opened(settings("serial", modem.ends[0]), 2, 5), opened(settings("serial", modem.ends[1]), 71)
    sent = [Telegram(71, receiver, 33, EXAMPLE) for receiver in (2, 5)]
    stm.send(sent)
    assert sorted(collect(etcs, 2)) == sent
