"""FLAC, and all other sound files whose samples are not plain, through libsndfile."""

import io
import os
import re
from typing import Any

import numpy as np
import soundfile

from stm_atb.core.errors import InputError
from stm_atb.files.recording.arrays import Frames, as_array
from stm_atb.files.recording.headers import Layout
from stm_atb.files.recording.plain import length_warnings
from stm_atb.files.recording.reader import Opened, SampleReader

_LOSSY = ("VORBIS", "OPUS", "MPEG", "ADPCM", "GSM", "G72")
_COARSE = ("PCM_U8", "PCM_S8", "ULAW", "ALAW")
_COUNTING_FRAMES = 1024
_COMPLAINT = re.compile(r"should be|truncated|end-of-stream|ended unexpectedly", re.IGNORECASE)
_NIST_LENGTH = re.compile(rb"NIST_1A.*\nsample_count -i (\d+)", re.DOTALL)
_FLAC_LENGTH_MASKS = {21: 0xF0, 22: 0, 23: 0, 24: 0, 25: 0}  # the 36 bits of STREAMINFO that count the frames


class _Stream(soundfile.SoundFile):  # type: ignore[misc]
    def seekable(self) -> bool:
        """soundfile would seek around each read, which is slow in FLAC and fails in a cut one."""
        return False


class _FlacOfUnknownLength(io.FileIO):
    """A FLAC file whose header reads as if it gave no length, so that libsndfile reads on to the true end."""

    def readinto(self, space: Any, /) -> int:
        position = self.tell()
        count = super().readinto(space) or 0
        for offset, mask in _FLAC_LENGTH_MASKS.items():
            if position <= offset < position + count:
                memoryview(space)[offset - position] &= mask
        return count


class LibraryReader(SampleReader):
    """`layout` is given if the container's header was understood, though its samples are not plain."""

    def __init__(self, opened: Opened, layout: Layout | None = None) -> None:
        self._descriptor = opened.file.fileno()
        self._without_length: _FlacOfUnknownLength | None = None
        self._stream = self._open()
        opened.resources.callback(lambda: self._stream.close())
        self.rate_hz, self.channels = float(self._stream.samplerate), self._stream.channels
        subtype = self._stream.subtype
        self.dtype = "h" if subtype == "PCM_16" else "i" if subtype.startswith("PCM") else "f"
        self.warnings = []
        if any(word in subtype for word in _LOSSY) or subtype in _COARSE:
            self.warnings.append(f"its encoding ({subtype}) loses detail, so weak signals may be missed")

        doubted = bool(_COMPLAINT.search(self._stream.extra_info))
        self.frames = self._stream.frames
        if stated := _NIST_LENGTH.match(os.pread(self._descriptor, 1024, 0)):  # which libsndfile does not look at
            doubted = int(stated[1]) != self.frames
        if not self._has_frame(self.frames - 1) or self._is_flac_that_goes_on(opened):
            self.frames, doubted = self._count(), True
        what_is_read = f"the first {self.frames} frames are read"
        if layout:
            self.stamp = layout.stamp
            self.warnings += length_warnings(layout, what_is_read)
        elif doubted:
            self.warnings.append(f"the header was never finished or the file is cut short; {what_is_read}")

    def _open(self) -> Any:
        # A descriptor of its own, as libsndfile closes it on some errors; no name, which need not be UTF-8.
        os.lseek(self._descriptor, 0, os.SEEK_SET)
        try:
            return _Stream(self._without_length or os.dup(self._descriptor))
        except soundfile.LibsndfileError as error:
            cause = error.error_string.removeprefix("Error : ").rstrip(".")
            raise InputError(f"not a recording in WAV, RF64, W64, FLAC or another known format ({cause})") from None

    def _reopen(self) -> None:
        """After an error, libsndfile's FLAC decoder no longer seeks."""
        self._stream.close()
        self._stream = self._open()

    def _has_frame(self, frame: int) -> bool:
        try:
            self._stream.seek(frame)
        except RuntimeError:
            return False
        return self._read(np.empty((1, self.channels), self.dtype)) == 1

    def _is_flac_that_goes_on(self, opened: Opened) -> bool:
        if os.pread(self._descriptor, 4, 0) != b"fLaC":
            return False
        self._without_length = opened.resources.enter_context(_FlacOfUnknownLength(self._descriptor, closefd=False))
        self._reopen()
        goes_on = self._has_frame(self.frames)
        self._stream.close()
        if not goes_on:
            self._without_length = None
        return goes_on

    def _count(self) -> int:
        self._reopen()
        block, frames = np.empty((_COUNTING_FRAMES, self.channels), self.dtype), 0
        while (count := self._read(block)) == len(block):
            frames += count
        return frames + count

    def seek(self, frame: int) -> None:
        self._reopen()
        if frame == 0 or self._has_frame(frame - 1):
            return
        self._reopen()  # a cut file may not seek, but it can be read up to there
        block = np.empty((_COUNTING_FRAMES, self.channels), self.dtype)
        for first in range(0, frame, len(block)):
            self._read(block[: frame - first])

    def fill(self, buffer: memoryview) -> bool:
        return self._read(as_array(buffer)) == len(buffer)

    def _read(self, frames: Frames) -> int:
        try:
            return len(self._stream.read(out=frames))
        except RuntimeError:
            return 0
