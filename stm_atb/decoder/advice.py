"""Tells a wrong set-up from a track without code, by how pulse trains at a code's rate have shown in the rails."""

from typing import Any

from stm_atb.decoder._native import lib
from stm_atb.decoder.coils import Coils

_TYPICAL_HIGH_A = 12.0  # the geometric middle of STMA-2275's range
_LEAST_S = 2.0
_LONG_S = 10.0
_CARRIER_HZ = 75.0


def advise(census: Any, coils: Coils, channels: int, rate_hz: float) -> list[str]:
    """Warnings from an `atb_census`."""
    warnings = _about_trains(census, coils) or _about_the_band(census, coils, channels)
    if census.measured_s > _LEAST_S and abs((hz := census.hertz_seconds / census.measured_s) - _CARRIER_HZ) > 4:
        warnings.append(
            f"the carrier is at about {hz:.0f} Hz where 72 to 78 Hz is due, so the sample rate looks wrong: "
            f"check --rate, which is {rate_hz:g} and would fit at about {round(rate_hz * _CARRIER_HZ / hz, -2):g}"
        )
    if census.clipped_s > 0:
        warnings.append(
            f"the samples clip for {census.clipped_s:.2f} s: record with less gain, and raise --full-scale to match"
        )
    return warnings


def _about_trains(census: Any, coils: Coils) -> list[str]:
    """A fault of the set-up lasts, so it must show for longer than normal code does."""
    least_s = max(_LEAST_S, census.seconds[lib.ATB_SEEN_NORMAL])
    return [
        f"for {seconds:.0f} s {_explain(seen, census.ampere_seconds[seen] / seconds, coils)}"
        for seen, seconds in enumerate(census.seconds)
        if seconds > least_s
    ]


def _about_the_band(census: Any, coils: Coils, channels: int) -> list[str]:
    """A scale can be so far off that no train is seen at all."""
    if census.listened_s < _LEAST_S:
        return []
    mean_a = census.level_ampere_seconds / census.listened_s
    if mean_a > 3 * _TYPICAL_HIGH_A:
        return [f"the mean 75 Hz level is {mean_a:.0f} A where 25 A is the most, {_rescale(2 * mean_a, coils)}"]
    if any(census.seconds):
        return []
    if channels > 2:
        return [
            f"no code is found in the two channels that were read, of {channels}: "
            "if the coils are on others, name them with --channels"
        ]
    if mean_a < 0.1 and census.listened_s > _LONG_S:
        return ["there is next to no 75 Hz current: if the track had a code, check the coils and --full-scale"]
    return []


def _explain(seen: int, level_a: float, coils: Coils) -> str:
    if seen == lib.ATB_SEEN_PARALLEL:
        remedy = "leave out" if coils.invert_right else "try"
        return f"a code flows the same way in both rails, so one coil looks reversed: {remedy} --invert-right"
    if seen in (lib.ATB_SEEN_LEFT_ONLY, lib.ATB_SEEN_RIGHT_ONLY):
        live, dead = ("left", "right") if seen == lib.ATB_SEEN_LEFT_ONLY else ("right", "left")
        return f"a code is in the {live} coil only, so the {dead} one looks dead: check its wiring, and --channels"
    return f"a code's high level is about {level_a:.3g} A where 6.5 to 25 A is due, {_rescale(level_a, coils)}"


def _rescale(high_a: float, coils: Coils) -> str:
    better_a = float(f"{coils.full_scale_a * _TYPICAL_HIGH_A / high_a:.1g}")
    flag = f"--full-scale, which is {coils.full_scale_a:g} and would fit at about {better_a:g}"
    return f"so the scale looks wrong: check {flag}"
