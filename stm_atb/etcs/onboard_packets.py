"""Packets that an on-board sends, from what they mean. For whatever stands in for an on-board, or for part of one."""

import math
from collections.abc import Mapping

from stm_atb.core.train import BrakePosition, Cab, Direction
from stm_atb.etcs.link import SafetyLevel, wrap_signed
from stm_atb.etcs.ss058 import Packet, values
from stm_atb.etcs.ss058.values import DELAY_STEP_MS, ODOMETER_SPEED_STEP_KMH, BrakeStatus, Nid

_FASTEST_CM_S = 32767
_TRACTION_ON = 2
_FUNCTIONS = ("JD", "DMI_CHANNEL1", "DMI_CHANNEL2", "DMI_CHANNEL3", "DMI_CHANNEL4", "ODO", "TI", "BI")

VERSION = {"NID_PACKET": Nid.VERSION, "N_VERMAJOR": values.VERSION[0], "N_VERMINOR": values.VERSION[1]}
START_DATA_ENTRY = {"NID_PACKET": Nid.DATA_ENTRY_FLAG, "M_DATAENTRYFLAG": 1}
STOP_DATA_ENTRY = {"NID_PACKET": Nid.DATA_ENTRY_FLAG, "M_DATAENTRYFLAG": 0}
NO_TRAIN_COMMANDS = {"NID_PACKET": Nid.TRAIN_COMMANDS_AVAILABLE} | {
    f"M_TI{command}_CMD_AVAIL": 0 for command in ("RB", "MSH", "EDCBEB", "EDCBSB", "PANTO", "FLAP", "MS", "TR_C")
}

# The default values of SUBSET-026 A.3.2, with distances in metres.
# fmt: off
NATIONAL_VALUES = {
    "NID_PACKET": Nid.NATIONAL_VALUES, "Q_SCALE": 1,
    "V_NVSHUNT": 6, "V_NVSTFF": 8, "V_NVONSIGHT": 6, "V_NVLIMSUPERV": 20, "V_NVUNFIT": 20, "V_NVREL": 8, "D_NVROLL": 2,
    "Q_NVSBTSMPERM": 1, "Q_NVEMRRLS": 0, "Q_NVGUIPERM": 0, "Q_NVSBFBPERM": 0, "Q_NVINHSMICPERM": 0,
    "V_NVALLOWOVTRP": 0, "V_NVSUPOVTRP": 6, "D_NVOVTRP": 200, "T_NVOVTRP": 60, "D_NVPOTRP": 200,
    "M_NVCONTACT": 2, "T_NVCONTACT": 255, "M_NVDERUN": 1, "D_NVSTFF": 32767, "Q_NVDRIVER_ADHES": 0,
    "A_NVMAXREDADH1": 20, "A_NVMAXREDADH2": 14, "A_NVMAXREDADH3": 14, "Q_NVLOCACC": 12,
    "M_NVAVADH": 0, "M_NVEBCL": 9, "Q_NVKINT": 0,
}
# A fixed date keeps runs repeatable, and STMA-14946 lets an STM ATB refuse an unknown one.
_DATE_AND_TIME = {"YEAR": 0, "MONTH": 1, "DAY": 1, "HOUR": 0, "MINUTES": 0, "SECONDS": 0, "TTS": 0}
# fmt: on


def addresses(places: Mapping[str, tuple[int, SafetyLevel]]) -> Packet:
    """`places` has each available function under its name in STM-2, such as "BI"."""
    packet = {"NID_PACKET": Nid.ADDRESSES}
    for name in _FUNCTIONS:
        address, level = places.get(name, (0, None))
        packet[f"N_ADDR_{name}"] = address
        packet[f"Q_ADDR_{name}"] = values.FUNCTION_NOT_AVAILABLE if level is None else values.SAFETY_LEVEL_CODES[level]
    return packet


def override_status(active: bool) -> Packet:
    return {"NID_PACKET": Nid.OVERRIDE_STATUS, "Q_OVR_STATUS": int(active)}


