"""Reads the recorder's files, up to the last whole record of each."""

import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import msgspec

from stm_atb.core.errors import InputError
from stm_atb.core.feedback import Warn
from stm_atb.files.text import printable
from stm_atb.firmware.recorder.format import FRAMING, MAGIC, MAX_RECORD_BYTES, PREAMBLE, VERSION, Cycle, Header

_HEADERS = msgspec.msgpack.Decoder(Header)
_CYCLES = msgspec.msgpack.Decoder(Cycle)


class _DamageError(Exception):
    pass


def read_segment(path: Path, warn: Warn) -> Iterator[Header | Cycle]:
    """The file's header, then its cycles. A power cut or other damage ends them early, with a warning."""
    with path.open("rb") as file:
        start = 0
        try:
            _check_preamble(path, file.read(PREAMBLE.size))
            header = _HEADERS.decode(_payload(file))
            yield header
            while file.peek(1):
                start = file.tell()
                cycle = _CYCLES.decode(_payload(file))
                if len(cycle.samples) % (header.channels * int(cycle.sample_type[-1])):
                    raise _DamageError("its samples are no whole frames")
                yield cycle
        except (_DamageError, msgspec.DecodeError, UnicodeDecodeError, RecursionError) as damage:
            warn(f"{printable(path)}: only the first {start} bytes can be read: {damage}")


def _check_preamble(path: Path, preamble: bytes) -> None:
    if len(preamble) < PREAMBLE.size or not preamble.startswith(MAGIC):
        raise _DamageError("it does not start as a recorder's file")
    version = PREAMBLE.unpack(preamble)[1]
    if version != VERSION:
        raise InputError(
            f"{printable(path)}: recorder format {version} needs a later stm-atb; this one reads format {VERSION}"
        )


def _payload(file: BinaryIO) -> bytes:
    framing = file.read(FRAMING.size)
    if len(framing) < FRAMING.size:
        raise _DamageError("the record there is cut short")
    length, crc = FRAMING.unpack(framing)
    if not 0 < length <= MAX_RECORD_BYTES:
        raise _DamageError(f"the record there claims to have {length} bytes")
    payload = file.read(length)
    if len(payload) < length:
        raise _DamageError("the record there is cut short")
    if zlib.crc32(payload) != crc:
        raise _DamageError("the record there fails its CRC")
    return payload
