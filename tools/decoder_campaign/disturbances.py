"""The disturbances of STMA-2279 and STMA-2280, each at its limit. Coils do not pass the 4000 A of direct current."""

from collections.abc import Callable

import numpy as np

from tools.decoder_campaign import waves
from tools.decoder_campaign.line import CODES, HIGH, LOW, Section, within
from tools.decoder_campaign.waves import FRAMES, RUN_S, TICK_S, Wave

PSOPHOMETRIC_BAND_HZ = (300, 3400)
PSOPHOMETRIC_A = 12.6  # flat noise from 300 to 3400 Hz that reads 10 A through the weighting of ITU-T O.41


def foreign_code(rng: np.random.Generator, code: str | None = None, hz: float | None = None) -> Wave:
    """Of any code and on any carrier, unless they are given."""
    nominal_ppm = CODES[code] if code else float(rng.choice(list(CODES.values())))
    rate_ppm, duty = nominal_ppm + within(rng, -3, 3), within(rng, 0.2, 0.8)
    rises_s = np.arange(0, RUN_S - 1, 60 / rate_ppm)
    times_s = np.stack([rises_s, rises_s + duty * 60 / rate_ppm], axis=1).ravel()
    hz = hz or within(rng, 72, 78)
    levels = (HIGH, LOW) * len(rises_s)
    rails = np.zeros((2, FRAMES), np.float32)
    section = Section("", 0, RUN_S, rate_ppm, duty, (3.5, 3.5), (0, 0), (hz, hz), RUN_S, 0, 0, times_s, levels)
    section.add_to(rails, rng, weights=(1, 0))
    wave: Wave = rails[0]
    return wave


def _motor_harmonic(rng: np.random.Generator) -> Wave:
    """Half of them stay around the carrier for the whole run; the others sweep through it, or through the tones."""
    low_hz, high_hz = [(65, 85), (65, 85), (20, 200), (200, 3000)][rng.integers(4)]
    start_hz, end_hz = rng.uniform(low_hz, high_hz, 2)
    return 3 * waves.gliding_sine(start_hz + (end_hz - start_hz) * TICK_S / RUN_S, rng)


def _mains(rng: np.random.Generator) -> Wave:
    return 250 * waves.sines((50 + within(rng, -0.2, 0.2),), rng)


def _choppers(rng: np.random.Generator) -> Wave:
    """With the harmonics of the supply, at the same level, and those of the vehicle."""
    wave = 5 * waves.sines((200 / 3, 100, 300, 315, 400, 450, 600), rng)
    wave += waves.sines((225, 375), rng)
    return wave


def _traction_steps(rng: np.random.Generator) -> Wave:
    """One every 3 s, of up to 150 A, through a coil that passes no DC. The SRS gives no figures: all are assumed."""
    t = np.arange(waves.RATE_HZ // 2) / waves.RATE_HZ
    step = (np.exp(-t / 0.05) - np.exp(-t / 0.005)).astype(np.float32)
    wave = np.zeros(FRAMES, np.float32)
    for first in rng.integers(FRAMES - len(step), size=RUN_S // 3):
        wave[first : first + len(step)] += np.float32(rng.uniform(-150, 150)) * step
    return wave


DISTURBANCES: dict[str, Callable[[np.random.Generator], Wave]] = {
    "50 Hz": _mains,
    "choppers and harmonics": _choppers,
    "psophometric noise": lambda rng: PSOPHOMETRIC_A * waves.wide_noise(*PSOPHOMETRIC_BAND_HZ, rng),
    "motor harmonic": _motor_harmonic,
    "foreign code": foreign_code,
    "in-band noise": lambda rng: 2 * waves.narrow_noise(68, 82, rng),
}
CLEAN, STACKED, SCATTERED = "none", "all, in the same rails", "all, each in rails of its own"
UNEVEN, SLOW_EDGES = "one in the band, split unevenly", "none, with slow edges"
TRACTION_STEPS, BARE_COIL = "traction steps", "50 Hz and choppers, through a di/dt coil"
CONDITIONS = [CLEAN, *DISTURBANCES, UNEVEN, SLOW_EDGES, TRACTION_STEPS, BARE_COIL, STACKED, SCATTERED]

_IN_BAND = ("motor harmonic", "foreign code", "in-band noise")
_WAVES = {**DISTURBANCES, TRACTION_STEPS: _traction_steps}

Placement = dict[str, tuple[float, float]]
"""The disturbances that flow, each with its part in the left and in the right rail."""


def _draw_rails(rng: np.random.Generator, uneven: bool) -> tuple[float, float]:
    if not uneven:
        return [(1.0, 0.0), (0.0, 1.0), (1.0, 1.0)][rng.integers(3)]
    part = rng.uniform(0.1, 0.9)
    return (1.0, part) if rng.random() < 0.5 else (part, 1.0)


def draw_placement(rng: np.random.Generator, condition: str) -> Placement:
    if condition in (CLEAN, SLOW_EDGES):
        return {}
    if condition == UNEVEN:
        return {_IN_BAND[rng.integers(3)]: _draw_rails(rng, uneven=True)}
    if condition == SCATTERED:
        return {name: _draw_rails(rng, uneven=False) for name in DISTURBANCES}
    names = {STACKED: list(DISTURBANCES), BARE_COIL: ["50 Hz", "choppers and harmonics"]}.get(condition, [condition])
    return dict.fromkeys(names, _draw_rails(rng, uneven=condition == TRACTION_STEPS))


def disturb(rails: Wave, placement: Placement, rng: np.random.Generator) -> None:
    for name, parts in placement.items():
        wave = _WAVES[name](rng)
        for rail, part in zip(rails, parts, strict=True):
            if part:
                rail += wave if part == 1 else np.float32(part) * wave
