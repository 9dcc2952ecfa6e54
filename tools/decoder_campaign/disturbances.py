"""The disturbances of STMA-2279 and STMA-2280, each at its limit. Coils do not pass the 4000 A of direct current."""

from collections.abc import Callable

import numpy as np

from tools.decoder_campaign import waves
from tools.decoder_campaign.line import CODES, HIGH, LOW, Section, within
from tools.decoder_campaign.waves import FRAMES, RUN_S, TICK_S, Wave

_PSOPHOMETRIC_A = 12.6  # flat noise from 300 to 3400 Hz that reads 10 A through the weighting of ITU-T O.41


def _foreign_code(rng: np.random.Generator) -> Wave:
    rate_ppm, duty = float(rng.choice(list(CODES.values()))) + within(rng, -3, 3), within(rng, 0.2, 0.8)
    rises_s = np.arange(0, RUN_S - 1, 60 / rate_ppm)
    times_s = np.stack([rises_s, rises_s + duty * 60 / rate_ppm], axis=1).ravel()
    hz = within(rng, 72, 78)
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


DISTURBANCES: dict[str, Callable[[np.random.Generator], Wave]] = {
    "50 Hz": _mains,
    "choppers and harmonics": _choppers,
    "psophometric noise": lambda rng: _PSOPHOMETRIC_A * waves.wide_noise(300, 3400, rng),
    "motor harmonic": _motor_harmonic,
    "foreign code": _foreign_code,
    "in-band noise": lambda rng: 2 * waves.narrow_noise(68, 82, rng),
}
CLEAN, STACKED, SCATTERED = "none", "all, in the same rails", "all, each in rails of its own"
CONDITIONS = [CLEAN, *DISTURBANCES, STACKED, SCATTERED]
RAILS = {"left": (0,), "right": (1,), "both": (0, 1)}


def draw_placement(rng: np.random.Generator, condition: str) -> dict[str, str]:
    """Which disturbances flow, and in which rails."""
    names = {CLEAN: [], STACKED: list(DISTURBANCES), SCATTERED: list(DISTURBANCES)}.get(condition, [condition])
    places = [list(RAILS)[index] for index in rng.integers(len(RAILS), size=len(names))]
    return dict(zip(names, places if condition == SCATTERED else places[:1] * len(names), strict=True))


def disturb(rails: Wave, placement: dict[str, str], rng: np.random.Generator) -> None:
    for name, place in placement.items():
        wave = DISTURBANCES[name](rng)
        for rail in RAILS[place]:
            rails[rail] += wave
