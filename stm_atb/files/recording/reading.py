"""Coil recordings as loggers write them, read as a stream."""

import math
import os
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryFile
from typing import BinaryIO, Self

import numpy as np

from stm_atb.core.errors import InputError
from stm_atb.files import StrPath
from stm_atb.files.input import open_input
from stm_atb.files.recording.sample_readers import Frames, LibraryReader, PlainReader, SampleReader, is_plain
from stm_atb.files.recording.wave_header import read_layout
from stm_atb.files.text import located, printable

MAX_CHANNELS = 256
MAX_PIPED_BYTES = 4_000_000_000
_BUFFER_BYTES = 256 * 1024  # stays in the second-level cache between the read and the decoder


class Recording:
    """`rate_hz` replaces the header's rate, which must be a whole number. `warnings` tells what had to be mended."""

    def __init__(self, path: StrPath, rate_hz: float | None = None) -> None:
        self.name = printable(path)
        check_rate(rate_hz)
        if Path(path).is_char_device() or Path(path).is_block_device():
            raise InputError(f"{self.name}: a recording must be a file or a pipe, not a device")
        with ExitStack() as stack:
            file: BinaryIO = stack.enter_context(open_input(path))
            with located(path):
                if not file.seekable():
                    file = _copied(file, stack.enter_context(TemporaryFile()))
                self._reader = _reader_for(file)
                stack.callback(self._reader.close)
                _check_contents(self._reader, rate_hz)
            self._resources = stack.pop_all()
        self.rate_hz = rate_hz or self._reader.rate_hz
        self.channels = self._reader.channels
        self.frames = self._reader.frames
        self.warnings = [f"{self.name}: {warning}" for warning in self._reader.warnings]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._resources.close()

    def blocks(self, size: int | None = None) -> Iterator[Frames]:
        """All frames from the start, in blocks of `size` and a last one that may be shorter; else of the fastest size.

        A block has shape (frames, channels) and holds int16, int32 or float32. The next block may overwrite it.
        """
        fastest = _BUFFER_BYTES // (self.channels * np.dtype(self._reader.dtype).itemsize)
        size = size or fastest
        buffer = np.empty((min(max(fastest // size, 1) * size, self.frames), self.channels), self._reader.dtype)
        self._reader.rewind()
        for first in range(0, self.frames, len(buffer)):
            frames = buffer[: self.frames - first]
            if not self._reader.fill(frames):
                span = f"{first / self.rate_hz:.1f} and {(first + len(frames)) / self.rate_hz:.1f} s"
                raise InputError(f"{self.name}: the file is damaged between {span}")
            for start in range(0, len(frames), size):
                yield frames[start : start + size]


def check_rate(rate_hz: float | None) -> None:
    if rate_hz is not None and not (math.isfinite(rate_hz) and rate_hz > 0):
        raise InputError(f"the sample rate must be a positive number of Hz, not {rate_hz:g}")


def _copied(pipe: BinaryIO, copy: BinaryIO) -> BinaryIO:
    """A header can only be judged against the whole length, and libsndfile seeks."""
    while piece := pipe.read(_BUFFER_BYTES):
        if copy.tell() + len(piece) > MAX_PIPED_BYTES:
            raise InputError(f"a pipe may give at most {MAX_PIPED_BYTES / 1e9:g} GB; save it as a file first")
        copy.write(piece)
    copy.flush()
    return copy


def _reader_for(file: BinaryIO) -> SampleReader:
    length = os.fstat(file.fileno()).st_size
    if length == 0:
        raise InputError("the file is empty")
    layout = read_layout(file, length)
    return PlainReader(file, layout) if layout and is_plain(layout) else LibraryReader(file)


def _check_contents(reader: SampleReader, rate_hz: float | None) -> None:
    if not (rate_hz or reader.rate_hz):
        raise InputError("the header gives a sample rate of 0 Hz; give the true one with --rate")
    if reader.frames == 0:
        raise InputError("the recording holds no samples")
    if reader.channels > MAX_CHANNELS:
        raise InputError(f"the recording has {reader.channels} channels, and the limit is {MAX_CHANNELS}")
