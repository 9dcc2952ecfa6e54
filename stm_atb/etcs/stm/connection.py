"""One point-to-point connection to an on-board function (SUBSET-035 7.1)."""

from enum import Enum, auto

from stm_atb.core.train import EtcsStatus
from stm_atb.etcs.link import Peer, SafetyLevel, Stack
from stm_atb.etcs.ss058 import Function, Packet, encode
from stm_atb.etcs.ss058.values import NID_STM_ATB, STATE_CODES, VERSION, Nid

_ATTEMPTS = 2
_PAUSE_MS = 10_000
# Longer than the set-up timers of both safety layers together, so it ends only an attempt that a stack left hanging.
_OPENING_LIMIT_MS = 25_000


class Phase(Enum):
    CLOSED = auto()
    OPENING = auto()
    CHECKING_VERSION = auto()
    ESTABLISHED = auto()
    ENDED = auto()


class Connection:
    def __init__(self, function: Function, stack: Stack, status: EtcsStatus) -> None:
        self.function = function
        self._stack, self._status = stack, status
        self.peer: Peer | None = None
        self.level = SafetyLevel.SL0
        self.phase = Phase.CLOSED
        self.established = False
        self.due_ms: int | None = None
        """When the next attempt may start, or the present one has failed."""
        self.lost_ms = 0
        self._failures = 0

    def open(self, now_ms: int, peer: Peer) -> None:
        self._stack.connect(peer, self.level)
        self._become(Phase.OPENING, now_ms + _OPENING_LIMIT_MS)

    def check_version(self, deadline_ms: int) -> None:
        self._become(Phase.CHECKING_VERSION, deadline_ms)
        version = {"NID_PACKET": Nid.VERSION, "N_VERMAJOR": VERSION[0], "N_VERMINOR": VERSION[1]}
        self._put([version, self._state_report()])  # 7.1.2.1

    def establish(self) -> None:
        self._failures = 0
        self._become(Phase.ESTABLISHED)

    def send(self, *packets: Packet) -> None:
        """One message, led by the state report (9.3.1.4). Nothing goes out before the version check is over."""
        if self.established:
            self._put([self._state_report(), *packets])

    def close(self, now_ms: int, *, final: bool) -> None:
        if self.peer is not None and self.phase not in (Phase.CLOSED, Phase.ENDED):
            self._stack.disconnect(self.peer, final=final)
        self.closed(now_ms, final=final)

    def closed(self, now_ms: int, *, final: bool) -> None:
        if self.established:
            self.lost_ms = now_ms
        elif self.phase is not Phase.CLOSED:
            self._failures += 1
        # A cycle's pause lets the disconnect go out first. After two failed attempts the pause is long (7.1.1.3).
        pause_ms = _PAUSE_MS if self._failures and self._failures % _ATTEMPTS == 0 else 1
        self._become(Phase.ENDED if final or self.phase is Phase.ENDED else Phase.CLOSED, now_ms + pause_ms)

    def _become(self, phase: Phase, due_ms: int | None = None) -> None:
        self.phase, self.established, self.due_ms = phase, phase is Phase.ESTABLISHED, due_ms

    def _state_report(self) -> Packet:
        return {"NID_PACKET": Nid.STATE_REPORT, "NID_STMSTATE": STATE_CODES[self._status.stm_state]}

    def _put(self, packets: list[Packet]) -> None:
        if self.peer is not None:
            self._stack.send(self.peer, encode({"nid_stm": NID_STM_ATB, "packets": packets}))
