"""The bus as the cycle sees it, and the bus in memory."""

from collections.abc import Sequence
from typing import Protocol

from stm_atb.etcs.link import Telegram


class Bus(Protocol):
    """Carries telegrams for one or more local addresses. No method blocks; a failed bus raises `DeviceError`."""

    def receive(self) -> list[Telegram]:
        """What has arrived since the last call."""

    def send(self, telegrams: Sequence[Telegram]) -> None: ...

    def close(self) -> None:
        """Give queued telegrams a short, bounded time to leave, and let go of the device."""


class MemoryBus:
    """One end of a cable in memory."""

    def __init__(self, inbox: list[Telegram], outbox: list[Telegram]) -> None:
        self._inbox = inbox
        self._outbox = outbox

    @classmethod
    def pair(cls) -> tuple["MemoryBus", "MemoryBus"]:
        one: list[Telegram] = []
        other: list[Telegram] = []
        return cls(one, other), cls(other, one)

    def receive(self) -> list[Telegram]:
        telegrams = self._inbox.copy()
        self._inbox.clear()
        return telegrams

    def send(self, telegrams: Sequence[Telegram]) -> None:
        self._outbox.extend(telegrams)

    def close(self) -> None:
        self._inbox.clear()
