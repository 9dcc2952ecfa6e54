"""Connections without safety layers, for two ends in one process that share a clock and lose nothing."""

from collections.abc import Sequence

from stm_atb.core.events import Fault
from stm_atb.etcs.link import MULTICAST, Connected, Disconnected, Indication, Peer, Received, SafetyLevel, Telegram

_DATA, _CONNECT, _CONFIRM, _CLOSE, _CLOSE_FINALLY = (bytes([number]) for number in range(5))


class PlainStack:
    """A `Stack` whose telegram is one command byte and the message."""

    ready = True

    def __init__(self, address: int) -> None:
        self._address = address
        self._listening: set[int] = set()
        self._open: set[Peer] = set()
        self._subscribed: set[Peer] = set()
        self._outbox: list[Telegram] = []

    def reference_ms(self, now_ms: int) -> int:
        return now_ms % 2**32

    def receive(self, now_ms: int, telegrams: Sequence[Telegram]) -> list[Indication]:
        indications: list[Indication] = []
        for sender, receiver, sap, data, _ in telegrams:
            peer, command = Peer(sender, sap), data[:1]
            if receiver == MULTICAST:
                if peer in self._subscribed:
                    indications.append(Received(peer, data[1:]))
            elif receiver != self._address:
                continue
            elif command == _DATA and peer in self._open:
                indications.append(Received(peer, data[1:]))
            elif command == _CONFIRM or (command == _CONNECT and sap in self._listening):
                if command == _CONNECT:
                    self._put(peer, _CONFIRM)
                self._open.add(peer)
                indications.append(Connected(peer))
            elif command in (_CLOSE, _CLOSE_FINALLY) and peer in self._open:
                self._open.remove(peer)
                indications.append(Disconnected(peer, command == _CLOSE_FINALLY, "the other end disconnected"))
        return indications

    def connect(self, peer: Peer, level: SafetyLevel) -> None:
        self._put(peer, _CONNECT)

    def listen(self, sap: int, level: SafetyLevel) -> None:
        self._listening.add(sap)

    def subscribe(self, peer: Peer) -> None:
        self._subscribed.add(peer)

    def send(self, peer: Peer, message: bytes) -> None:
        if peer in self._open:
            self._put(peer, _DATA + message)

    def multicast(self, sap: int, message: bytes) -> None:
        self._outbox.append(Telegram(self._address, MULTICAST, sap, _DATA + message))

    def disconnect(self, peer: Peer, *, final: bool) -> None:
        if peer in self._open:
            self._open.remove(peer)
            self._put(peer, _CLOSE_FINALLY if final else _CLOSE)

    def flush(self, now_ms: int) -> list[Telegram]:
        telegrams, self._outbox = self._outbox, []
        return telegrams

    def take_faults(self) -> list[Fault]:
        return []

    def _put(self, peer: Peer, data: bytes) -> None:
        self._outbox.append(Telegram(self._address, peer.address, peer.sap, data))
