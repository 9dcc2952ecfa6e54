"""What sample back ends share: a bounded backlog, real-time pace, and a watch on silence."""

import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from stm_atb_hal.devices import DeviceError, Samples

BACKLOG_S = 1.0
"""Frames that have waited longer than this are dropped, and count as lost."""
TIMEOUT_S = 2.0


def check_shape(name: str, frames: NDArray[Any], channels: int) -> None:
    if frames.shape[1:] != (channels,):
        raise DeviceError(f"{name} is set to {channels} channels, but was given frames of shape {frames.shape}")


class FrameQueue:
    """Frames on their way from one thread to another. It holds `most` at most, and drops the oldest."""

    def __init__(self, channels: int, dtype: DTypeLike, most: int) -> None:
        self._nothing = np.zeros((0, channels), dtype)
        self._most = most
        self._blocks: deque[NDArray[Any]] = deque()
        self._count = 0
        self._lost = False
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return self._count

    def put(self, frames: NDArray[Any], *, lost: bool = False) -> None:
        """Add `frames`, which the caller must not change afterwards."""
        with self._lock:
            if len(frames):
                self._blocks.append(frames)
                self._count += len(frames)
            self._lost |= lost or self._count > self._most
            self._pop(self._count - self._most)

    def take(self, most: int | None = None) -> Samples:
        with self._lock:
            blocks = self._pop(self._count if most is None else most)
            lost, self._lost = self._lost, False
        return Samples(blocks[0] if len(blocks) == 1 else np.concatenate(blocks or [self._nothing]), lost)

    def _pop(self, count: int) -> list[NDArray[Any]]:
        blocks = []
        while count > 0 and self._blocks:
            block = self._blocks.popleft()
            if len(block) > count:
                self._blocks.appendleft(block[count:])
                block = block[:count]
            blocks.append(block)
            count -= len(block)
            self._count -= len(block)
        return blocks


class Pace:
    """Counts the frames that real time has made due, from the first time that it is asked."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._start_s: float | None = None
        self.given = 0

    def due(self) -> int:
        now_s = time.monotonic()
        if self._start_s is None:
            self._start_s = now_s
        return int((now_s - self._start_s) * self._rate_hz) - self.given


class LiveSource(ABC):
    """A sample source that fails when its device gives nothing for `timeout_s`."""

    def __init__(self, name: str, rate_hz: float, channels: int, timeout_s: float, *, patient: bool = False) -> None:
        """A `patient` source waits for its first frame without limit."""
        self.name = name
        self.rate_hz = rate_hz
        self.channels = channels
        self.backlog = max(1, round(BACKLOG_S * rate_hz))
        self._timeout_s = timeout_s
        self._heard_s = None if patient else time.monotonic()
        self._listening = False

    def read(self) -> Samples:
        frames, lost = self._take()
        if len(frames) > self.backlog:
            frames, lost = frames[-self.backlog :], True
        if len(frames):
            self._heard_s = time.monotonic()
        elif self._heard_s is not None and time.monotonic() - self._heard_s > self._timeout_s:
            raise DeviceError(f"{self.name} has given no samples for {self._timeout_s:g} s")
        listening, self._listening = self._listening, True
        return Samples(frames[:0]) if lost and not listening else Samples(frames, lost)

    @abstractmethod
    def _take(self) -> Samples:
        """What has come since the last call. Must not block."""

    @abstractmethod
    def close(self) -> None: ...
