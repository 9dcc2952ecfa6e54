"""What the STM has to tell the rest of the unit: its faults, and the causes of its states."""

from collections import deque

from stm_atb.core.events import Cause, Fault

_MOST_KEPT = 64


class Journal:
    def __init__(self) -> None:
        self.faults: deque[Fault] = deque(maxlen=_MOST_KEPT)
        self.causes: deque[Cause] = deque(maxlen=_MOST_KEPT)
        self.unhandled: dict[str, Fault] = {}
        """The faults on which the STM has yet to act, one of each id."""

    def fault(self, name: str, why: str, rule: str, *, fatal: bool = False) -> None:
        if fatal or name not in self.unhandled:
            self.unhandled[name] = fault = Fault(name, why, rule, fatal)
            if fault not in self.faults:
                self.faults.append(fault)
