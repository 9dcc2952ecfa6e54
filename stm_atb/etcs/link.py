"""The two seams under the application layer: telegrams on a bus, and messages on connections."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple, Protocol

from stm_atb.core.events import Fault

MULTICAST = 127
STM_CONTROL_ADDRESS = 2
STM_ATB_ADDRESS = 71


def wrap_signed(value: int) -> int:
    """A count as 32 bits of two's complement: a distance as it is sent, or the gap between two wrapping counts."""
    return (value + 0x8000_0000 & 0xFFFF_FFFF) - 0x8000_0000


class Sap(IntEnum):
    """Service access points (SUBSET-035 6.5)."""

    DMI_3 = 0
    DMI_4 = 1
    JURIDICAL = 2
    DMI_1 = 4
    DMI_2 = 5
    REFERENCE_TIME = 32
    STM_CONTROL = 33
    TIU = 37
    BIU = 38
    ODOMETER = 39


class SafetyLevel(IntEnum):
    SL0 = 0
    SL2 = 2
    SL4 = 4


class Telegram(NamedTuple):
    """What a bus carries: one FDL data unit. Source and destination SAP are equal."""

    sender: int
    receiver: int
    sap: int
    data: bytes
    received_ms: int | None = None
    """When it came off the wire, on the receiving node's clock, if the bus knows that better than the cycle."""


class Peer(NamedTuple):
    """The far end of a connection, or the sender of a multicast."""

    address: int
    sap: int


class Connected(NamedTuple):
    peer: Peer


class Disconnected(NamedTuple):
    """A connection ended, or an attempt to open one failed, without this end's application asking for it."""

    peer: Peer
    final: bool
    why: str


class Received(NamedTuple):
    """One SUBSET-058 message that passed all checks of the layers below."""

    peer: Peer
    message: bytes


Indication = Connected | Disconnected | Received


class Stack(Protocol):
    """The layers between one bus address and its application.

    Each cycle calls `receive` once, then the other methods as it needs, then `flush` once.
    """

    @property
    def ready(self) -> bool:
        """Whether connections can be opened: with safety layers, once the clock is synchronised."""

    def reference_ms(self, now_ms: int) -> int:
        """The bus's reference time at the local time `now_ms`, modulo 2**32. Valid while `ready`."""

    def receive(self, now_ms: int, telegrams: Sequence[Telegram]) -> list[Indication]:
        """Take what came from the bus, run the timers, and say what happened."""

    def connect(self, peer: Peer, level: SafetyLevel) -> None:
        """Open a connection as its master. `Connected` or `Disconnected` follows."""

    def listen(self, sap: int, level: SafetyLevel) -> None:
        """Accept connections to `sap` as their slave."""

    def subscribe(self, peer: Peer) -> None:
        """Deliver the multicast messages of `peer`."""

    def send(self, peer: Peer, message: bytes) -> None:
        """Send on an open connection. Without one, nothing is sent."""

    def multicast(self, sap: int, message: bytes) -> None:
        """Send to all nodes."""

    def disconnect(self, peer: Peer, *, final: bool) -> None:
        """Close a connection, after the messages that were sent on it. No indication follows at this end."""

    def flush(self, now_ms: int) -> list[Telegram]:
        """The telegrams to put on the bus now."""

    def take_faults(self) -> list[Fault]:
        """What was refused or lost since the last call."""
