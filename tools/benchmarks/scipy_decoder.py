"""A straightforward NumPy/SciPy decoder, the yardstick of tools.benchmarks.decoder. It is good for clean signals only.

It mixes each frequency down, filters it at the full rate, and compares its level with a threshold.
"""

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
import soundfile
from numpy.typing import NDArray
from scipy import signal

CODES = (75, 96, 120, 147, 180, 220)
TONES = {"release-loop": 1145.0, "release-beacon": 1445.0, "120m": 1744.5, "30m": 2353.0, "3m": 2670.5}
FULL_SCALE_A = 500


class Band:
    """Tells when the level at one frequency crosses a threshold."""

    def __init__(self, hz: float, width_hz: float, threshold_a: float, rate_hz: float) -> None:
        self._hz, self._threshold_a = hz, threshold_a
        self._filter = signal.butter(6, width_hz, fs=rate_hz, output="sos")
        self._state = np.zeros((len(self._filter), 2), complex)
        self._high = False

    def rises_s(self, t: NDArray[Any], amperes: NDArray[Any]) -> list[float]:
        mixed = amperes * np.exp(-2j * np.pi * self._hz * t)
        filtered, self._state = signal.sosfilt(self._filter, mixed, zi=self._state)
        high = np.sqrt(2) * np.abs(filtered) > self._threshold_a
        rising = np.diff(high, prepend=self._high) & high
        self._high = high[-1]
        return list(t[rising & (t > 0.1)])  # the filter rings as the recording starts


def code_of(rises_s: list[float]) -> str | None:
    """The code that the last two periods agree on."""
    rates_ppm = 60 / np.diff(rises_s[-3:])
    return next((f"code{code}" for code in CODES if len(rates_ppm) == 2 and all(abs(rates_ppm - code) < 5)), None)


def decode(path: str) -> Iterator[tuple[float, str]]:
    with soundfile.SoundFile(path) as file:
        rate_hz, first, code = file.samplerate, 0, "noCode"
        left_band, right_band = (Band(75, 9, 5, rate_hz) for _ in range(2))
        tones = {name: Band(hz, 30, 3.5 if name == "release-loop" else 8.5, rate_hz) for name, hz in TONES.items()}
        left_s: list[float] = []
        right_s: list[float] = []
        for block in file.blocks(rate_hz):
            t, (left, right) = (first + np.arange(len(block))) / rate_hz, FULL_SCALE_A * block.T
            first += len(block)
            left_s, right_s = left_s[-3:] + left_band.rises_s(t, left), right_s[-3:] + right_band.rises_s(t, right)
            yield from sorted((at_s, name) for name, band in tones.items() for at_s in band.rises_s(t, right))
            found = code_of(left_s) if code_of(left_s) == code_of(right_s) else None
            if not left_s or t[-1] - left_s[-1] > 2:
                found = "noCode"
            if found and found != code:
                yield t[-1], (code := found)


if __name__ == "__main__":
    for at_s, name in decode(sys.argv[1]):
        print(f"{at_s:.2f} {name}")
