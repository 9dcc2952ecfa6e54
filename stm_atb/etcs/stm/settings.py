"""What SUBSET-035 and the SRS leave to the STM."""

from dataclasses import dataclass, field

from stm_atb.core.settings import Settings, setting
from stm_atb.etcs.dmi import DmiSettings
from stm_atb.etcs.link import STM_ATB_ADDRESS, SafetyLevel


@dataclass(frozen=True)
class StmSettings(Settings):
    address: int = setting(STM_ATB_ADDRESS, "The unit's bus address.", 50, 126)
    safety_level: SafetyLevel = setting(
        SafetyLevel.SL4, "0, 2 or 4: the level towards STM Control, and the highest towards any other function."
    )
    brake_percentage: int | None = setting(None, "The brake percentage to use if ETCS says `unknown`.", 0, 250)
    version_timeout_s: float = setting(
        5.0, "How long an on-board function may take to answer the version check.", 0.5, 60, assumed=True
    )
    tiu_outage_s: float = setting(
        2.0, "How long the unit stays responsible without its TIU connection, before FA.", 0, 10, assumed=True
    )
    dmi: DmiSettings = field(default_factory=DmiSettings)
