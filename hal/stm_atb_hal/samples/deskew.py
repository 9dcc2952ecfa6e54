"""Brings the channels of a multiplexed converter back to one instant.

Such a converter takes its channels one after another. Traction current that is alike in both coils would then not
cancel in their difference: at 2670 Hz, 8 µs leave 13 % of it.
"""

import math

import numpy as np
from numpy.typing import NDArray

_TAPS = 8


def _lagrange(delay: float) -> list[float]:
    return [math.prod((delay - j) / (i - j) for j in range(_TAPS) if j != i) for i in range(_TAPS)]


class Deskew:
    """Delays channel k by k times `skew`, which is in sample periods. All channels also gain three whole periods."""

    def __init__(self, channels: int, skew: float) -> None:
        self._filters = [np.array(_lagrange(_TAPS // 2 - 1 + channel * skew)) for channel in range(channels)]
        self._history: NDArray[np.float64] | None = None

    def __call__(self, frames: NDArray[np.float64]) -> NDArray[np.float64]:
        if not len(frames):
            return frames
        history = np.repeat(frames[:1], _TAPS - 1, axis=0) if self._history is None else self._history
        joined = np.concatenate([history, frames])
        self._history = joined[1 - _TAPS :]
        columns = [np.convolve(column, taps, "valid") for column, taps in zip(joined.T, self._filters, strict=True)]
        return np.column_stack(columns)
