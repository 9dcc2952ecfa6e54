"""The level of a test current of known frequency in each channel, whether it is steady or switched as a code."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from stm_atb.core.errors import InputError
from stm_atb.core.naming import named
from stm_atb.files.recording import Recording
from stm_atb.files.recording.arrays import Frames, full_scale_of

Phasors = NDArray[np.complex128]

LEAST_STEADY_S = 0.3
_WINDOW_S = 0.08  # fits in a pulse of code220, and puts 50 Hz and 100 Hz on its nulls when it is tuned to 75 Hz
_HOP_S = 0.01
_STEADY = 0.04  # how far a level may differ from those two hops before and after
_CLEAR_OF_NOISE = 10.0
_NOISE_OFFSET_HZ = 4 / _WINDOW_S
_MOST_SPREAD = 1.1
_CLIPPING = 1 - 2.0**-15
_MOST_CLIPPED = 1e-3


class Level(NamedTuple):
    peak: float
    """The amplitude, with full scale at 1."""
    hz: float
    steady: NDArray[np.bool_]
    """The windows that it was measured in."""
    phasors: Phasors


class Meter:
    """Short spectra of a stretch of a recording, at the given frequencies and beside them."""

    def __init__(
        self, recording: Recording, columns: Sequence[int], hz: Sequence[float], start: int, stop: int
    ) -> None:
        rate_hz = recording.rate_hz
        length, hop = round(_WINDOW_S * rate_hz), round(_HOP_S * rate_hz)
        self._hz, self._hop_s = list(hz), hop / rate_hz
        self._times_s = np.arange(length) / rate_hz
        self._window = np.hanning(length + 1)[:-1]
        self._window *= 2 / self._window.sum()
        tuned_hz = np.add.outer(hz, (0, -_NOISE_OFFSET_HZ, _NOISE_OFFSET_HZ)).ravel()
        bank = self._window[:, None] * np.exp(-2j * np.pi * np.outer(self._times_s, tuned_hz))
        spectra = [np.empty((0, len(columns), len(tuned_hz)), complex)]
        rest = np.empty((0, len(columns)))
        for block in _checked_blocks(recording, columns, start, stop):
            rest = np.concatenate([rest, block])
            if len(rest) >= length:
                windows = sliding_window_view(rest, length, axis=0)[::hop]
                spectra.append(windows @ bank.real + 1j * (windows @ bank.imag))
                rest = rest[len(windows) * hop :]
        self._spectra = np.concatenate(spectra).reshape(-1, len(columns), len(hz), 3)

    def level(self, channel: int, hz: float, tolerance_hz: float) -> Level | None:
        """The highest level that holds steady, which is a code's high level. None if there is none."""
        spectra = self._spectra[:, channel, self._hz.index(hz)]
        phasors, noise = spectra[:, 0], np.abs(spectra[:, 1:]).min(axis=1, initial=np.inf)
        levels = np.abs(phasors)
        advance = np.roll(phasors, -1) * phasors.conj() * np.exp(-2j * np.pi * hz * self._hop_s)
        offsets_hz = np.angle(advance) / (2 * np.pi * self._hop_s)
        steady = (levels > _CLEAR_OF_NOISE * noise) & (np.abs(offsets_hz) <= tolerance_hz)
        for shift in (-2, 2):
            steady &= np.abs(np.roll(levels, shift) - levels) < _STEADY * levels
        least = round(LEAST_STEADY_S / self._hop_s)
        if np.count_nonzero(steady) < least:
            return None
        steady &= levels > 0.6 * np.sort(levels[steady])[-least]  # a code's low level is under half of its high one
        low, middle, high = np.percentile(levels[steady], (10, 50, 90))
        if high > _MOST_SPREAD * low:
            raise InputError(
                f"the level at {hz:g} Hz varies by {100 * (high / low - 1):.0f} %, so it is not one known current; "
                f"choose a stretch with {named('start')} and {named('end')}"
            )
        offset_hz = float(np.median(offsets_hz[steady]))
        window_gain = abs(self._window @ np.exp(2j * np.pi * offset_hz * self._times_s)) / 2
        return Level(float(middle / window_gain), hz + offset_hz, steady, phasors)


def are_in_phase(left: Level, right: Level) -> bool | None:
    """None if the coils never had the current at the same time, or are neither in phase nor opposite."""
    both = left.steady & right.steady
    if not both.any():
        return None
    cosine = np.cos(np.angle(np.sum(left.phasors[both] * right.phasors[both].conj())))
    return bool(cosine > 0) if abs(cosine) > 0.7 else None


def _checked_blocks(recording: Recording, columns: Sequence[int], start: int, stop: int) -> Iterator[Frames]:
    clipped = 0
    for block in recording.blocks(round(recording.rate_hz), start, stop):
        samples = block[:, columns] / full_scale_of(block)
        if not np.isfinite(samples).all():
            raise InputError("it holds a sample that is NaN or infinite")
        sizes = np.abs(samples)
        if sizes.max() <= 1:  # floats that pass full scale have not been cut off
            clipped += int(np.count_nonzero(sizes >= _CLIPPING))
        yield samples
    if clipped > _MOST_CLIPPED * (stop - start):
        raise InputError("the samples clip, so their level is not the current's; record with less current or gain")
