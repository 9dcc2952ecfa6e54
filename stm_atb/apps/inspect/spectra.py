"""The spectrum of both rails' current, for each second of a recording, twice a second."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from stm_atb.core.train import Cab
from stm_atb.decoder import Coils
from stm_atb.files.recording.arrays import full_scale_of

STEP_S = 0.5
HIGHEST_HZ = 3000
"""Above the highest ATBVv tone, with room for its neighbours."""
FINE_BINS, COARSE_WIDTH = 200, 14
"""A spectrogram keeps the lowest bins singly, and of the others the highest of each so many."""
_SPECTRA_IN_A_BATCH = 8
_BAND_HZ = (68, 82)  # STMA-2280
_HANN_NOISE_BINS = 1.5

Reals = NDArray[np.floating[Any]]


class Batch(NamedTuple):
    """The spectra of a few seconds. A bin is about 1 Hz wide."""

    t: Reals
    """The middle of each spectrum's second."""
    left: NDArray[np.complex64]
    """Indexed by spectrum and bin. A steady sine in the middle of a bin gives its RMS amperes."""
    right: NDArray[np.complex64]


class Spectrogram(NamedTuple):
    t: Reals
    hz: Reals
    """The middle of each row: they are 1 Hz apart up to 200 Hz, and 14 Hz above."""
    level_a: Reals
    """Indexed by time and row: the strongest sine there, in the rail that has more of it."""
    parallel_a: Reals
    """At each time, the current from 68 to 82 Hz that is alike in both rails. The section's own code is not in it."""

    @classmethod
    def of(cls, batch: Batch, hz: Reals) -> "Spectrogram":
        levels = np.maximum(np.abs(batch.left), np.abs(batch.right))
        band = (hz >= _BAND_HZ[0]) & (hz <= _BAND_HZ[1])
        parallel = np.abs(batch.left[:, band] + batch.right[:, band]) / 2
        parallel_a = np.sqrt(np.sum(parallel**2, axis=1) / _HANN_NOISE_BINS)
        return cls(batch.t, hz[:0], np.maximum.reduceat(levels, _first_bins(hz), axis=1), parallel_a)

    @classmethod
    def joined(cls, parts: Sequence["Spectrogram"], hz: Reals) -> "Spectrogram":
        firsts = _first_bins(hz)
        middles_hz = (firsts + (np.diff(firsts, append=len(hz)) - 1) / 2) * hz[1]
        nothing = cls(hz[:0], hz[:0], np.empty((0, len(firsts)), np.float32), np.empty(0, np.float32))
        t, _, level_a, parallel_a = (np.concatenate(field) for field in zip(nothing, *parts, strict=True))
        return cls(t, middles_hz, level_a, parallel_a)


def _first_bins(hz: Reals) -> NDArray[np.intp]:
    return np.concatenate([np.arange(FINE_BINS), np.arange(FINE_BINS, len(hz), COARSE_WIDTH)])


def hann_gain(offset: Reals) -> Reals:
    """What is left of a sine in a bin whose middle lies `offset` bins from it, for offsets up to a half."""
    gain: Reals = np.sinc(offset) / (1 - offset**2)
    return gain


