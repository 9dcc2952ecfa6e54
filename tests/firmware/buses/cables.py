import time

from stm_atb.firmware.buses.opening import BusSettings
from tests.waiting import until

KINDS = ("profibus", "slcan", "serial")


def now_ms():
    return time.monotonic_ns() // 1_000_000


def settings(kind, end):
    return BusSettings(device=end) if kind == "profibus" else BusSettings(kind="can", interface=kind, channel=end)


def collect(bus, count):
    """The next `count` telegrams, without their times of arrival."""
    got = []
    until(lambda: got.extend(bus.receive()) or len(got) >= count)
    assert all(0 <= now_ms() - telegram.received_ms < 20_000 for telegram in got)
    return [telegram._replace(received_ms=None) for telegram in got]
