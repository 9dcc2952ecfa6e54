"""Both safety layers of one bus address."""

from collections.abc import Callable, Sequence
from functools import partial

from stm_atb.core.events import Fault
from stm_atb.etcs.link import MULTICAST, Disconnected, Indication, Peer, SafetyLevel, Sap, Telegram
from stm_atb.etcs.safety.clock import MAX_RESYNC_INTERVAL_MS, Clock, LocalClock, SynchronisationLost
from stm_atb.etcs.safety.layout import SYNC, Kind, largest_message
from stm_atb.etcs.safety.multicast import MulticastReceiver, MulticastSender
from stm_atb.etcs.safety.node import Node
from stm_atb.etcs.safety.reasons import Reason, explain
from stm_atb.etcs.safety.reference_clock import ReferenceClock
from stm_atb.etcs.safety.safe_time import Connection
from stm_atb.etcs.safety.settings import SafetySettings


class SafeStack:
    """A `Stack` with SUBSET-057 and SUBSET-056. All its random numbers come from `seed`.

    What the application asks for waits for `flush`, so that time stamps are added as late as possible.
    """

    def __init__(self, address: int, settings: SafetySettings, seed: int, *, reference_clock: bool = False) -> None:
        self._node = Node(address, settings, seed)
        self._local_clock = None if reference_clock else LocalClock(settings.max_sync_deviation_ms)
        self._clock = self._local_clock or Clock()
        self._reference_clock = ReferenceClock(self._node, self._clock) if reference_clock else None
        self._time_source: Peer | None = None
        self._time_source_heard_ms = 0
        self._isolated = False
        self._listening: dict[int, SafetyLevel] = {}
        self._connections: dict[Peer, Connection] = {}
        self._senders: dict[int, MulticastSender] = {}
        self._multicasts = MulticastReceiver(self._node, self._clock)
        self._requests: list[Callable[[], None]] = []

    @property
    def ready(self) -> bool:
        return self._clock.synchronised and not self._isolated

    def reference_ms(self, now_ms: int) -> int:
        return self._clock.reference_ms(now_ms)

    def take_faults(self) -> list[Fault]:
        """What was refused or lost since the last call. Only the loss of the reference time is fatal."""
        faults = list(self._node.faults)
        self._node.faults.clear()
        return faults

    def receive(self, now_ms: int, telegrams: Sequence[Telegram]) -> list[Indication]:
        node = self._node
        node.now_ms = now_ms
        if not self._isolated:
            try:
                self._run(now_ms, telegrams)
            except SynchronisationLost as loss:
                self._isolate(*loss.args)
        indications, node.indications = node.indications, []
        return indications

    def connect(self, peer: Peer, level: SafetyLevel) -> None:
        if self._isolated:
            self._node.indications.append(Disconnected(peer, True, explain(Reason.SYNCHRONISATION_LOST)))
        else:
            connection = self._connections.get(peer) or self._add_connection(peer, level)
            self._requests.append(partial(connection.connect, level))

    def listen(self, sap: int, level: SafetyLevel) -> None:
        self._listening[sap] = level

    def subscribe(self, peer: Peer) -> None:
        self._multicasts.subscribed.add(peer)

    def send(self, peer: Peer, message: bytes) -> None:
        if connection := self._connections.get(peer):
            _check_size(message, largest_message(connection.link.level))
            self._requests.append(partial(connection.send, message))

    def multicast(self, sap: int, message: bytes) -> None:
        _check_size(message, largest_message(SafetyLevel.SL4, multicast=True))
        if self.ready:
            if sap not in self._senders:
                self._senders[sap] = MulticastSender(self._node, self._clock, sap)
            self._requests.append(partial(self._senders[sap].send, message))

    def disconnect(self, peer: Peer, *, final: bool) -> None:
        if connection := self._connections.get(peer):
            self._requests.append(partial(connection.disconnect, final))

    def flush(self, now_ms: int) -> list[Telegram]:
        node = self._node
        node.now_ms = now_ms
        if self._reference_clock:
            self._reference_clock.tick(now_ms, any(connection.running for connection in self._connections.values()))
        for request in self._requests:
            request()
        self._requests.clear()
        for sender in self._senders.values():
            sender.announce(now_ms)
        for connection in self._connections.values():
            connection.link.keep_alive(now_ms)
        telegrams, node.outbox = node.outbox, []
        return telegrams

    def _run(self, now_ms: int, telegrams: Sequence[Telegram]) -> None:
        for telegram in telegrams:
            if telegram.receiver == MULTICAST:
                self._receive_multicast(now_ms, telegram)
            elif telegram.receiver == self._node.address:
                self._receive_addressed(telegram)
        if self._local_clock:
            self._local_clock.supervise(now_ms)
            if not self._local_clock.synchronised:
                self._forget_silent_time_source(now_ms)
        for connection in self._connections.values():
            connection.supervise(now_ms)

    def _receive_addressed(self, telegram: Telegram) -> None:
        peer = Peer(telegram.sender, telegram.sap)
        connection = self._connections.get(peer)
        if connection is None and peer.sap in self._listening:
            connection = self._add_connection(peer, self._listening[peer.sap])
        if connection is None:
            self._node.report(peer, "telegram-refused", "there is no such connection", "SUBSET-057 5.2.2.1")
        else:
            connection.receive(telegram)

    def _receive_multicast(self, now_ms: int, telegram: Telegram) -> None:
        if telegram.sender == self._node.address:
            if self._reference_clock:
                self._reference_clock.departed(telegram)
            return
        peer = Peer(telegram.sender, telegram.sap)
        content = self._multicasts.check(peer, telegram)
        if content is None:
            return
        arrived_ms = now_ms if telegram.received_ms is None else telegram.received_ms
        if content.kind is Kind.SYNC and peer.sap == Sap.REFERENCE_TIME:
            self._receive_sync(peer, content.body, arrived_ms)
        else:
            self._multicasts.deliver(peer, content, max(now_ms, arrived_ms))

    def _receive_sync(self, peer: Peer, body: bytes, arrived_ms: int) -> None:
        if self._local_clock and self._time_source in (None, peer):
            self._time_source, self._time_source_heard_ms = peer, arrived_ms
            _, number, previous_sent_ms = SYNC.unpack(body)
            self._local_clock.take_sync(number, previous_sent_ms, arrived_ms)
        else:
            self._node.report(peer, "clock-second-source", "a second node sends the time", "SUBSET-035 6.5.1.6")

    def _forget_silent_time_source(self, now_ms: int) -> None:
        """An on-board that restarts counts from zero again. Until we have relied on its time, we can start afresh."""
        if self._time_source and now_ms - self._time_source_heard_ms > MAX_RESYNC_INTERVAL_MS:
            self._time_source = None
            self._multicasts.forget()

    def _add_connection(self, peer: Peer, level: SafetyLevel) -> Connection:
        connection = self._connections[peer] = Connection(self._node, self._clock, peer, level)
        return connection

    def _isolate(self, why: str, clause: str) -> None:
        """SUBSET-056 7.4.1.5: close every connection, and stay silent until a restart."""
        self._isolated = True
        self._senders.clear()
        for connection in self._connections.values():
            connection.link.disconnect(Reason.SYNCHRONISATION_LOST, final=True, detail=why)
        self._node.faults.append(Fault("clock-isolated", why, f"SUBSET-056 {clause}", fatal=True))


def _check_size(message: bytes, limit: int) -> None:
    if len(message) > limit:
        raise ValueError(f"a message of {len(message)} bytes does not fit a telegram, which takes {limit}")
