"""Devices in memory, whose far side a program holds."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stm_atb_hal.devices import Samples


class MemorySamples:
    """A sample sink joined to a sample source."""

    def __init__(self, rate_hz: float, channels: int) -> None:
        self.rate_hz = rate_hz
        self.channels = channels
        self._nothing = np.zeros((0, channels), np.float32)
        self._blocks: list[NDArray[Any]] = []
        self._lost = False

    def write(self, frames: NDArray[Any]) -> None:
        self._blocks.append(frames)

    def overrun(self) -> None:
        """Lose the frames that wait to be read."""
        self._blocks.clear()
        self._lost = True

    def read(self) -> Samples:
        blocks, lost = self._blocks, self._lost
        self._blocks, self._lost = [], False
        return Samples(blocks[0] if len(blocks) == 1 else np.concatenate(blocks or [self._nothing]), lost)

    def close(self) -> None:
        self._blocks.clear()


class MemoryLines:
    """The far side sets `inputs` and looks at `outputs`."""

    def __init__(self) -> None:
        self.inputs: Mapping[str, bool] = {}
        self.outputs: dict[str, bool] = {}

    def read(self) -> Mapping[str, bool]:
        return self.inputs

    def write(self, values: Mapping[str, bool]) -> None:
        self.outputs.update(values)

    def close(self) -> None:
        self.outputs = dict.fromkeys(self.outputs, False)
