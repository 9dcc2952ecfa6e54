"""Samples that lie in a file as they are, read straight into a buffer."""

import math
import sys
from bisect import bisect_left
from typing import BinaryIO

from stm_atb.core.naming import named
from stm_atb.files.recording.headers import Layout, SampleFormat
from stm_atb.files.recording.reader import SampleReader, SampleType, new_buffer
from stm_atb.files.text import clock

_READ_AS: dict[tuple[str, int], SampleType] = {
    ("i", 2): "h",
    ("i", 3): "i",
    ("i", 4): "i",
    ("f", 4): "f",
    ("f", 8): "f",
}
_OWN_ORDER = "<" if sys.byteorder == "little" else ">"
_TAKEN_AS_STORED = {(f"{_OWN_ORDER}i", 2), (f"{_OWN_ORDER}i", 4), (f"{_OWN_ORDER}f", 4)}
_PROBES, _PROBE_BYTES = 16, 16384
_PROBE_FRAMES = 4096
_SECTOR_BYTES = 512
_SIGNAL_BEFORE_S, _MOST_PROBED_BYTES = 1.0, 1 << 20  # a synthetic code is silent within every second


def is_plain(samples: SampleFormat) -> bool:
    return (samples.kind[1:], samples.sample_bytes) in _READ_AS


def length_warnings(layout: Layout, what_is_read: str) -> list[str]:
    warnings = []
    if layout.extent.size != layout.declared_size:
        warnings.append(
            f"the header was never finished or the file is cut short: it gives {layout.declared_size} bytes "
            f"of samples, and there are {layout.extent.size}; {what_is_read}"
        )
    if layout.extent.unread:
        warnings.append(
            f"{layout.extent.unread} bytes after the end of the recording are not read; "
            "if several files were joined into this one, give them one by one"
        )
    return warnings


class PlainReader(SampleReader):
    def __init__(self, file: BinaryIO, layout: Layout) -> None:
        self._file, self._format, self._start = file, layout.format, layout.start
        self._frame_bytes = layout.format.channels * layout.format.sample_bytes
        self._scratch = bytearray()
        self.rate_hz, self.channels, self.stamp = float(layout.format.rate_hz), layout.format.channels, layout.stamp
        self.dtype = _READ_AS[layout.format.kind[1:], layout.format.sample_bytes]
        self.frames, spare = divmod(layout.extent.size, self._frame_bytes)
        self._in_low_bytes = self._format[:3] == ("<i", 4, 24) and self._lowest_byte_is_used(layout.extent.size)
        self._must_convert = self._in_low_bytes or self._format[:2] not in _TAKEN_AS_STORED
        self.warnings = length_warnings(layout, f"all {self.frames} whole frames are read")
        if spare and self.frames:
            self._account_for(spare, layout)
        if 0 < self.rate_hz < math.inf and (zeros_from := self._unwritten_from(layout.start + layout.extent.size)):
            self.warnings.append(
                f"from {clock((zeros_from - self._start) / self._frame_bytes / self.rate_hz)} on it holds only zeros, "
                "as when a logger loses power before it has written; a loss of code there is not the track's"
            )

    def _unwritten_from(self, end: int) -> int | None:
        """Where the zeros at the end begin, if a signal that had no silence breaks off at the start of a sector."""

        def is_empty(sector: int) -> bool:
            self._file.seek(sector * _SECTOR_BYTES)
            return not any(self._file.read(_SECTOR_BYTES))

        sectors = range(self._start // _SECTOR_BYTES + 1, end // _SECTOR_BYTES)
        if not sectors or not is_empty(sectors[-1]):
            return None
        position = (sectors.start + bisect_left(sectors, True, key=is_empty)) * _SECTOR_BYTES
        length = int(min(_SIGNAL_BEFORE_S * self.rate_hz * self._frame_bytes, _MOST_PROBED_BYTES))
        if position - length < self._start:
            return None
        self._file.seek(position - length)
        before = self._file.read(length)
        return position if any(before[-self._frame_bytes :]) and bytes(32 * self._frame_bytes) not in before else None

    def _lowest_byte_is_used(self, size: int) -> bool:
        """24 bits belong in the upper three bytes of four. arecord's S24_LE puts them in the lower three."""
        for probe in range(_PROBES):
            offset = size * probe // _PROBES // 4 * 4
            self._file.seek(self._start + offset)
            if any(self._file.read(min(_PROBE_BYTES, size - offset))[::4]):
                return True
        return False

    def _account_for(self, spare: int, layout: Layout) -> None:
        """Bytes that make no whole frame are the end of a cut file, or what is left of a frame at the start.

        The latter happens when a header is written over the first samples. If that moved the samples by a part of
        one, the signal shows it. If it moved them by whole samples, the coils change places and nothing shows it.
        """
        moved_samples, moved_bytes = divmod(spare, self._format.sample_bytes)
        header_explains_it = (layout.start + spare) % self._frame_bytes == 0
        if header_explains_it and moved_bytes and self._roughness(spare) < self._roughness(0) / 2:
            self._start += spare
            self.warnings.append("the start of the samples is lost; they are read from the first whole frame")
        elif header_explains_it and not moved_bytes:
            order = [(moved_samples + index) % self.channels + 1 for index in range(4 if self.channels >= 4 else 2)]
            self.warnings.append(
                f"the samples are not a whole number of frames; if the header overwrote their first {layout.start} "
                f"bytes, the coils are swapped and beacons are missed: then give {named('coils.channels', str(order))}"
            )
        elif layout.extent.size == layout.declared_size:
            self.warnings.append("the last frame is incomplete, and is left out")

    def _roughness(self, offset: int) -> float:
        """Of the middle of the recording, if its samples start this many bytes later."""
        from stm_atb.files.recording.arrays import roughness

        probe = new_buffer(min(self.frames, _PROBE_FRAMES), self.channels, self.dtype)
        self._file.seek(self._start + offset + (self.frames - len(probe)) // 2 * self._frame_bytes)
        self.fill(probe)
        return roughness(probe)

    def seek(self, frame: int) -> None:
        self._file.seek(self._start + frame * self._frame_bytes)

    def fill(self, buffer: memoryview) -> bool:
        return self._fill_converted(buffer) if self._must_convert else self._read_into(buffer)

    def _fill_converted(self, buffer: memoryview) -> bool:
        from stm_atb.files.recording.arrays import MARGIN, as_array, convert

        if len(self._scratch) != (size := len(buffer) * self._frame_bytes + 2 * MARGIN):
            self._scratch = bytearray(size)
        whole = self._read_into(memoryview(self._scratch)[MARGIN:-MARGIN])
        convert(self._scratch, self._format.kind, self._format.sample_bytes, buffer)
        if self._in_low_bytes:
            as_array(buffer)[:] <<= 8
        return whole

    def _read_into(self, space: memoryview) -> bool:
        return bool(self._file.readinto(space) == space.nbytes)  # type: ignore[attr-defined]
