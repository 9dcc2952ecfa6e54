"""ATB's indicators, buttons and sounds as objects of the ETCS DMI (SUBSET-035 chapter 13, SRS chapter 4)."""

from stm_atb.etcs.dmi.requests import button_request, indicator_request, sound_commands
from stm_atb.etcs.dmi.screen import Screen
from stm_atb.etcs.dmi.settings import DmiSettings, Service

__all__ = ["DmiSettings", "Screen", "Service", "button_request", "indicator_request", "sound_commands"]
