import os
import termios

import pytest

from stm_atb_hal.backends import open_lines
from stm_atb_hal.devices import DeviceError, OptionError
from tests.hal.waiting import failure_of
from tests.waiting import until

PINS = ("cts", "dsr", "dcd", "ri")
TABLE = {"backend": "modem", "inputs": {pin: pin for pin in PINS}, "outputs": {"x": "rts"}, "stale_s": 10}


def test_each_input_has_its_own_pin(adapter, keep):
    lines = keep(open_lines(TABLE | {"port": adapter.port}))
    for active in PINS:
        expected = {pin: pin == active for pin in PINS}
        adapter.levels.update(expected)
        until(lambda expected=expected: lines.read() == expected)


def test_the_kernel_is_asked_to_drop_the_outputs_when_the_process_dies(adapter, keep):
    assert not termios.tcgetattr(adapter.slave)[2] & termios.HUPCL
    keep(open_lines(TABLE | {"port": adapter.port}))
    assert termios.tcgetattr(adapter.slave)[2] & termios.HUPCL


def test_an_adapter_that_hangs_blocks_neither_the_cycle_nor_closing(adapter):
    lines = open_lines(TABLE | {"port": adapter.port, "stale_s": 0.2})
    adapter.answering.clear()
    lines.write({"x": True})
    assert "has given no inputs" in str(failure_of(lines.read))
    with pytest.raises(DeviceError, match="may still be active"):
        lines.close()


def test_a_port_that_is_taken_missing_or_without_modem_lines_is_named(adapter, keep, tmp_path):
    keep(open_lines(TABLE | {"port": adapter.port}))
    ends = os.openpty()
    for port, cause in [
        (adapter.port, "another program holds it"),
        (tmp_path / "ttyUSB0", "that it is plugged in"),
        (os.ttyname(ends[1]), "has no modem lines"),
    ]:
        with pytest.raises(DeviceError, match=cause):
            open_lines(TABLE | {"port": str(port)})
    for end in ends:
        os.close(end)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"inputs": {"a": "CTS"}}, "did you mean 'cts'"),
        ({"outputs": {"x": "ri"}}, "unknown output pin 'ri'"),
        ({"active_low": ["x"]}, "x cannot be active_low"),
    ],
)
def test_wiring_that_a_port_cannot_do_is_refused(change, cause):
    with pytest.raises(OptionError, match=cause):
        open_lines(TABLE | {"port": "unused"} | change)
