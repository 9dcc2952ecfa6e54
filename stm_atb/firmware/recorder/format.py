"""The recorder's files, as docs/formats.md describes them."""

import re
import struct
import zlib
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import msgspec
import numpy as np

from stm_atb.core.events import Event, Fault
from stm_atb.etcs.link import Telegram
from stm_atb.firmware.unit import CycleInputs, CycleOutputs

VERSION = 1
MAGIC = b"STMATBREC\n"
PREAMBLE = struct.Struct(f"<{len(MAGIC)}sH")
FRAMING = struct.Struct("<II")
MAX_RECORD_BYTES = 64 << 20

_NAME = re.compile(r"run-(\d+)-(\d+)\.atbrec")
_Byte = Annotated[int, msgspec.Meta(ge=0, le=255)]
_Milliseconds = Annotated[int, msgspec.Meta(ge=0, le=2**53)]
_StoredTelegram = tuple[_Byte, _Byte, _Byte, bytes, _Milliseconds | None]


class Header(msgspec.Struct, frozen=True):
    """The first record of each file."""

    product_version: str
    code_fingerprint: str
    started: str
    settings: dict[str, Any]
    rate_hz: float
    channels: Annotated[int, msgspec.Meta(ge=1, le=1024)]
    bus_kind: str
    seed: int
    first_cycle: int = 0
    checkpoint: bytes = b""


class Cycle(msgspec.Struct, frozen=True, array_like=True):
    """Every other record."""

    now_ms: _Milliseconds
    sample_type: Literal["<i2", "<i4", "<f4", "<f8"]
    samples: bytes
    lost: bool
    lines_in: dict[str, bool]
    pipe_bar: tuple[float, float] | None
    telegrams_in: list[_StoredTelegram]
    faults_in: list[tuple[str, str, str, bool]]
    lines_out: dict[str, bool]
    telegrams_out: list[_StoredTelegram]
    events: list[tuple[float, str, str | bool | int | float, dict[str, Any]]]

    @classmethod
    def of(cls, inputs: CycleInputs, outputs: CycleOutputs) -> "Cycle":
        frames = inputs.frames.astype(inputs.frames.dtype.newbyteorder("<"), copy=False)
        return cls(
            inputs.now_ms,
            frames.dtype.str,  # type: ignore[arg-type]
            frames.tobytes(),
            inputs.lost,
            dict(inputs.lines),
            inputs.pipe_bar,
            list(inputs.telegrams),
            list(inputs.faults),
            dict(outputs.lines),
            list(outputs.telegrams),
            [(event.t, event.name, event.value, dict(event.details)) for event in outputs.events],
        )

    def inputs(self, channels: int) -> CycleInputs:
        frames = np.frombuffer(self.samples, self.sample_type).reshape(-1, channels)
        telegrams = [Telegram(*telegram) for telegram in self.telegrams_in]
        faults = [Fault(*fault) for fault in self.faults_in]
        return CycleInputs(self.now_ms, frames, self.lost, self.lines_in, self.pipe_bar, telegrams, faults)

    def live_events(self) -> list[Event]:
        return [Event(*event) for event in self.events]


def frame(record: Header | Cycle) -> bytes:
    payload = msgspec.msgpack.encode(record)
    return FRAMING.pack(len(payload), zlib.crc32(payload)) + payload


class Segment(NamedTuple):
    run: int
    number: int
    path: Path

    @classmethod
    def named(cls, folder: Path, run: int, number: int) -> "Segment":
        return cls(run, number, folder / f"run-{run:04d}-{number:06d}.atbrec")


def segments(folder: Path) -> list[Segment]:
    """The recorder's files in `folder`, oldest first."""
    matches = ((_NAME.fullmatch(path.name), path) for path in folder.iterdir())
    return sorted(Segment(int(match[1]), int(match[2]), path) for match, path in matches if match)
