"""The one event that `decode`, `replay`, `run` and `bench` share."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

Value = str | bool | int | float

RELAY_EVENTS = frozenset({"gong_relay", "bell_relay"})
DERIVED_EVENTS = RELAY_EVENTS | {"cab_signal", "white_lamp", "red_lamp", "blue_lamp"}
"""These follow from the other events, and would bury them in a list for people."""
STOPPED = "unit-stopped"
"""The id of the one fatal fault that is no failure: the unit was told to stop."""


@dataclass(frozen=True, slots=True)
class Event:
    """At `t` seconds the unit knew, or made, `name` to be `value`. `details` holds causes and measurements."""

    t: float
    name: str
    value: Value
    details: Mapping[str, Any] = field(default_factory=dict)

    def as_dict(self) -> dict[str, Any]:
        return {"t": self.t, "name": self.name, "value": self.value, **self.details}

    def to_json(self) -> str:
        return json.dumps(self.as_dict())


class Cause(NamedTuple):
    """Why the state or sound called `name` became `value`, and the clause that says so, such as "STMA-2201"."""

    name: str
    value: Value
    why: str
    rule: str


class Fault(NamedTuple):
    """Something wrong. `id` is stable and in kebab case; a `fatal` fault takes the unit to FA."""

    id: str
    why: str
    rule: str = ""
    fatal: bool = False