def dmi_channel(number: int) -> Packet:
    return {"NID_PACKET": Nid.DMI_CHANNEL, "NID_DMICHANNEL": number}


def additional_data(slippery: bool) -> Packet:
    """For train number 1."""
    return {
        "NID_PACKET": Nid.ADDITIONAL_DATA,
        "NID_ENGINE": 1,
        "M_ADHESION": values.SLIPPERY_RAIL if slippery else 1,
        **_DATE_AND_TIME,
        "NID_OPERATIONAL_STM": 0x1FFF_FFFF,
    }


def train_brakes(percentage: float, position: BrakePosition, build_up_s: float, cut_off_s: float) -> Packet:
    """Each value is rounded to its safe side."""
    build_up = _steps_up(build_up_s, values.BRAKE_TIME_STEP_S)
    return {
        "NID_PACKET": Nid.TRAIN_BRAKES,
        "T_BRAKE_SERVICE": build_up,
        "T_BRAKE_EMERGENCY": build_up,
        "T_TRACTION_CUT_OFF": _steps_up(cut_off_s, values.TRACTION_CUT_OFF_STEP_S),
        "M_BRAKE_POSITION": values.BRAKE_POSITION_CODES[position],
        "M_BRAKE_PERCENTAGE_STM": int(percentage),
    }


def train_inputs(cab: Cab, direction: Direction) -> Packet:
    return {
        "NID_PACKET": Nid.TRAIN_INPUTS,
        "M_TITR_STATUS": _TRACTION_ON,
        "M_TIDIR_STATUS": values.DIRECTION_CODES[direction],
        "M_TICAB_STATUS": values.CAB_CODES[cab],
    }


def brake_parameters(eb_max_delay_ms: int) -> Packet:
    """With no service brake."""
    return {"NID_PACKET": Nid.BRAKE_PARAMETERS, "T_EB_MAXDELAY": eb_max_delay_ms // DELAY_STEP_MS, "T_SB_MAXDELAY": 0}


def brake_status(eb_available: bool) -> Packet:
    return {
        "NID_PACKET": Nid.BRAKE_STATUS,
        "M_BIEB_STATUS": BrakeStatus.AVAILABLE if eb_available else BrakeStatus.NOT_AVAILABLE,
        "M_BISB_STATUS": BrakeStatus.NOT_AVAILABLE,
    }


def odometer_parameters(cycle_ms: int, max_production_ms: int) -> Packet:
    return {
        "NID_PACKET": Nid.ODOMETER_PARAMETERS,
        "T_ODOCYCLE": cycle_ms // DELAY_STEP_MS,
        "T_ODOMAXPROD": max_production_ms // DELAY_STEP_MS,
    }


def odometry(reference_ms: int, speed_kmh: float, error_kmh: float, min_cm: int, est_cm: int, max_cm: int) -> Packet:
    """A speed beyond the variables' range is cut off, and each distance wraps on its own (SUBSET-035 12.3.1.8)."""
    speed, error = round(speed_kmh / ODOMETER_SPEED_STEP_KMH), round(abs(error_kmh) / ODOMETER_SPEED_STEP_KMH)
    highest, lowest = speed + error, speed - error
    if highest > _FASTEST_CM_S or lowest < -_FASTEST_CM_S:
        highest, speed, lowest = (max(-_FASTEST_CM_S, min(v, _FASTEST_CM_S)) for v in (highest, speed, lowest))
    return {
        "NID_PACKET": Nid.ODOMETRY,
        "T_ODO": reference_ms,
        "V_MAX": highest,
        "V_EST": speed,
        "V_MIN": lowest,
        "D_MAX": wrap_signed(max_cm),
        "D_EST": wrap_signed(est_cm),
        "D_MIN": wrap_signed(min_cm),
        "D_RES": 0,
    }


def _steps_up(seconds: float, step_s: float) -> int:
    return math.ceil(round(seconds / step_s, 6))
