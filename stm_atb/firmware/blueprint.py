"""All that it takes to build the same unit again."""

from dataclasses import dataclass, replace

from stm_atb.etcs.link import Stack
from stm_atb.etcs.open_evc import OpenEvcStack, fitted_dmi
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

    def build(self, *, trace: bool = False) -> Unit:
        """With `trace` the decoder keeps the rails' levels, which the caller must take. No event depends on it."""
        settings = self.settings
        stack: Stack
        if self.bus_kind == "open-evc":
            settings = replace(settings, stm=replace(settings.stm, dmi=fitted_dmi(settings.stm.dmi)))
            stack = OpenEvcStack(settings.open_evc)
        else:
            stack = SafeStack(settings.stm.address, settings.safety, self.seed)
        return Unit(settings, self.rate_hz, self.channels, stack, trace=trace)
