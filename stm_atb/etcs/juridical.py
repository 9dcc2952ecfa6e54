"""The records that the unit gives the juridical recorder, as M_DATA of STM-161. docs/etcs-link.md has the layout.

A stored record must stay readable: values are numbered by their place in the tuples below, which only grow at the
end, and any other change needs a new version.
"""

import struct
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple, TypeVar

from stm_atb.core.errors import InputError
from stm_atb.core.events import Fault
from stm_atb.core.track import Irregularity
from stm_atb.etcs.ss058.values import LEVELS, MODES

T = TypeVar("T")

VERSION = 1

_STATUS, _DEVIATION, _FAULT = 1, 2, 3
_FIXED_PARTS = {
    _STATUS: struct.Struct(">BB BH BBBBBB i BBBB H BBB"),
    _DEVIATION: struct.Struct(">BB BBB"),
    _FAULT: struct.Struct(">BB B"),
}
_LONGEST_TEXT = 120
_INFINITE = 2**31 - 1

_FLAGS = ("driver_brakes", "emergency_brake")
_CABS = ("none", "A", "B")
_DIRECTIONS = ("other", "forward", "neutral", "backward")
_STM_STATES = ("PO", "CO", "DE", "CS", "HS", "DA", "FA")
_ATB_STATES = ("inactive", "preparing", "responsible")
_EG_STATES = ("off", "constant", "braking", "intervention", "no-atb-area")
_VV_STATES = ("off", "monitoring", "bcm", "intervention", "sts", "overridden", "wait-for-monitoring")
_BUTTONS = ("release", "attention", "bd")
_VV_SIGNALS = ("noSignal", "release-loop", "release-beacon", "120m", "30m", "3m")
_EG_CODES = ("noCode", "code75", "code96", "code120", "code147", "code180", "code220")
_IRREGULARITIES = tuple(kind.value for kind in Irregularity)
_LEVELS = (*LEVELS, "unknown")


class Status(NamedTuple):
    """STMA-3190. The collections hold all that occurred since the record before, however briefly."""

    driver_brakes: bool
    emergency_brake: bool
    guarded_speed_kmh: int
    cab: str
    direction: str
    stm_state: str
    atb_state: str
    eg_state: str
    vv_state: str
    d_sts_m: float | None
    buttons: Collection[str]
    vv_signal: str
    vv_signals_seen: Collection[str]
    eg_code: str
    irregularities: Collection[str]
    etcs_mode: str
    etcs_level: str
    reports_lost: int
    faults: Sequence[str]


class Deviation(NamedTuple):
    """STMA-2645: the track signal leaves its specification, or is back within it."""

    irregularity: str
    active: bool
    eg_code: str


Record = Status | Deviation | Fault


def level_name(m_level: int | None) -> str:
    return _LEVELS[-1 if m_level is None else m_level]


def encode_record(record: Record) -> bytes:
    if isinstance(record, Status):
        return _pack(_STATUS, _status_numbers(record)) + _ids(record.faults)
    if isinstance(record, Deviation):
        kind, active, code = record
        return _pack(_DEVIATION, (_IRREGULARITIES.index(kind), active, _EG_CODES.index(code)))
    text = "\n".join((record.id, record.rule, record.why)).encode(errors="replace")
    return _pack(_FAULT, (record.fatal,)) + text[:_LONGEST_TEXT].decode(errors="ignore").encode()


def decode_record(data: bytes) -> Record:
    if len(data) < 2:
        raise InputError("a juridical record starts with a version and a kind, and this is too short for that")
    version, kind = data[:2]
    if version != VERSION:
        raise InputError(f"the juridical record has version {version}, and this release knows only {VERSION}")
    if kind not in _FIXED_PARTS:
        raise InputError(f"there is no juridical record of kind {kind}")
    size = _FIXED_PARTS[kind].size
    if len(data) < size or len(data) > size + (0 if kind == _DEVIATION else _LONGEST_TEXT):
        raise InputError(f"a juridical record of kind {kind} cannot have {len(data)} bytes")
    numbers = _FIXED_PARTS[kind].unpack_from(data)[2:]
    try:
        text = data[size:].decode()
    except UnicodeDecodeError:
        raise InputError("the juridical record's text is not UTF-8") from None
    if kind == _STATUS:
        return _status(numbers, text)
    if kind == _DEVIATION:
        irregularity, active, code = numbers
        return Deviation(_named(_IRREGULARITIES, irregularity), _named((False, True), active), _named(_EG_CODES, code))
    name, rule, why = (*text.split("\n", 2), "", "")[:3]
    return Fault(name, why, rule, _named((False, True), numbers[0]))