class _Decimator:
    """Lowers a high sample rate to between 12 and 24 kHz, which makes the spectra several times cheaper.

    Its filter is a sinc under a Kaiser window. It is flat within 0.2 % up to 3 kHz, and damps what would fold back
    below that by 56 dB or more. It runs as a product of matrices, which is the fastest way that NumPy has.
    """

    _LOWEST_RATE_HZ = 4 * HIGHEST_HZ
    _TAPS_BY_FACTOR, _KAISER_BETA = 8, 6.0
    _OUTPUTS_IN_A_ROW = 16

    def __init__(self, rate_hz: float) -> None:
        self.factor = factor = max(1, int(rate_hz // self._LOWEST_RATE_HZ))
        count = self._TAPS_BY_FACTOR * factor
        taps = np.sinc((np.arange(count) - (count - 1) / 2) / factor) * np.kaiser(count, self._KAISER_BETA)
        # The samples are cut into rows. A row's outputs are made of that row and of the start of the next.
        self._row = self._OUTPUTS_IN_A_ROW * factor
        matrix = np.zeros((self._row + count, self._OUTPUTS_IN_A_ROW), np.float32)
        for output in range(self._OUTPUTS_IN_A_ROW):
            matrix[output * factor : output * factor + count, output] = taps / taps.sum()
        self._of_this_row, self._of_the_next = matrix[: self._row], matrix[self._row :]
        self._waiting = np.empty((2, 0), np.float32)

    def feed(self, block: NDArray[Any], columns: Sequence[int]) -> Reals:
        """Gives these two columns as two rows, with full scale 1."""
        waiting = self._waiting.shape[1]
        rails = np.empty((2, waiting + len(block)), np.float32)
        rails[:, :waiting] = self._waiting
        to_full_scale = np.float32(1 / full_scale_of(block))
        for rail, column in zip(rails, columns, strict=True):
            np.multiply(block[:, column], to_full_scale, out=rail[waiting:], dtype=np.float32)
        if self.factor == 1:
            return rails
        whole = rails.shape[1] // self._row
        rows = rails[:, : whole * self._row].reshape(2, whole, self._row)
        self._waiting = rails[:, max(whole - 1, 0) * self._row :]
        outputs: Reals = rows[:, :-1] @ self._of_this_row + rows[:, 1:, : len(self._of_the_next)] @ self._of_the_next
        return outputs.reshape(2, -1)


class Spectra:
    """Takes blocks of any size, and keeps only the samples of one batch."""

    def __init__(self, rate_hz: float, channels: int, coils: Coils, cab: Cab, start_s: float) -> None:
        self._decimator = _Decimator(rate_hz)
        self._rate_hz = rate_hz = rate_hz / self._decimator.factor
        self._step = round(rate_hz * STEP_S)
        self._length = 2 * self._step
        self._columns = coils.by_cab(channels)[cab]
        self.bin_hz = rate_hz / self._length
        self.hz = np.arange(min(int(HIGHEST_HZ / self.bin_hz), self._step) + 1) * self.bin_hz

        self._window = (0.5 - 0.5 * np.cos(2 * np.pi * np.arange(self._length) / self._length)).astype(np.float32)
        full_scales_a = np.array([coils.full_scales_a(cab, max(hz, self.bin_hz)) for hz in self.hz]).T
        polarity = np.array([[1], [-1 if coils.invert_right else 1]])
        self._to_amperes = (full_scales_a * polarity * np.sqrt(2) / self._window.sum()).astype(np.float32)

        self._first_frame = int(start_s / STEP_S) * self._step
        self._to_skip = self._first_frame * self._decimator.factor
        self._samples = np.empty((2, (_SPECTRA_IN_A_BATCH + 1) * self._step), np.float32)
        self._filled = 0

    def feed(self, block: NDArray[Any]) -> Iterator[Batch]:
        skipped = min(self._to_skip, len(block))
        self._to_skip -= skipped
        rails = self._decimator.feed(block[skipped:], self._columns)
        while count := min(rails.shape[1], self._samples.shape[1] - self._filled):
            self._samples[:, self._filled : self._filled + count] = rails[:, :count]
            rails, self._filled = rails[:, count:], self._filled + count
            if self._filled == self._samples.shape[1]:
                yield self._batch()

    def finish(self) -> Iterator[Batch]:
        if self._filled >= self._length:
            yield self._batch()

    def _batch(self) -> Batch:
        from scipy import fft  # It is slow to import, and the Python API imports this module for every user.

        seconds = sliding_window_view(self._samples[:, : self._filled], self._length, axis=1)[:, :: self._step]
        spectra = fft.rfft(seconds * self._window, overwrite_x=True)[:, :, : len(self.hz)]
        left, right = spectra * self._to_amperes[:, np.newaxis]
        t = (self._first_frame + self._step * np.arange(1, len(left) + 1)) / self._rate_hz

        used = len(left) * self._step
        self._samples[:, : self._filled - used] = self._samples[:, used : self._filled]
        self._first_frame, self._filled = self._first_frame + used, self._filled - used
        return Batch(t, left, right)
