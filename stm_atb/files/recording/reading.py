"""A coil recording as a logger writes it, in one file or in several, read as a stream."""

import math
import os
import struct
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING, Self

from stm_atb.core.errors import InputError
from stm_atb.core.naming import named
from stm_atb.files import StrPath
from stm_atb.files.recording.joining import Consecutive, Part, SideBySide
from stm_atb.files.recording.reader import SampleReader, new_buffer

if TYPE_CHECKING:
    from stm_atb.files.recording.arrays import Frames

USUAL_FULL_SCALE_A = 500.0
_BUFFER_BYTES = 256 * 1024  # stays in the second-level cache between the read and the decoder

Paths = StrPath | Sequence[StrPath]


class Recording:
    """Several `paths` are one recording, in the order given. With `right`, they hold the left coil alone.

    `rate_hz` replaces the header's rate, which may have been rounded. `full_scale_a` must be that of the coils'
    settings: a file that holds amperes is scaled to it. `warnings` tells what had to be mended.
    """

    def __init__(
        self,
        paths: Paths,
        rate_hz: float | None = None,
        *,
        right: Paths = (),
        full_scale_a: float = USUAL_FULL_SCALE_A,
    ) -> None:
        check_rate(rate_hz)
        with ExitStack() as stack:
            left = _consecutive(paths, rate_hz, full_scale_a, stack)
            self._reader: SampleReader = left
            if right:
                self._reader = SideBySide(left, _consecutive(right, rate_hz, full_scale_a, stack))
            elif left.channels == 1:
                raise InputError(
                    f"{left.parts[0].name}: there is 1 channel, and the left and the right coil need one each; "
                    f"if the right coil has a file of its own, give that with {named('right')}"
                )
            self._resources = stack.pop_all()
        self._position: int | None = None

        more = len(left.parts) - 1
        self.name = left.parts[0].name + (f" and {more} more" if more else "")
        self.rate_hz, self.channels, self.frames = self._reader.rate_hz, self._reader.channels, self._reader.frames
        self.duration_s = self.frames / self.rate_hz
        self.files = [
            (part.name, first / self.rate_hz) for part, first in zip(left.parts, left.first_frames, strict=True)
        ]
        """Each file's name, and the time at which it begins."""
        self.stamp = self._reader.stamp
        self.started_at = self.stamp.clock
        """When the first frame was taken, if the file tells. It has no zone if the logger wrote its local time."""
        self.breaks = [(frame / self.rate_hz, missing_s) for frame, missing_s in self._reader.breaks]
        """The times at which samples are missing, and for how many seconds."""
        self.unit = self._reader.unit
        """"A" or "V", if the file says what its values are."""
        self.file_warnings = self._reader.warnings
        """Those of `warnings` that hold whatever the scale is."""
        self.warnings = list(self.file_warnings)
        if self.unit == "V" and full_scale_a == USUAL_FULL_SCALE_A:
            self.warnings.append(
                f"{self.name}: its values are in volts, and 1 V is taken as {full_scale_a:g} A; "
                f"give the amperes that 1 V stands for with {named('coils.full_scale_a')}"
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._resources.close()

    def blocks(self, size: int | None = None, start: int = 0, stop: int | None = None) -> Iterator["Frames"]:
        """The `buffers`, as NumPy arrays."""
        from stm_atb.files.recording.arrays import as_array

        yield from map(as_array, self.buffers(size, start, stop))

    def buffers(self, size: int | None = None, start: int = 0, stop: int | None = None) -> Iterator[memoryview]:
        """The frames from `start` up to `stop`, in blocks of `size` but for the last; else of the fastest size.

        A block has shape (frames, channels) and holds int16, int32 or float32. The next block may overwrite it.
        """
        start, stop = max(start, 0), self.frames if stop is None else min(stop, self.frames)
        if start >= stop:
            return
        fastest = _BUFFER_BYTES // (self.channels * struct.calcsize(self._reader.dtype))
        size = size or fastest
        buffer = new_buffer(min(max(fastest // size, 1) * size, stop - start), self.channels, self._reader.dtype)
        for first in range(start, stop, len(buffer)):
            frames = buffer[: stop - first]
            self._read(first, frames)
            for offset in range(0, len(frames), size):
                yield frames[offset : offset + size]

    def _read(self, first: int, frames: memoryview) -> None:
        position, self._position = self._position, None  # unknown if reading fails
        if position != first:
            self._reader.seek(first)
        self._reader.fill(frames)
        self._position = first + len(frames)


def check_rate(rate_hz: float | None) -> None:
    if rate_hz is not None and not (math.isfinite(rate_hz) and rate_hz > 0):
        raise InputError(f"the sample rate must be a positive number of Hz, not {rate_hz:g}")


def _consecutive(paths: Paths, rate_hz: float | None, full_scale_a: float, stack: ExitStack) -> Consecutive:
    parts: list[Part] = []
    for path in [paths] if isinstance(paths, str | os.PathLike) else paths:
        part = Part(path, rate_hz, full_scale_a)
        stack.callback(part.close)
        if parts:
            part.set_aside()
        parts.append(part)
    if not parts:
        raise InputError("no recording is given")
    return Consecutive(parts)
