"""What the raw values of SUBSET-058 mean: named constants and units, both ways."""

from collections.abc import Mapping
from enum import IntEnum
from typing import TypeVar

from stm_atb.core.train import BrakePosition, Cab, Direction, StmState
from stm_atb.etcs.link import SafetyLevel, Sap

K = TypeVar("K")

NID_STM_ATB = 1
NID_STM_ALL = 255
VERSION = (4, 0)
"""The FFFIS STM version (SUBSET-035 16.3.1.1)."""


class Nid:
    """NID_PACKET of the packets that an STM ATB and its on-board exchange. Plain numbers, for speed."""

    VERSION = 1
    ADDRESSES = 2
    ETCS_STATUS = 5
    OVERRIDE_ACTIVATION = 6
    OVERRIDE_STATUS = 7
    ODOMETRY = 8
    ODOMETER_PARAMETERS = 9
    STATE_REQUEST = 13
    STATE_ORDER = 14
    STATE_REPORT = 15
    MAX_SPEED = 16
    NATIONAL_TRIP = 18
    LANGUAGE = 30
    DMI_CHANNEL = 31
    BUTTON_REQUEST = 32
    BUTTON_EVENTS = 34
    INDICATOR_REQUEST = 35
    SOUND = 46
    BRAKE_COMMAND = 128
    BRAKE_STATUS = 136
    TRAIN_INPUTS = 139
    TRAIN_COMMANDS_AVAILABLE = 141
    BRAKE_PARAMETERS = 143
    JURIDICAL = 161
    TRAIN_DATA = 175
    TRAIN_BRAKES = 176
    ADDITIONAL_DATA = 177
    NATIONAL_VALUES = 178
    DATA_ENTRY_REQUEST = 179
    DATA_NEED = 181
    DATA_VIEW_REQUEST = 182
    DATA_VIEW = 183
    DATA_ENTRY_FLAG = 184


class Order(IntEnum):
    """NID_STMSTATEORDER."""

    CO = 2
    DE = 3
    UNCONDITIONAL_CS = 4
    CONDITIONAL_CS = 5
    HS = 6
    DA = 7
    FA = 8


class BrakeCommand(IntEnum):
    """M_BIEB_CMD, and M_BISB_CMD apart from its value 0."""

    APPLY = 1
    RELEASE = 2
    KEEP = 3


class BrakeStatus(IntEnum):
    """M_BIEB_STATUS and M_BISB_STATUS."""

    FAIL = 0
    NOT_AVAILABLE = 1
    AVAILABLE = 2


class ButtonEvent(IntEnum):
    """Q_BUTTON."""

    PUSH = 0
    RELEASE = 1


class Play(IntEnum):
    """Q_SOUND."""

    STOP = 0
    ONCE = 1
    CONTINUOUSLY = 2


class Colour(IntEnum):
    """The colours in M_IND_ATTRIB and M_BUT_ATTRIB. DARK is dark blue as a background, and black as text."""

    DARK = 0
    WHITE = 1
    RED = 2
    BLUE = 3
    GREEN = 4
    YELLOW = 5
    LIGHT_RED = 6
    LIGHT_GREEN = 7


def _inverse(codes: Mapping[K, int]) -> dict[int, K]:
    return {code: meaning for meaning, code in codes.items()}


STATE_CODES = dict(zip(StmState, (1, 2, 3, 4, 6, 7, 8), strict=True))
"""NID_STMSTATE and NID_STMSTATEREQUEST."""
STATES = _inverse(STATE_CODES)

MODES = ("FS", "OS", "SR", "SH", "UN", "SL", "SB", "TR", "PT", "SF", "IS", "NL", "LS", "SN", "RV", "PS")
"""By M_MODESTM."""
MODE_CODES = {mode: code for code, mode in enumerate(MODES)}
LEVELS = ("0", "NTC", "1", "2", "3")
"""By M_LEVEL."""
LEVEL_NTC = 1

CAB_CODES = {Cab.A: 1, Cab.B: 2, Cab.NONE: 3}
"""M_TICAB_STATUS. 0 is "fail"."""
CABS = _inverse(CAB_CODES)
DIRECTION_CODES = {Direction.FORWARD: 1, Direction.NEUTRAL: 2, Direction.BACKWARD: 4}
"""M_TIDIR_STATUS. 0 is "fail", and 7 "not available"."""
DIRECTIONS = _inverse(DIRECTION_CODES)
BRAKE_POSITION_CODES = {BrakePosition.PASSENGER_P: 0, BrakePosition.FREIGHT_P: 1, BrakePosition.FREIGHT_G: 2}
BRAKE_POSITIONS = _inverse(BRAKE_POSITION_CODES)
SAFETY_LEVEL_CODES = {SafetyLevel.SL0: 0, SafetyLevel.SL2: 1, SafetyLevel.SL4: 2}
"""Q_ADDR_*."""
SAFETY_LEVELS = _inverse(SAFETY_LEVEL_CODES)
FUNCTION_NOT_AVAILABLE = 3
DMI_SAPS = {1: Sap.DMI_1, 2: Sap.DMI_2, 3: Sap.DMI_3, 4: Sap.DMI_4}
"""By NID_DMICHANNEL, where 0 is "none"."""

SLIPPERY_RAIL = 0
"""M_ADHESION."""
UNKNOWN_BRAKE_PERCENTAGE = 255
NO_MAX_SPEED = 127
DISPLAYED = 0x200
"""The bit of M_IND_ATTRIB and M_BUT_ATTRIB without which the object is removed."""

# The size of one step: a raw value times its step is the quantity.
SPEED_STEP_KMH = 5
"""V_MAXTRAIN and V_STMMAX."""
ODOMETER_SPEED_STEP_KMH = 0.036
ODOMETER_DISTANCE_STEP_M = 0.01
DELAY_STEP_MS = 10
"""T_EB_MAXDELAY, T_SB_MAXDELAY, T_ODOCYCLE and T_ODOMAXPROD."""
BRAKE_TIME_STEP_S = 0.05
TRACTION_CUT_OFF_STEP_S = 0.01
FREQUENCY_STEP_HZ = 32
SOUND_STEP_MS = 100


def attribute(background: Colour, text: Colour) -> int:
    """M_IND_ATTRIB or M_BUT_ATTRIB of an object that is displayed and does not flash."""
    return DISPLAYED | background << 3 | text


def language_code(letters: str) -> int:
    """NID_DRV_LANG for two letters of ISO 639-1."""
    return int.from_bytes(letters.encode("ascii"))
