"""Tells a wrong set-up from a track without code, by how pulse trains at a code's rate have shown in the rails."""

from typing import Any

from stm_atb.decoder._native import lib
from stm_atb.decoder.coils import Coils

_TYPICAL_HIGH_A = 12.0  # the geometric middle of STMA-2275's range
_LEAST_S = 2.0


def advise(census: Any, coils: Coils, channels: int) -> list[str]:
    """Warnings from an `atb_census`. A fault of the set-up lasts, so it must show for longer than normal code does."""
    warnings = []
    for seen in range(lib.ATB_SEEN_KINDS):
        seconds = census.seconds[seen]
        if seconds > max(_LEAST_S, census.seconds[lib.ATB_SEEN_NORMAL]):
            level_a = census.ampere_seconds[seen] / seconds
            warnings.append(f"for {seconds:.0f} s {_explain(seen, level_a, coils)}")
    if channels > 2 and not any(census.seconds):
        warnings.append(
            f"no code is found in the two channels that were read, of {channels}: "
            "if the coils are on others, name them with --channels"
        )
    if census.clipped_s > 0:
        warnings.append(
            f"the samples clip for {census.clipped_s:.2f} s: record with less gain, and raise --full-scale to match"
        )
    return warnings


def _explain(seen: int, level_a: float, coils: Coils) -> str:
    if seen == lib.ATB_SEEN_PARALLEL:
        remedy = "leave out" if coils.invert_right else "try"
        return f"a code flows the same way in both rails, so one coil looks reversed: {remedy} --invert-right"
    if seen in (lib.ATB_SEEN_LEFT_ONLY, lib.ATB_SEEN_RIGHT_ONLY):
        live, dead = ("left", "right") if seen == lib.ATB_SEEN_LEFT_ONLY else ("right", "left")
        return f"a code is in the {live} coil only, so the {dead} one looks dead: check its wiring, and --channels"
    better_a = float(f"{coils.full_scale_a * _TYPICAL_HIGH_A / level_a:.1g}")
    return (
        f"a code's high level is about {level_a:.3g} A where 6.5 to 25 A is due, so the scale looks wrong: "
        f"check --full-scale, which is {coils.full_scale_a:g} and would fit at about {better_a:g}"
    )
