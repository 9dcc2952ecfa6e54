"""An STM's safety layers and an on-board's, stepped every 50 ms in virtual time, for the tests and the fuzzer."""

from collections.abc import Callable, Mapping
from typing import Self

from stm_atb.core.verdict import CYCLE_MS
from stm_atb.etcs.link import (
    STM_ATB_ADDRESS,
    STM_CONTROL_ADDRESS,
    Connected,
    Indication,
    Peer,
    Received,
    SafetyLevel,
    Sap,
    Telegram,
)
from stm_atb.etcs.safety import SafeStack, SafetySettings

STM, ETCS = STM_ATB_ADDRESS, STM_CONTROL_ADDRESS
ODOMETER = Peer(ETCS, Sap.ODOMETER)
FIVE: Mapping[int, SafetyLevel] = {
    Sap.STM_CONTROL: SafetyLevel.SL4,
    Sap.BIU: SafetyLevel.SL4,
    Sap.TIU: SafetyLevel.SL2,
    Sap.DMI_1: SafetyLevel.SL0,
    Sap.JURIDICAL: SafetyLevel.SL0,
}
_DEFAULTS = SafetySettings()


class End:
    """`clock` turns the pair's time into this end's own. `wire` sees, and may change, what this end sends."""

    def __init__(self, stack: SafeStack, start_ms: int) -> None:
        self.stack = stack
        self.clock: Callable[[int], int] = lambda t: t + start_ms
        self.wire: Callable[[list[Telegram]], list[Telegram]] = list
        self.inbox: list[Telegram] = []
        self.seen: list[Indication] = []
        self.sent: list[Telegram] = []

    def step(self, t: int) -> list[Telegram]:
        inbox, self.inbox = self.inbox, []
        self.seen += self.stack.receive(self.clock(t), inbox)
        telegrams = self.stack.flush(self.clock(t))
        self.sent += telegrams
        return self.wire(telegrams)

    def messages(self) -> list[bytes]:
        return [indication.message for indication in self.seen if isinstance(indication, Received)]

    def fault_ids(self) -> list[str]:
        return [fault.id for fault in self.stack.take_faults()]


class Pair:
    def __init__(self, settings: SafetySettings = _DEFAULTS, etcs_start_ms: int = 1_000_000) -> None:
        self.t = 0
        self._settings = settings
        self.start_stm()
        self.start_etcs(etcs_start_ms)

    def start_stm(self, seed: int = 1) -> None:
        self.stm = End(SafeStack(STM, self._settings, seed), 0)
        self.stm.stack.subscribe(ODOMETER)

    def start_etcs(self, start_ms: int) -> None:
        self.etcs = End(SafeStack(ETCS, self._settings, 1, reference_clock=True), start_ms)
        for sap in FIVE:
            self.etcs.stack.listen(sap, SafetyLevel.SL4)

    def run(self, ms: int = CYCLE_MS) -> None:
        """What the STM sends reaches the on-board in the same cycle, and the answer comes in the next."""
        for _ in range(ms // CYCLE_MS):
            self.t += CYCLE_MS
            self.etcs.inbox += self.stm.step(self.t)
            self.stm.inbox += self.etcs.step(self.t)

    def run_until(self, condition: Callable[[], object], limit_ms: int = 20_000) -> int:
        """The time that it took."""
        start = self.t
        while not condition():
            assert self.t - start < limit_ms, "it never happened"
            self.run()
        return self.t - start

    def open(self, levels: Mapping[int, SafetyLevel]) -> Self:
        """Open a connection on each SAP, and forget all that came before."""
        self.run_until(lambda: self.stm.stack.ready)
        self.forget()
        for sap, level in levels.items():
            self.stm.stack.connect(Peer(ETCS, sap), level)
        self.run(6 * CYCLE_MS)
        for end, far_address in ((self.stm, ETCS), (self.etcs, STM)):
            assert sorted(end.seen) == sorted(Connected(Peer(far_address, sap)) for sap in levels)
        self.forget()
        return self

    def forget(self) -> None:
        for end in (self.stm, self.etcs):
            end.seen.clear()
            end.sent.clear()
            end.stack.take_faults()
