"""The bytes of a telegram (SUBSET-057 5 and 6, SUBSET-056 6). Fields are little endian; the CRC is big endian."""

from enum import StrEnum
from struct import Struct
from typing import NamedTuple

from stm_atb.etcs.link import MULTICAST, Peer, SafetyLevel, Telegram
from stm_atb.etcs.safety.crc import SL2_CRC, SL4_CRC

MAX_TELEGRAM_BYTES = 244
WRAP = 2**32
PREFIX = bytes([3, 0, 0])
FINAL, NOT_FINAL = 0, 1
"""The first byte of a Disconnect's body."""

NUMBER = Struct("<I")
"""A sequence number, an authentication number or a time stamp."""
CONNECT = Struct("<IH3sB3sii")
"""Random number, idle timeout, prefix, dual bus, prefix, dynamic and static transfer time."""
SYNC = Struct("<3sII")
"""Prefix, sync number, and the reference time at which the message before was sent."""
STARTUP = Struct("<3sii")
"""Prefix, dynamic and static transfer time."""


class Kind(StrEnum):
    CONNECT_REQUEST = "connect-request"
    CONNECT_CONFIRM = "connect-confirm"
    AUTHENTICATION = "authentication"
    AUTHENTICATION_ACK = "authentication-ack"
    DISCONNECT = "disconnect"
    IDLE = "idle"
    DATA = "data"
    SYNC = "sync"
    READY_TO_RUN = "ready-to-run"
    RUN = "run"
    STARTUP = "startup"
    FUTURE_LINK = "future-link"
    FUTURE_TIME = "future-time"
    RESERVED = "reserved"


CONNECTING = frozenset({Kind.CONNECT_REQUEST, Kind.CONNECT_CONFIRM})

# The command byte (SUBSET-057 5.1.1.5): two bits of safety level, and six that give the kind.
_LEVEL_BITS = {SafetyLevel.SL4: 0x80, SafetyLevel.SL2: 0x00, SafetyLevel.SL0: 0xC0}
_LEVELS = {bits: level for level, bits in _LEVEL_BITS.items()}
_POINT_TO_POINT_BITS = {
    Kind.CONNECT_REQUEST: 0x00,
    Kind.CONNECT_CONFIRM: 0x02,
    Kind.AUTHENTICATION: 0x03,
    Kind.AUTHENTICATION_ACK: 0x04,
    Kind.DISCONNECT: 0x05,
    Kind.IDLE: 0x06,
    Kind.DATA: 0x09,
    Kind.READY_TO_RUN: 0x22,
    Kind.RUN: 0x23,
}
_MULTICAST_BITS = {Kind.DATA: 0x0D, Kind.SYNC: 0x21, Kind.STARTUP: 0x24}


def _kinds(named: dict[Kind, int]) -> list[Kind]:
    kinds = [Kind.RESERVED] * 0x0E + [Kind.FUTURE_LINK] * 0x12 + [Kind.FUTURE_TIME] * 0x20
    for kind, bits in named.items():
        kinds[bits] = kind
    return kinds


_POINT_TO_POINT_KINDS = _kinds(_POINT_TO_POINT_BITS)
_MULTICAST_KINDS = _kinds(_MULTICAST_BITS)
_CRCS = {SafetyLevel.SL4: SL4_CRC, SafetyLevel.SL2: SL2_CRC}
_CRC_BYTES = {SafetyLevel.SL4: SL4_CRC.size, SafetyLevel.SL2: SL2_CRC.size, SafetyLevel.SL0: 0}
_POINT_TO_POINT_HEAD = 2
_MULTICAST_HEAD = 8
_DISCONNECT_TEXT_BYTES = 40
_BODY_BYTES = {
    Kind.CONNECT_REQUEST: (CONNECT.size,),
    Kind.CONNECT_CONFIRM: (CONNECT.size,),
    Kind.AUTHENTICATION: (NUMBER.size,),
    Kind.AUTHENTICATION_ACK: (NUMBER.size,),
    Kind.DISCONNECT: range(2, 3 + _DISCONNECT_TEXT_BYTES),
    Kind.IDLE: (0,),
    Kind.DATA: range(NUMBER.size, MAX_TELEGRAM_BYTES),
    Kind.SYNC: (SYNC.size,),
    Kind.READY_TO_RUN: (NUMBER.size,),
    Kind.RUN: (NUMBER.size,),
    Kind.STARTUP: (STARTUP.size,),
    Kind.FUTURE_LINK: range(MAX_TELEGRAM_BYTES),
    Kind.FUTURE_TIME: range(MAX_TELEGRAM_BYTES),
    Kind.RESERVED: (),
}


