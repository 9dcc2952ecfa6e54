"""The options that all line back ends share."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from stm_atb_hal.devices import Lines, OptionError
from stm_atb_hal.options import refuse_unknown


@dataclass(frozen=True, kw_only=True)
class Wiring(ABC):
    """Which named line is on which pin. A back end narrows the type of a pin, and adds its own options."""

    inputs: Mapping[str, Any] = field(default_factory=dict)
    outputs: Mapping[str, Any] = field(default_factory=dict)
    active_low: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not self.inputs and not self.outputs:
            raise OptionError("there are neither inputs nor outputs")
        for name in self.inputs.keys() & self.outputs.keys():
            raise OptionError(f"{name} is both an input and an output")
        refuse_unknown("line in active_low", self.active_low, [*self.inputs, *self.outputs])
        refuse_shared_pins(self.inputs)
        refuse_shared_pins(self.outputs)

    @abstractmethod
    def open(self) -> Lines:
        """The lines, with all outputs inactive."""


def refuse_shared_pins(pins: Mapping[str, Any]) -> None:
    owners: dict[Any, str] = {}
    for name, pin in pins.items():
        if owners.setdefault(pin, name) != name:
            raise OptionError(f"{owners[pin]} and {name} are both on {pin}")
