"""Two ways from a file to frames: plain samples straight into a buffer, and all else through libsndfile."""

import os
from typing import Any, BinaryIO, Protocol

import numpy as np
from numpy.typing import NDArray

from stm_atb.core.errors import InputError
from stm_atb.files.recording.wave_header import FLOAT, PCM, Layout

Frames = NDArray[Any]

_PLAIN = {(PCM, 2): "<i2", (PCM, 3): "<i4", (PCM, 4): "<i4", (FLOAT, 4): "<f4", (FLOAT, 8): "<f4"}
_LOSSY = ("VORBIS", "OPUS", "MPEG", "ADPCM", "GSM", "G72")
_COARSE = ("PCM_U8", "PCM_S8", "ULAW", "ALAW")
_COUNTING_FRAMES = 1024
_PROBES, _PROBE_BYTES = 16, 16384


class SampleReader(Protocol):
    rate_hz: float
    channels: int
    frames: int
    dtype: str
    warnings: list[str]

    def rewind(self) -> None: ...
    def fill(self, frames: Frames) -> bool:
        """Reads the next frames. False if they are not all there."""

    def close(self) -> None: ...


def is_plain(layout: Layout) -> bool:
    return (layout.encoding, layout.sample_bytes) in _PLAIN


class PlainReader:
    def __init__(self, file: BinaryIO, layout: Layout) -> None:
        self._file, self._layout = file, layout
        self._scratch = bytearray()
        self.rate_hz, self.channels = float(layout.rate_hz), layout.channels
        self.dtype = _PLAIN[layout.encoding, layout.sample_bytes]
        self.frames, spare = divmod(layout.size, layout.channels * layout.sample_bytes)
        self._in_low_bytes = (layout.sample_bytes, layout.bits) == (4, 24) and self._lowest_byte_is_used()
        self.warnings = []
        if layout.size != layout.declared_size:
            self.warnings.append(
                f"the header was never finished or the file is cut short: it gives {layout.declared_size} bytes "
                f"of samples, and there are {layout.size}; all {self.frames} whole frames are read"
            )
        elif spare:
            self.warnings.append("the last frame is incomplete, and is left out")

    def _lowest_byte_is_used(self) -> bool:
        """24 bits belong in the upper three bytes of four. arecord's S24_LE puts them in the lower three."""
        for probe in range(_PROBES):
            offset = self._layout.size * probe // _PROBES // 4 * 4
            self._file.seek(self._layout.start + offset)
            if any(self._file.read(min(_PROBE_BYTES, self._layout.size - offset))[::4]):
                return True
        return False

    def rewind(self) -> None:
        self._file.seek(self._layout.start)

    def fill(self, frames: Frames) -> bool:
        width = self._layout.sample_bytes
        if width == frames.itemsize:
            whole = self._read_into(frames.data.cast("B"))
            if self._in_low_bytes:
                frames <<= 8
            return whole
        if len(self._scratch) != 8 + frames.size * width:
            self._scratch = bytearray(8 + frames.size * width)
        whole = self._read_into(memoryview(self._scratch)[8:])
        if width == 3:  # each sample with the byte before it is an int32, once that byte is cleared
            np.bitwise_and(np.ndarray(frames.size, "<i4", self._scratch, 7, (3,)), -256, out=frames.reshape(-1))
        else:
            with np.errstate(over="ignore", invalid="ignore"):  # the decoder names the time of such a sample
                frames.reshape(-1)[:] = np.frombuffer(self._scratch, "<f8", offset=8)
        return whole

    def _read_into(self, space: memoryview) -> bool:
        return bool(self._file.readinto(space) == len(space))  # type: ignore[attr-defined]

    def close(self) -> None:
        """The file is its opener's to close."""


class LibraryReader:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._sound = self._open()
        self.rate_hz, self.channels, self.frames = float(self._sound.samplerate), self._sound.channels, 0
        subtype = self._sound.subtype
        self.dtype = "i2" if subtype == "PCM_16" else "i4" if subtype.startswith("PCM") else "f4"
        self.warnings = []
        if any(word in subtype for word in _LOSSY) or subtype in _COARSE:
            self.warnings.append(f"its encoding ({subtype}) loses detail, so weak signals may be missed")
        self.frames = self._sound.frames if self._ends_as_declared() else self._recover()

    def _open(self) -> Any:
        import soundfile  # loading libsndfile would slow down the start for plain files

        class Stream(soundfile.SoundFile):  # type: ignore[misc]
            def seekable(self) -> bool:
                """soundfile would seek around each read, which is slow in FLAC and fails in a cut one."""
                return False

        # A descriptor of its own, as libsndfile closes it on some errors; no name, which need not be UTF-8.
        os.lseek(self._file.fileno(), 0, os.SEEK_SET)
        try:
            return Stream(os.dup(self._file.fileno()))
        except soundfile.LibsndfileError as error:
            cause = error.error_string.removeprefix("Error : ").rstrip(".")
            raise InputError(f"not a recording in WAV, RF64, W64, FLAC or another known format ({cause})") from None

    def _ends_as_declared(self) -> bool:
        try:
            self._sound.seek(self._sound.frames - 1)
        except RuntimeError:
            return False
        return self.fill(np.empty((1, self.channels), self.dtype))

    def _recover(self) -> int:
        self.rewind()
        block, frames = np.empty((_COUNTING_FRAMES, self.channels), self.dtype), 0
        while (count := self._read(block)) == len(block):
            frames += count
        self.warnings.append(
            f"the header was never finished or the file is cut short; the first {frames + count} frames are read"
        )
        return frames + count

    def rewind(self) -> None:
        """By opening it again: after an error, libsndfile's FLAC decoder no longer seeks."""
        self._sound.close()
        self._sound = self._open()

    def fill(self, frames: Frames) -> bool:
        return self._read(frames) == len(frames)

    def _read(self, frames: Frames) -> int:
        try:
            return len(self._sound.read(out=frames))
        except RuntimeError:
            return 0

    def close(self) -> None:
        self._sound.close()
