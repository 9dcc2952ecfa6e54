import uuid

import can
import pytest

from stm_atb_hal.backends import open_lines
from stm_atb_hal.can_link import open_can
from stm_atb_hal.devices import DeviceError, OptionError
from stm_atb_hal.null_modem import NullModem
from tests.hal.waiting import failure_of
from tests.waiting import until


@pytest.fixture
def table():
    return {"backend": "can", "interface": "virtual", "channel": uuid.uuid4().hex}


@pytest.fixture
def module(table):
    with can.Bus(table["channel"], "virtual") as bus:
        yield bus


def frame(identifier, *data, extended=False):
    return can.Message(arbitration_id=identifier, is_extended_id=extended, data=data)


def test_outputs_are_repeated_without_being_written_again(table, module, keep):
    keep(open_lines(table | {"outputs": {"x": 0, "y": 8}, "active_low": ["y"], "repeat_s": 0.02}))
    assert [bytes(module.recv(10).data) for _ in range(4)] == [b"\x00\x01"] * 4


def test_inputs_that_go_stale_are_a_failure_while_outputs_still_work(table, module, keep):
    lines = keep(open_lines(table | {"inputs": {"a": 0}, "outputs": {"x": 0}, "stale_s": 0.05, "start_timeout_s": 60}))
    module.send(frame(0x181, 1))
    assert "no inputs for 0.05 s" in str(failure_of(lines.read))
    lines.write({"x": True})
    until(lambda: module.recv(10).data == b"\x01")


def test_frames_that_are_short_or_of_others_do_not_count_as_inputs(table, module, keep):
    lines = keep(open_lines(table | {"inputs": {"a": 8}, "start_timeout_s": 0.2, "stale_s": 60}))

    def read_amid_noise():
        for message in frame(0x181, 255), frame(0x182, 255, 255), frame(0x181, 255, 255, extended=True):
            module.send(message)
        assert lines.read() == {"a": False}

    assert "no inputs for 0.2 s" in str(failure_of(read_amid_noise))


def test_outputs_that_no_node_takes_are_a_failure(table, monkeypatch, module):
    def full(*arguments):
        raise can.CanOperationError("Transmit buffer full")

    monkeypatch.setattr(type(module), "send", full)
    lines = open_lines(table | {"outputs": {"x": 0}, "start_timeout_s": 0.05})
    assert "termination" in str(failure_of(lambda: lines.write({})))
    lines.close()
    with pytest.raises(DeviceError, match="may still be active"):
        open_lines(table | {"outputs": {"x": 0}}).close()


def test_lines_and_the_bus_share_one_adapter(table, module, keep):
    bus = keep(open_can("virtual", table["channel"], 500_000, [0x181], extended=True))
    lines = keep(open_lines(table | {"inputs": {"a": 0}, "stale_s": 60}))
    module.send(frame(0x181, 7, extended=True))
    module.send(frame(0x181, 1))
    until(lambda: lines.read()["a"])
    assert bus.receive(10).data == b"\x07"


def test_a_bench_and_a_unit_face_each_other_over_slcan_on_pseudo_terminals(keep):
    cable = keep(NullModem())
    table = {"backend": "can", "interface": "slcan", "stale_s": 10}
    handle, bell = {"handle": 0}, {"bell": 1}
    unit = keep(open_lines(table | {"channel": cable.ends[0], "inputs": handle, "outputs": bell}))
    swapped = {"inputs": bell, "outputs": handle, "input_id": 0x201, "output_id": 0x181}
    bench = keep(open_lines(table | {"channel": cable.ends[1]} | swapped))
    bench.write({"handle": True})
    unit.write({"bell": True})
    until(lambda: unit.read()["handle"] and bench.read()["bell"])
    unit.close()
    until(lambda: not bench.read()["bell"])


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"output_id": 0x181}, "must differ"), ({"inputs": {"a": 64}}, "<= 63"), ({"input_id": 0x800}, "<= 2047")],
)
def test_what_a_frame_cannot_hold_is_refused(table, change, cause):
    with pytest.raises(OptionError, match=cause):
        open_lines(table | {"inputs": {"a": 0}, "outputs": {"x": 0}} | change)
