"""Turns what the unit decides into events: each state at time 0 and on every change, the rest as it happens."""

from collections.abc import Iterable, Mapping
from enum import Enum
from operator import attrgetter
from typing import Any

from stm_atb.core.events import Cause, Event, Fault, Value
from stm_atb.core.track import EgCode, VvSignal
from stm_atb.core.train import StmState
from stm_atb.core.verdict import Verdict

_FIELDS = {
    "atb_state": "atb_state",
    "eg_state": "eg_state",
    "vv_state": "vv_state",
    "guarded_speed": "guarded_speed_kmh",
    "emergency_brake": "emergency_brake",
    "driver_brakes": "driver_brakes",
    "rembel": "rembel",
    "gong_relay": "gong_relay",
    "bell_relay": "bell_relay",
}
_INDICATORS = ("cab_signal", "white_lamp", "red_lamp", "blue_lamp")
_watched = attrgetter(*_FIELDS.values(), "display")
_indicators = attrgetter(*_INDICATORS)


def _plain(value: Value) -> Value:
    return str(value) if isinstance(value, Enum) else value


class EventLog:
    """Event times count from `origin_ms`. What comes before it only sets the states that are given at time 0."""

    def __init__(self, origin_ms: int = 0) -> None:
        self.origin_ms = origin_ms
        self.states: dict[str, Value] = {
            "eg_code": EgCode.NO_CODE.value,
            "vv_signal": VvSignal.NO_SIGNAL.value,
            "stm_state": StmState.PO.value,
        }
        self._last: tuple[Any, ...] = ()
        self._pending: list[tuple[str, Value, Mapping[str, Any]]] = []
        self._started = False
        self.verdict(Verdict())
        self._pending.clear()

    def state(self, name: str, value: Value, details: Mapping[str, Any]) -> None:
        if self.states.get(name) != value:
            self.states[name] = _plain(value)
            self.happening(name, value, details)

    def happening(self, name: str, value: Value, details: Mapping[str, Any]) -> None:
        self._pending.append((name, _plain(value), details))

    def causes(self, causes: Iterable[Cause]) -> None:
        for name, value, why, rule in causes:
            add = self.state if name in self.states else self.happening
            add(name, value, {"cause": why, "rule": rule})

    def faults(self, faults: Iterable[Fault]) -> None:
        for fault in faults:
            self.happening("fault", fault.id, {"cause": fault.why, "rule": fault.rule, "fatal": fault.fatal})

    def verdict(self, verdict: Verdict) -> None:
        if verdict.causes:
            self.causes(verdict.causes)
        watched = _watched(verdict)
        if watched != self._last:
            self._last = watched
            values = (*watched[:-1], *_indicators(verdict.display))
            for name, value in zip((*_FIELDS, *_INDICATORS), values, strict=True):
                self.state(name, value, {})

    def take(self, now_ms: int) -> list[Event]:
        """The events of the cycle at `now_ms`."""
        pending = self._pending
        if self._started and not pending:
            return []
        self._pending = []
        if not self._started:
            # A fault during start-up is still news at time 0.
            pending = [entry for entry in pending if entry[0] == "fault"]
            if now_ms < self.origin_ms:
                self._pending = pending
                return []
            self._started = True
            pending = [(name, value, {}) for name, value in self.states.items()] + pending
        t = (now_ms - self.origin_ms) / 1000
        return [Event(t, name, value, details) for name, value, details in pending]