def record_as_dict(record: Record) -> dict[str, Any]:
    return {"version": VERSION, "record": type(record).__name__.lower(), **record._asdict()}


def _pack(kind: int, numbers: Sequence[int]) -> bytes:
    return _FIXED_PARTS[kind].pack(VERSION, kind, *numbers)


def _status_numbers(status: Status) -> tuple[int, ...]:
    d_sts_cm = _INFINITE if status.d_sts_m is None else round(100 * status.d_sts_m)
    return (
        status.driver_brakes | status.emergency_brake << 1,
        status.guarded_speed_kmh,
        _CABS.index(status.cab),
        _DIRECTIONS.index(status.direction),
        _STM_STATES.index(status.stm_state),
        _ATB_STATES.index(status.atb_state),
        _EG_STATES.index(status.eg_state),
        _VV_STATES.index(status.vv_state),
        max(-_INFINITE, min(d_sts_cm, _INFINITE)),
        _bits(_BUTTONS, status.buttons),
        _VV_SIGNALS.index(status.vv_signal),
        _bits(_VV_SIGNALS, status.vv_signals_seen),
        _EG_CODES.index(status.eg_code),
        _bits(_IRREGULARITIES, status.irregularities),
        MODES.index(status.etcs_mode),
        _LEVELS.index(status.etcs_level),
        min(status.reports_lost, 255),
    )


def _status(numbers: Sequence[int], text: str) -> Status:
    flags, speed, cab, direction, stm, atb, eg, vv, d_sts_cm, buttons, signal, seen, code, *rest = numbers
    irregularities, mode, level, lost = rest
    raised = _members(_FLAGS, flags)
    return Status(
        driver_brakes="driver_brakes" in raised,
        emergency_brake="emergency_brake" in raised,
        guarded_speed_kmh=speed,
        cab=_named(_CABS, cab),
        direction=_named(_DIRECTIONS, direction),
        stm_state=_named(_STM_STATES, stm),
        atb_state=_named(_ATB_STATES, atb),
        eg_state=_named(_EG_STATES, eg),
        vv_state=_named(_VV_STATES, vv),
        d_sts_m=None if d_sts_cm == _INFINITE else d_sts_cm / 100,
        buttons=_members(_BUTTONS, buttons),
        vv_signal=_named(_VV_SIGNALS, signal),
        vv_signals_seen=_members(_VV_SIGNALS, seen),
        eg_code=_named(_EG_CODES, code),
        irregularities=_members(_IRREGULARITIES, irregularities),
        etcs_mode=_named(MODES, mode),
        etcs_level=_named(_LEVELS, level),
        reports_lost=lost,
        faults=tuple(text.split()),
    )


def _ids(faults: Sequence[str]) -> bytes:
    """As many whole ids as fit. Each fault also has a record of its own."""
    text = " ".join(faults).encode(errors="replace")
    return text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT + 1].rpartition(b" ")[0]


def _bits(names: Sequence[str], members: Collection[str]) -> int:
    return sum(1 << names.index(member) for member in members) if members else 0


def _members(names: Sequence[str], bits: int) -> tuple[str, ...]:
    return tuple(_named(names, place) for place in range(bits.bit_length()) if bits >> place & 1)


def _named(names: Sequence[T], number: int) -> T:
    if number >= len(names):
        raise InputError(f"the juridical record has the value {number} where {', '.join(map(str, names))} belongs")
    return names[number]
