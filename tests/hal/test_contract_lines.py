"""What every back end for lines promises. Each rig holds the far side of the wires."""

import errno
import uuid

import can
import pytest

from stm_atb_hal.backends import LINES, open_lines
from stm_atb_hal.devices import DeviceError, OptionError
from tests.hal.waiting import failure_of
from tests.waiting import until


class GpioRig:
    input_pins, output_pins = ("GPIO5", 6), ("GPIO22", 23)

    def __init__(self, request):
        self.chip = request.getfixturevalue("chip")
        self.options = {"backend": "gpiod", "chip": "pinctrl-*"}

    def set(self, first, second):
        self.chip.pins[5].wire, self.chip.pins[6].wire = first, second

    def get(self):
        return self.chip.pins[22].level, self.chip.pins[23].level

    def unplug(self):
        self.chip.error = errno.ENODEV


class ModemRig:
    input_pins, output_pins = ("cts", "dcd"), ("rts", "dtr")

    def __init__(self, request):
        self.adapter = request.getfixturevalue("adapter")
        self.options = {"backend": "modem", "port": self.adapter.port, "stale_s": 10}

    def set(self, first, second):
        self.adapter.levels.update(cts=first, dcd=second)

    def get(self):
        return self.adapter.levels["rts"], self.adapter.levels["dtr"]

    def unplug(self):
        self.adapter.plugged = False


class CanRig:
    input_pins, output_pins = (0, 9), (1, 7)

    def __init__(self, request):
        self.options = {"backend": "can", "interface": "virtual", "channel": uuid.uuid4().hex, "stale_s": 10}
        self.module = can.Bus(self.options["channel"], "virtual")
        request.addfinalizer(self.module.shutdown)
        self.monkeypatch = request.getfixturevalue("monkeypatch")
        self.byte = None

    def set(self, first, second):
        self.module.send(can.Message(arbitration_id=0x181, is_extended_id=False, data=[first, second << 1]))

    def get(self):
        while message := self.module.recv(0):
            assert (message.arbitration_id, message.is_extended_id) == (0x201, False)
            (self.byte,) = message.data
        return None if self.byte is None else (bool(self.byte & 0x02), bool(self.byte & 0x80))

    def unplug(self):
        def fail(*arguments, **keywords):
            raise can.CanOperationError("No such device", errno.ENODEV)

        self.monkeypatch.setattr(type(self.module), "send", fail)
        self.monkeypatch.setattr(type(self.module), "_recv_internal", fail)


RIGS = {"gpiod": GpioRig, "modem": ModemRig, "can": CanRig}


@pytest.fixture(params=RIGS)
def rig(request):
    rig = RIGS[request.param](request)
    rig.inputs = dict(zip("ab", rig.input_pins, strict=True))
    rig.outputs = dict(zip("xy", rig.output_pins, strict=True))
    rig.table = rig.options | {"inputs": rig.inputs, "outputs": rig.outputs}
    return rig


def test_every_back_end_of_the_project_is_under_contract():
    assert {name for name, target in LINES.targets.items() if target.startswith("stm_atb_hal")} == set(RIGS)


def test_lines_start_inactive(rig, keep):
    lines = keep(open_lines(rig.table))
    assert lines.read() == {"a": False, "b": False}
    until(lambda: rig.get() == (False, False))


def test_inputs_follow_their_wires(rig, keep):
    lines = keep(open_lines(rig.options | {"inputs": rig.inputs}))
    lines.write({"x": True})
    for a, b in (True, False), (False, True), (True, True), (False, False):
        rig.set(a, b)
        until(lambda a=a, b=b: lines.read() == {"a": a, "b": b})


def test_an_active_low_input_is_inverted(rig, keep):
    lines = keep(open_lines(rig.table | {"active_low": ["a"]}))
    for level in False, True:
        rig.set(level, level)
        until(lambda level=level: lines.read() == {"a": not level, "b": level})


def test_what_was_read_does_not_change_afterwards(rig, keep):
    lines = keep(open_lines(rig.table))
    before = lines.read()
    rig.set(True, True)
    until(lambda: lines.read()["a"])
    assert before == {"a": False, "b": False}


@pytest.mark.stma(2764)
def test_outputs_change_one_by_one_and_unknown_names_are_passed_over(rig, keep):
    lines = keep(open_lines(rig.options | {"outputs": rig.outputs}))
    assert lines.read() == {}
    for values, wires in ({"x": True}, (True, False)), ({"y": True, "z": True}, (True, True)), ({"x": False}, (0, 1)):
        lines.write(values)
        until(lambda wires=wires: rig.get() == wires)


def test_closing_makes_the_outputs_inactive_and_frees_the_device(rig):
    for _ in range(2):
        lines = open_lines(rig.table)
        lines.write({"x": True, "y": True})
        until(lambda: rig.get() == (True, True))
        lines.close()
        assert rig.get() == (False, False)
        lines.close()


def test_an_unplugged_device_fails_reads_and_writes_but_can_be_closed(rig):
    lines = open_lines(rig.table)
    rig.unplug()
    failure_of(lines.read)
    with pytest.raises(DeviceError):
        lines.write({"x": True})
    lines.close()


def test_wrong_wiring_is_refused_with_its_cause(rig):
    first = rig.input_pins[0]
    for change, cause in [
        ({"input": {}}, "unknown option 'input'; did you mean 'inputs'"),
        ({"inputs": {"a": first, "b": first}}, "a and b are both on"),
        ({"inputs": {"x": first}}, "x is both an input and an output"),
        ({"inputs": {"a": 1.5}}, "inputs.*got float"),
        ({"active_low": ["c"]}, "unknown line in active_low 'c'"),
        ({"inputs": {}, "outputs": {}}, "neither inputs nor outputs"),
    ]:
        with pytest.raises(OptionError, match=cause):
            open_lines(rig.table | change)
