"""Telegrams on PROFIBUS: an FDL master station on a byte link."""

import time
from collections.abc import Callable

from stm_atb.etcs.fdl.frames import BITS_PER_BYTE
from stm_atb.etcs.fdl.parameters import Parameters
from stm_atb.etcs.fdl.station import AddressInUse, Station
from stm_atb.etcs.link import MULTICAST, Telegram
from stm_atb.firmware.buses.threaded import POLL_S, ThreadedBus
from stm_atb_hal.devices import ByteLink, DeviceError


def _now_us() -> int:
    return time.monotonic_ns() // 1000


class _Copies:
    """Tells the first copy of a multicast from the second."""

    def __init__(self) -> None:
        self._awaited: Telegram | None = None

    def is_second(self, telegram: Telegram) -> bool:
        second = telegram == self._awaited
        self._awaited = None if second else telegram
        return second


class ProfibusBus(ThreadedBus):
    def __init__(self, link: ByteLink, address: int, parameters: Parameters, now_ms: Callable[[], int]) -> None:
        super().__init__("the PROFIBUS station", [address], now_ms)
        self._link = link
        self._parameters = parameters
        self._station = Station(address, parameters, self._outbox, _now_us())
        self._copies_in, self._copies_out = _Copies(), _Copies()
        self._worker.start()

    def _queue(self, telegram: Telegram) -> None:
        # Nobody acknowledges a multicast, so it goes out twice (SUBSET-057 3.4.1.5.1).
        self._outbox.extend([telegram, telegram] if telegram.receiver == MULTICAST else [telegram])

    def _step(self) -> None:
        wait_s = (self._station.deadline_us - _now_us()) / 1e6
        data = self._link.read(min(max(wait_s, 0), POLL_S))
        self._woke(to_silence=not data)
        try:
            to_write, received, broadcast = self._station.step(_now_us(), data)
        except AddressInUse as error:
            raise DeviceError(f"{error}: give each station an address of its own") from error
        if to_write:
            self._link.write(to_write)
        if broadcast and not self._copies_out.is_second(broadcast):
            self._departed(broadcast, self._awake_ms + self._parameters.bits_us(BITS_PER_BYTE * len(to_write)) // 1000)
        for telegram in received:
            if telegram.receiver != MULTICAST or not self._copies_in.is_second(telegram):
                self._arrived(telegram)

    def _busy(self) -> bool:
        return self._station.busy

    def _release(self) -> None:
        self._link.close()
