"""The one node that tells all others the time (SUBSET-056 6.3)."""

from stm_atb.etcs.link import Sap, Telegram
from stm_atb.etcs.safety.clock import Clock
from stm_atb.etcs.safety.layout import PREFIX, SYNC, WRAP, Kind
from stm_atb.etcs.safety.multicast import MulticastSender
from stm_atb.etcs.safety.node import NEVER, Node

_FAST_PERIOD_MS = 120_000
"""SyncAndRefTimeStartupTimeLimit of SUBSET-059 4.3.1.2."""
_DEPARTURE_WAIT_MS = 1000


class ReferenceClock:
    """Each message tells when the one before it was sent. That is the time of its cycle, unless the bus hands the
    telegram back with the moment at which it really left, after its wait for the token."""

    def __init__(self, node: Node, clock: Clock) -> None:
        self._node = node
        self._sender = MulticastSender(node, clock, Sap.REFERENCE_TIME)
        self._queued_ms = -NEVER
        self._sent_ms = 0
        self._alone_since_ms: int | None = None
        self._bus_tells_departures = False
        self._under_way: list[bytes] = []

    def departed(self, telegram: Telegram) -> None:
        if telegram.received_ms is not None:
            self._bus_tells_departures = True
            if telegram.data in self._under_way:
                self._sent_ms, self._under_way = telegram.received_ms, []

    def tick(self, now_ms: int, connected: bool) -> None:
        waited_ms = now_ms - self._queued_ms
        if waited_ms < self._interval_ms(now_ms, connected):
            return
        if self._bus_tells_departures and self._under_way:
            if waited_ms < _DEPARTURE_WAIT_MS:
                return
            # A gap in the numbers keeps receivers from using a send time that we do not know.
            self._sender.sequence += 1
        outbox = self._node.outbox
        first = len(outbox)
        self._sender.put(Kind.SYNC, SYNC.pack(PREFIX, self._sender.sequence % WRAP, self._sent_ms % WRAP))
        self._under_way = [telegram.data for telegram in outbox[first:]]
        self._queued_ms = self._sent_ms = now_ms

    def _interval_ms(self, now_ms: int, connected: bool) -> int:
        """A node needs 17 messages before it may say a word, so they come fast while one may be starting up."""
        settings = self._node.settings
        if connected:
            self._alone_since_ms = None
            return settings.sync_interval_ms
        if self._alone_since_ms is None:
            self._alone_since_ms = now_ms
        fast = now_ms - self._alone_since_ms < _FAST_PERIOD_MS
        return settings.fast_sync_interval_ms if fast else settings.sync_interval_ms
