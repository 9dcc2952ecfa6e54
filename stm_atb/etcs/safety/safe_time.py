"""One point-to-point connection of the Safe Time Layer (SUBSET-056 7.6, 7.7), on top of its safe link."""

from enum import IntEnum, auto

from stm_atb.etcs.link import Connected, Disconnected, Peer, Received, SafetyLevel, Telegram
from stm_atb.etcs.safety.age import AgeLimits
from stm_atb.etcs.safety.clock import Clock
from stm_atb.etcs.safety.layout import NUMBER, Kind
from stm_atb.etcs.safety.link_states import State
from stm_atb.etcs.safety.node import NEVER, Node
from stm_atb.etcs.safety.reasons import Reason, explain
from stm_atb.etcs.safety.safe_link import SafeLink

_SETUP_LIMIT_MS = 10_000


class _Phase(IntEnum):
    CLOSED = auto()
    WAIT_LINK = auto()
    WAIT_READY_TO_RUN = auto()
    WAIT_RUN = auto()
    RUNNING = auto()


_EXPECTED = {_Phase.WAIT_READY_TO_RUN: Kind.READY_TO_RUN, _Phase.WAIT_RUN: Kind.RUN, _Phase.RUNNING: Kind.DATA}
_KNOWN_TO_APPLICATION = frozenset({_Phase.WAIT_LINK, _Phase.WAIT_READY_TO_RUN, _Phase.RUNNING})


class Connection:
    def __init__(self, node: Node, clock: Clock, peer: Peer, level: SafetyLevel) -> None:
        self.link = SafeLink(node, peer, level, self)
        self._node = node
        self._clock = clock
        self._peer = peer
        self._phase = _Phase.CLOSED
        self._limits = AgeLimits(0, 0)
        self._setup_due_ms = NEVER
        self._received_ms = 0

    @property
    def running(self) -> bool:
        return self._phase is _Phase.RUNNING

    def connect(self, level: SafetyLevel) -> None:
        if self.link.state is State.DEFECT:
            self._node.indications.append(Disconnected(self._peer, True, "an earlier disconnect was final"))
        elif not self._clock.synchronised:  # SUBSET-056 7.6.1.2
            self._node.indications.append(Disconnected(self._peer, False, explain(Reason.NOT_SYNCHRONISED)))
        elif self.link.state is State.IDLE:
            self._phase = _Phase.WAIT_LINK
            self.link.connect(level)

    def send(self, message: bytes) -> None:
        if self._phase is _Phase.RUNNING:
            self._put(Kind.DATA, message)

    def disconnect(self, final: bool) -> None:
        self._phase = _Phase.CLOSED
        self.link.disconnect(Reason.APPLICATION_ASKED, final=final)

    def receive(self, telegram: Telegram) -> None:
        # A message is as old as it is when it is acted on, however early the bus took it in.
        self._received_ms = max(self._node.now_ms, telegram.received_ms or -NEVER)
        self.link.receive(telegram)

    def supervise(self, now_ms: int) -> None:
        self.link.supervise(now_ms)
        if now_ms >= self._setup_due_ms:
            reason = Reason.MASTER_STARTUP_TIMEOUT if self.link.master else Reason.SLAVE_STARTUP_TIMEOUT
            self.link.disconnect(reason, final=False)

    def opened(self, dynamic_ms: int, static_ms: int) -> None:
        self._limits = AgeLimits.between(self._node.settings, dynamic_ms, static_ms)
        self._setup_due_ms = self._node.now_ms + _SETUP_LIMIT_MS
        if self.link.master:
            self._phase = _Phase.WAIT_READY_TO_RUN
        elif self._clock.synchronised:
            self._phase = _Phase.WAIT_RUN
            self._put(Kind.READY_TO_RUN)
        else:
            self.link.disconnect(Reason.NOT_SYNCHRONISED, final=False)

    def deliver(self, kind: Kind, body: bytes) -> None:
        if kind is Kind.FUTURE_TIME:
            return
        if kind is not _EXPECTED[self._phase]:
            self.link.disconnect(Reason.OTHER_TIME_CAUSE, final=False, detail=f"a {kind} telegram came out of turn")
        elif refusal := self._limits.refusal(body, self._clock.reference_ms(self._received_ms)):
            self.link.disconnect(refusal[0], final=False, detail=refusal[1])
        elif kind is Kind.DATA:
            self._node.indications.append(Received(self._peer, body[: -NUMBER.size]))
        else:
            if kind is Kind.READY_TO_RUN:
                self._put(Kind.RUN)
            self._phase, self._setup_due_ms = _Phase.RUNNING, NEVER
            self._node.indications.append(Connected(self._peer))

    def closed(self, final: bool, why: str) -> None:
        if self._phase in _KNOWN_TO_APPLICATION:
            self._node.indications.append(Disconnected(self._peer, final, why))
        self._phase, self._setup_due_ms = _Phase.CLOSED, NEVER

    def _put(self, kind: Kind, message: bytes = b"") -> None:
        self.link.send(kind, message + NUMBER.pack(self._clock.reference_ms(self._node.now_ms)))
