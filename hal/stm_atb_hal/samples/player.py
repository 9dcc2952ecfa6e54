"""Stored samples, given out in real time."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stm_atb_hal.devices import DeviceError, EndOfSamples, Samples
from stm_atb_hal.samples.live import TIMEOUT_S, FrameQueue, LiveSource, Pace
from stm_atb_hal.worker import Worker


class Player(LiveSource):
    """Plays `blocks`, of at most a second each, from the first `read` on. A thread reads ahead, as a disk can block."""

    def __init__(
        self, name: str, rate_hz: float, blocks: Iterator[NDArray[Any]], release: Callable[[], object]
    ) -> None:
        first = next(blocks, None)
        if first is None:
            raise DeviceError(f"{name} holds no samples")
        super().__init__(name, rate_hz, first.shape[1], TIMEOUT_S, patient=True)
        self._blocks = blocks
        self._release = release
        self._queue = FrameQueue(self.channels, first.dtype, 4 * self.backlog)
        self._queue.put(np.array(first))
        self._pace = Pace(rate_hz)
        self._ended = False
        self._worker = Worker(name, self._read_ahead, 0.1)
        self._worker.start()

    def _read_ahead(self) -> None:
        while not self._ended and len(self._queue) < 2 * self.backlog:
            block = next(self._blocks, None)
            if block is None:
                self._ended = True
            else:
                self._queue.put(np.array(block))

    def _take(self) -> Samples:
        if self._ended and not self._queue:
            raise EndOfSamples(f"{self.name} has ended")
        if not self._queue:
            self._worker.check()
        samples = self._queue.take(self._pace.due())
        self._pace.given += len(samples.frames)
        return samples

    def close(self) -> None:
        if self._worker.stop():
            self._release()