class LayoutError(ValueError):
    """The bytes cannot be split into header, body and CRC."""


class Content(NamedTuple):
    kind: Kind
    level: SafetyLevel
    sequence: int
    """As sent: all of it in a multicast, its low byte otherwise."""
    body: bytes

    @property
    def well_formed(self) -> bool:
        """Whether the command is in use, and the body has a length that goes with it."""
        return len(self.body) in _BODY_BYTES[self.kind]


def largest_message(level: SafetyLevel, *, multicast: bool = False) -> int:
    head = _MULTICAST_HEAD if multicast else _POINT_TO_POINT_HEAD
    return MAX_TELEGRAM_BYTES - head - NUMBER.size - _CRC_BYTES[level]


def seal(sender: int, peer: Peer, level: SafetyLevel, kind: Kind, sequence: int, body: bytes) -> Telegram:
    """The telegram that carries `body` to `peer`, which may be the multicast address."""
    receiver, sap = peer
    if receiver == MULTICAST:
        data = PREFIX + bytes([_LEVEL_BITS[level] | _MULTICAST_BITS[kind]]) + NUMBER.pack(sequence) + body
    else:
        data = bytes([sequence & 0xFF, _LEVEL_BITS[level] | _POINT_TO_POINT_BITS[kind]]) + body
    return Telegram(sender, receiver, sap, data + checksum(sender, receiver, sap, level, sequence, data))


def checksum(sender: int, receiver: int, sap: int, level: SafetyLevel, sequence: int, data: bytes) -> bytes:
    """The CRC over `data` and the implicit bytes, which both ends know without sending (SUBSET-057 5.1.3, 6.2.1.5)."""
    crc = _CRCS.get(level)
    if crc is None:
        return b""
    implicit = bytes([len(data) + crc.size, receiver, sender, sap, sap])
    if receiver != MULTICAST:
        implicit += NUMBER.pack(sequence)[1:]
    return crc.of(implicit + data)


def split(telegram: Telegram) -> Content:
    """Take a telegram apart, without checking its CRC."""
    data, multicast = telegram.data, telegram.receiver == MULTICAST
    head = _MULTICAST_HEAD if multicast else _POINT_TO_POINT_HEAD
    if not head <= len(data) <= MAX_TELEGRAM_BYTES:
        raise LayoutError(f"a length of {len(data)} is outside {head} to {MAX_TELEGRAM_BYTES} bytes")
    command = data[len(PREFIX) if multicast else 1]
    level = _LEVELS.get(command & 0xC0)
    if level is None or (multicast and level is not SafetyLevel.SL4):
        raise LayoutError(f"command {command:02X} names no safety level that this telegram can have")
    end = len(data) - _CRC_BYTES[level]
    if end < head:
        raise LayoutError(f"{len(data)} bytes leave no room for the CRC of {level.name}")
    if multicast:
        return Content(_MULTICAST_KINDS[command & 0x3F], level, NUMBER.unpack_from(data, 4)[0], data[head:end])
    return Content(_POINT_TO_POINT_KINDS[command & 0x3F], level, data[0], data[head:end])


def crc_holds(telegram: Telegram, level: SafetyLevel, sequence: int) -> bool:
    """Whether a telegram that `split` took has the right CRC for its addresses and its full sequence number."""
    sender, receiver, sap, data, _ = telegram
    end = len(data) - _CRC_BYTES[level]
    return data[end:] == checksum(sender, receiver, sap, level, sequence, data[:end])
