"""What all connections of one bus address share."""

from collections import deque
from random import Random

from stm_atb.core.events import Fault
from stm_atb.etcs.link import Indication, Peer, Telegram
from stm_atb.etcs.safety.settings import SafetySettings

NEVER = 2**62
"""The deadline of a timer that is not running."""

_MAX_FAULTS = 64
_FAULT_REPEAT_MS = 1000


class Node:
    def __init__(self, address: int, settings: SafetySettings, seed: int) -> None:
        self.address = address
        self.settings = settings
        # With the address mixed in, two nodes that were given one seed still draw different numbers.
        self.random = Random(f"{seed}/{address}")
        self.now_ms = 0
        self.outbox: list[Telegram] = []
        self.indications: list[Indication] = []
        self.faults: deque[Fault] = deque(maxlen=_MAX_FAULTS)
        self._reported_ms: dict[tuple[str, Peer], int] = {}

    def report(self, peer: Peer, fault_id: str, why: str, rule: str) -> None:
        """Record a fault, but the same one about the same peer at most once a second: a babbling node is one fault."""
        if self.now_ms - self._reported_ms.get((fault_id, peer), -NEVER) >= _FAULT_REPEAT_MS:
            self._reported_ms[fault_id, peer] = self.now_ms
            self.faults.append(Fault(fault_id, f"address {peer.address}, SAP {peer.sap}: {why}", rule))
