"""Brake pipe pressure from two analogue channels."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stm_atb.core.errors import InputError
from stm_atb.core.settings import Settings, setting
from stm_atb_hal.devices import SampleSource

# A converter hands its frames over in bursts, so a cycle or two without any is no fault.
_HOLD_CYCLES = 4


@dataclass(frozen=True)
class PressureSettings(Settings):
    """Two transmitters with a live zero. The defaults are 4 to 20 mA for 0 to 10 bar, through 200 ohm."""

    channels: tuple[int, int] = setting((3, 4), "The two channels that carry the pressure, counted from 1.")
    full_scale_v: float = setting(5.0, "The voltage at the converter's digital full scale.", 0.01, 100, assumed=True)
    zero_v: float = setting(0.8, "The voltage at 0 bar. A broken wire gives 0 V.", 0.01, 100, assumed=True)
    bar_per_v: float = setting(3.125, "The pressure for each volt above zero_v.", 0.01, 1000, assumed=True)
    broken_below: float = setting(0.9, "The part of zero_v below which a wire is broken.", 0.1, 1, assumed=True)
    samples: dict[str, Any] | None = setting(None, "A converter of its own. Without one, the coils' converter.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if min(self.channels) < 1 or self.channels[0] == self.channels[1]:
            raise InputError(f"channels must be two different numbers from 1 up, not {list(self.channels)}")
        if self.zero_v >= self.full_scale_v:
            raise InputError(f"zero_v must be below full_scale_v, which is {self.full_scale_v:g}")


class PressureGauge:
    def __init__(self, settings: PressureSettings, channels: int, source: SampleSource | None = None) -> None:
        """`channels` counts those of the frames that carry the pressure: of `source`, or else of the coils."""
        if max(settings.channels) > channels:
            raise InputError(
                f"hardware.pressure uses channel {max(settings.channels)}, but its converter gives only {channels}"
            )
        self._settings = settings
        self._source = source
        self._broken = self._bar = (self._to_bar(0.0), self._to_bar(0.0))
        self._empty_cycles = 0

    def read(self, frames: NDArray[Any]) -> tuple[float, float]:
        """Both pressures in bar, given this cycle's coil frames. Below 0 is a broken wire or a silent converter."""
        if self._source:
            frames = self._source.read().frames
        if len(frames):
            first, second = (self._to_bar(_level(frames[:, channel - 1])) for channel in self._settings.channels)
            self._bar, self._empty_cycles = (first, second), 0
        else:
            self._empty_cycles += 1
        return self._bar if self._empty_cycles <= _HOLD_CYCLES else self._broken

    def _to_bar(self, level: float) -> float:
        settings = self._settings
        volts = level * settings.full_scale_v
        bar = (volts - settings.zero_v) * settings.bar_per_v
        # An empty pipe reads a hair either side of zero, and must not pass for a broken wire.
        return bar if volts < settings.broken_below * settings.zero_v else max(bar, 0.0)


def _level(samples: NDArray[Any]) -> float:
    """The median as a part of full scale. A mean would read as braking in the cycle in which a wire breaks."""
    middle = len(samples) // 2
    median = float(np.partition(samples, middle)[middle])
    return median / -np.iinfo(samples.dtype).min if samples.dtype.kind == "i" else median
