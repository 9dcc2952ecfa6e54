"""What every format's reader gives, and what it is given."""

import mmap
import struct
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import ExitStack
from datetime import datetime, timedelta
from typing import BinaryIO, Literal, NamedTuple

SampleType = Literal["h", "i", "f"]
"""int16, int32 or float32, in the letters that `struct`, `memoryview` and NumPy share."""


def new_buffer(frames: int, channels: int, dtype: SampleType) -> memoryview:
    """Zeros of shape (frames, channels), neither of which may be 0.

    The memory starts on a page. Ordinary memory starts a few bytes further, and AMD processors copy four times as
    slowly into that from a file whose samples start on a page.
    """
    space = memoryview(mmap.mmap(-1, frames * channels * struct.calcsize(dtype), mmap.MAP_PRIVATE))
    return space.cast(dtype, (frames, channels))  # type: ignore[return-value]  # its samples are never read one by one


class Opened(NamedTuple):
    """A file that can seek, with the settings that a reader may need."""

    file: BinaryIO
    length: int
    name: str
    rate_hz: float | None
    """The user's, for a file that gives none."""
    full_scale_a: float
    """Values in amperes are divided by this, so that they come out right whatever it is."""
    resources: ExitStack
    """What is entered here is closed with the file."""


class Stamp(NamedTuple):
    """When a file's first frame was taken, as far as the file tells."""

    clock: datetime | None = None
    """Without a zone if the logger wrote its local time."""
    clock_error_s: float = 0.0
    counter_s: float | None = None
    """On a count of the logger's own, which runs on from one file to the next."""

    def after(self, zero: datetime | None) -> "Stamp":
        """With the clock that follows from when the count began, if that is known."""
        if zero is None or self.clock is not None:
            return self
        return Stamp(zero + timedelta(seconds=self.counter_s or 0.0))


class Break(NamedTuple):
    """Time that passed before a frame and has no samples. It is negative if two files overlap."""

    frame: int
    missing_s: float


class SampleReader(ABC):
    rate_hz: float
    channels: int
    frames: int
    dtype: SampleType
    """Of the buffers that `fill` takes."""
    warnings: list[str]
    stamp = Stamp()
    breaks: Sequence[Break] = ()
    unit = ""
    """"A" or "V", if the file says what its values are."""
    slow_to_open = False

    @abstractmethod
    def seek(self, frame: int) -> None: ...

    @abstractmethod
    def fill(self, buffer: memoryview) -> bool:
        """Reads the next frames into a buffer of shape (frames, channels). False if they are not all there."""
