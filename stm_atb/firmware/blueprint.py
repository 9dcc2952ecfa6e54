"""All that it takes to build the same unit again."""

from dataclasses import dataclass

from stm_atb.etcs.link import Stack
from stm_atb.etcs.open_evc import OpenEvcStack
from stm_atb.etcs.safety import SafeStack
from stm_atb.firmware.settings import UnitSettings
from stm_atb.firmware.unit import Unit


@dataclass(frozen=True)
class Blueprint:
    settings: UnitSettings
    rate_hz: float
    channels: int
    bus_kind: str
    seed: int
    """Where the safety layers' random numbers come from."""

    def build(self) -> Unit:
        return Unit(self.settings, self.rate_hz, self.channels, self._stack())

    def _stack(self) -> Stack:
        if self.bus_kind == "open-evc":
            return OpenEvcStack(self.settings.open_evc)
        return SafeStack(self.settings.stm.address, self.settings.safety, self.seed)
