"""Finds the samples in a WAV, RF64 or W64 file, also where a logger never finished the header.

libsndfile believes a size that is 0 or too small, and would drop those samples without a word.
"""

import struct
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from stm_atb.core.errors import InputError

PCM, FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE

_UNKNOWN_SIZE = 0xFFFFFFFF
_MAX_CHUNKS = 10_000
_MAX_PADDING = 512  # some writers fill up the last sector
_USUAL_IDS = (b"fmt ", b"data", b"fact", b"LIST", b"list", b"JUNK", b"junk", b"bext", b"iXML", b"cue ", b"id3 ")
_APPENDED_TAGS = (b"ID3\x03", b"ID3\x04", b"APET")


class Layout(NamedTuple):
    encoding: int
    channels: int
    rate_hz: int
    sample_bytes: int
    bits: int
    start: int
    size: int
    declared_size: int


class _Chunk(NamedTuple):
    id: bytes
    start: int
    size: int


class _Container:
    """The chunks of a RIFF file, or of a W64 file, which has longer ids and sizes."""

    def __init__(self, file: BinaryIO, length: int, wide: bool) -> None:
        self.file, self.length, self.wide = file, length, wide
        self._head = struct.Struct("<4s12xQ" if wide else "<4sI")

    def read(self, position: int, count: int) -> bytes:
        self.file.seek(min(position, self.length))
        return self.file.read(count)

    def chunks(self, position: int) -> Iterator[_Chunk]:
        for _ in range(_MAX_CHUNKS):
            if len(head := self.read(position, self._head.size)) < self._head.size:
                return
            name, size = self._head.unpack(head)
            chunk = _Chunk(name, position + len(head), max(size - len(head), 0) if self.wide else size)
            yield chunk
            position = self.after(chunk.start + chunk.size, chunk.size)

    def after(self, end: int, size: int) -> int:
        """Where the next chunk starts. An odd chunk is due a pad byte, which some writers leave out."""
        if self.wide:
            return end + -end % 8
        if size % 2 == 0:
            return end
        here = self.read(end, 5)
        return end if here[1:] not in _USUAL_IDS and _is_id(here[:4]) else end + 1

    def only_metadata_from(self, position: int) -> bool:
        start = self.read(position, 4)
        if position >= self.length or start in _USUAL_IDS or start in _APPENDED_TAGS:
            return True
        for chunk in self.chunks(position):
            if not _is_id(chunk.id):
                return False
            if 0 <= self.length - chunk.start - chunk.size < 8:
                return True
        return False


def _is_id(name: bytes) -> bool:
    return len(name) == 4 and all(32 <= letter < 127 for letter in name)


def read_layout(file: BinaryIO, length: int) -> Layout | None:
    """None if this is no such file."""
    file.seek(0)
    start = file.read(40)
    wide = start[:4] == b"riff" and start[24:28] == b"wave"
    if not wide and (start[:4] not in (b"RIFF", b"RF64", b"BW64") or start[8:12] != b"WAVE"):
        return None
    container = _Container(file, length, wide)
    found: dict[bytes, _Chunk] = {}
    for chunk in container.chunks(40 if wide else 12):
        found.setdefault(chunk.id, chunk)
        if b"fmt " in found and b"data" in found:
            break
    else:
        raise InputError(f"the header is cut short or damaged: it has no {'data' if b'fmt ' in found else 'fmt'} chunk")
    data = found[b"data"]
    if data.size == _UNKNOWN_SIZE and b"ds64" in found:
        data = data._replace(size=int.from_bytes(container.read(found[b"ds64"].start + 8, 8), "little"))
    description = container.read(found[b"fmt "].start, min(found[b"fmt "].size, 40))
    return Layout(*_sample_format(description), data.start, _true_size(container, data), data.size)


def _sample_format(description: bytes) -> tuple[int, int, int, int, int]:
    if len(description) < 16:
        raise InputError("the header is damaged: its fmt chunk is too short")
    encoding, channels, rate_hz, _, frame_bytes, bits = struct.unpack_from("<HHIIHH", description)
    if encoding == _EXTENSIBLE:
        encoding = int.from_bytes(description[24:26], "little")
    if channels == 0:
        raise InputError("the header is damaged: it gives 0 channels")
    # 24 bits may lie in 4 bytes, and some writers give a sample's size in place of a frame's.
    sample_bytes = max((bits + 7) // 8, frame_bytes // channels)
    return encoding, channels, rate_hz, sample_bytes, bits


def _true_size(container: _Container, data: _Chunk) -> int:
    present = container.length - data.start
    # A size of 32 bits wraps round in a file that grew past 4 GB.
    for size in range(data.size, present + 1, 1 << 32):
        if present - size <= _MAX_PADDING and size > 0:
            return size
        if container.only_metadata_from(container.after(data.start + size, size)):
            return size
    return present
