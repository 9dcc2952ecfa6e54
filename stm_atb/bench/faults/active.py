"""The faults that are at work now."""

from collections.abc import Iterator

from stm_atb.bench.scenario import FAULT_KINDS, FaultKind, InjectedFault

_SILENCE_THE_COILS = {FaultKind.DEAD_COIL, FaultKind.LOST_SAMPLES, FaultKind.REVERSED_COIL}
_SILENCE_THE_LINK = {FaultKind.LOST_ODOMETRY, FaultKind.FROZEN_ODOMETRY, FaultKind.CUT_CABLE, FaultKind.UNIT_RESTART}


class ActiveFaults:
    def __init__(self) -> None:
        self.kinds: set[FaultKind] = set()
        self.interfaces: set[str] = set()
        self.coils_lost = False
        self.link_lost = False
        self.disturbing = False
        """Whether one of them can hold up a code, a speed or a message."""
        self._faults: list[InjectedFault] = []

    def __iter__(self) -> Iterator[InjectedFault]:
        return iter(self._faults)

    def of(self, kind: FaultKind) -> InjectedFault | None:
        """The latest of a kind."""
        return next(fault for fault in reversed(self._faults) if fault.kind is kind) if kind in self.kinds else None

    def add(self, fault: InjectedFault) -> None:
        self._faults.append(fault)
        self._sum_up()

    def remove(self, fault: InjectedFault) -> None:
        self._faults = [other for other in self._faults if other is not fault]
        self._sum_up()

    def _sum_up(self) -> None:
        self.kinds = {fault.kind for fault in self._faults}
        self.interfaces = {FAULT_KINDS[kind].interface for kind in self.kinds}
        self.coils_lost = bool(self.kinds & _SILENCE_THE_COILS)
        self.link_lost = bool(self.kinds & _SILENCE_THE_LINK)
        self.disturbing = self.link_lost or bool(self.interfaces & {"coils", "bus", "clock"})
