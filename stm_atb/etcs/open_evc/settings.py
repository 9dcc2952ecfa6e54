"""The train data that cesarBLG/ETCS keeps to itself."""

from dataclasses import dataclass

from stm_atb.core.settings import Settings, setting
from stm_atb.core.train import BrakePosition


@dataclass(frozen=True)
class OpenEvcSettings(Settings):
    """STM-176. The train's length and maximum speed do come from the on-board."""

    brake_percentage: float = setting(150, "M_BRAKE_PERCENTAGE_STM.", 0, 250, assumed=True)
    brake_position: BrakePosition = setting(BrakePosition.PASSENGER_P, "M_BRAKE_POSITION.", assumed=True)
    t_brake_emergency_s: float = setting(2.0, "T_BRAKE_EMERGENCY.", 0, 204.75, assumed=True)
    t_traction_cut_off_s: float = setting(1.0, "T_TRACTION_CUT_OFF.", 0, 40.95, assumed=True)
