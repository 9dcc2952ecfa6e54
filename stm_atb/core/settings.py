"""Settings are frozen dataclasses whose fields carry their range and meaning."""

import math
import sys
from dataclasses import dataclass, field, fields
from typing import TypeVar

from stm_atb.core.errors import InputError

T = TypeVar("T")


def setting(default: T, about: str, low: float | None = None, high: float | None = None, *, assumed: bool = False) -> T:
    """Declare a setting. `assumed` marks a default that no specification gives."""
    return field(default=default, metadata={"about": about, "low": low, "high": high, "assumed": assumed})


@dataclass(frozen=True)
class Settings:
    """Base of every group of settings: refuses a number outside its field's range."""

    def __post_init__(self) -> None:
        for spec in fields(self):
            value, low, high = getattr(self, spec.name), spec.metadata.get("low"), spec.metadata.get("high")
            if isinstance(value, float) and not math.isfinite(value):
                raise InputError(f"{spec.name} must be a finite number, not {value}")
            if value is not None and low is not None and high is not None and not low <= value <= high:
                shown = f"{value:.10g}" if abs(value) <= sys.float_info.max else "a number of over 300 digits"
                raise InputError(f"{spec.name} must be between {low:.10g} and {high:.10g}, not {shown}")


def milliseconds(seconds: float) -> int:
    return round(seconds * 1000)
