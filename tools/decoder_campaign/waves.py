"""Sines and noise of 1 A RMS, as fast as NumPy can make them: one matrix product does a run's every frame."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import fft

RATE_HZ = 8000
RUN_S = 120
FRAMES = RUN_S * RATE_HZ
TICK = 40
"""Frames in which a frequency is constant."""
TICKS = FRAMES // TICK
TICK_S = np.arange(TICKS) * (TICK / RATE_HZ)

Wave = NDArray[np.float32]
Reals = NDArray[np.float64]

_PEAK = np.float32(math.sqrt(2))
_ROW = 400


def sines(frequencies_hz: tuple[float, ...], rng: np.random.Generator, frames: int = FRAMES) -> Wave:
    """The sum of steady sines, each with a random phase."""
    steps = math.tau * np.array(frequencies_hz) / RATE_HZ
    starts = np.outer(np.arange(0, frames, _ROW), steps) + rng.uniform(0, math.tau, len(steps))
    within = np.outer(steps, np.arange(_ROW))
    rows = np.hstack([np.sin(starts), np.cos(starts)]).astype(np.float32) * _PEAK
    wave: Wave = (rows @ np.vstack([np.cos(within), np.sin(within)]).astype(np.float32)).ravel()
    return wave[:frames]


def gliding_sine(hz_by_tick: Reals, rng: np.random.Generator) -> Wave:
    """Its frequency changes with no jump in its phase."""
    if hz_by_tick.min() == hz_by_tick.max():
        return sines((hz_by_tick[0],), rng, len(hz_by_tick) * TICK)
    cycles = hz_by_tick * (TICK / RATE_HZ)
    starts = rng.random() + np.cumsum(cycles) - cycles
    ramp = (math.tau * np.stack([np.ones(TICK), np.arange(TICK) / TICK])).astype(np.float32)
    wave: Wave = (np.stack([starts - np.floor(starts), cycles], axis=1).astype(np.float32) @ ramp).ravel()
    np.sin(wave, out=wave)
    wave *= _PEAK
    return wave


def narrow_noise(low_hz: float, high_hz: float, rng: np.random.Generator) -> Wave:
    """Gaussian and flat. Its envelope is drawn at the rate of the ticks, and joined by straight lines."""
    centre_hz, half = (low_hz + high_hz) / 2, round((high_hz - low_hz) / 2 * RUN_S)
    spectrum = np.zeros(TICKS, np.complex64)
    spectrum[np.arange(-half, half)] = rng.standard_normal(4 * half, np.float32).view(np.complex64)
    envelope = fft.ifft(spectrum, norm="forward") / math.sqrt(2 * half)
    ends = np.stack([envelope, np.roll(envelope, -1)], axis=1) * np.exp(1j * math.tau * centre_hz * TICK_S)[:, None]
    part = np.arange(TICK) / TICK
    angle = math.tau * centre_hz * np.arange(TICK) / RATE_HZ
    shapes = np.array([weight * wave for weight in (1 - part, part) for wave in (np.cos(angle), -np.sin(angle))])
    wave: Wave = (ends.astype(np.complex64).view(np.float32) @ shapes.astype(np.float32)).ravel()
    return wave


def wide_noise(low_hz: float, high_hz: float, rng: np.random.Generator) -> Wave:
    """Flat, and Gaussian as the sum of very many sines."""
    first, last = round(low_hz * RUN_S), round(high_hz * RUN_S)
    spectrum = np.zeros(FRAMES // 2 + 1, np.complex64)
    spectrum[first:last] = (rng.random(2 * (last - first), np.float32) - np.float32(0.5)).view(np.complex64)
    wave: Wave = fft.irfft(spectrum, norm="forward") * np.float32(math.sqrt(3 / (last - first)))
    return wave
