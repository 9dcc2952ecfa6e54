"""What the buses share that run in a thread beside the cycle. The cycle touches only two bounded queues."""

import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Sequence

from stm_atb.etcs.link import MULTICAST, Sap, Telegram
from stm_atb.etcs.safety.layout import MAX_TELEGRAM_BYTES
from stm_atb_hal.devices import DeviceError
from stm_atb_hal.worker import Worker

QUEUE_TELEGRAMS = 256
POLL_S = 0.01
"""The longest that a bus's thread waits for its device."""

_DRAIN_S = 1.0
_STALL_MS = 75
"""Most of the 100 ms that a sync message may be off. Less would drop so many on a busy host that too few are left."""
_BACKLOG_MS = 250


def _tells_time(telegram: Telegram) -> bool:
    return telegram.receiver == MULTICAST and telegram.sap == Sap.REFERENCE_TIME


class ThreadedBus(ABC):
    """A full queue loses its oldest telegram, which the safety layers then miss."""

    def __init__(self, name: str, addresses: Sequence[int], now_ms: Callable[[], int]) -> None:
        self._addresses = frozenset(addresses)
        self._now_ms = now_ms
        self._inbox: deque[Telegram] = deque(maxlen=QUEUE_TELEGRAMS)
        self._outbox: deque[Telegram] = deque(maxlen=QUEUE_TELEGRAMS)
        self._awake_ms = self._doubtful_until_ms = now_ms()
        self._closing = self._drained = False
        self._worker = Worker(name, self._run, 0)

    def receive(self) -> list[Telegram]:
        self._worker.check()
        return [self._inbox.popleft() for _ in range(len(self._inbox))]

    def send(self, telegrams: Sequence[Telegram]) -> None:
        for telegram in telegrams:
            if telegram.sender not in self._addresses or len(telegram.data) > MAX_TELEGRAM_BYTES:
                raise ValueError(f"this bus cannot send {len(telegram.data)} bytes from address {telegram.sender}")
            self._queue(telegram)

    def close(self) -> None:
        if self._closing:
            return
        self._closing = True
        deadline = time.monotonic() + _DRAIN_S
        try:
            while not self._drained and time.monotonic() < deadline:
                self._worker.check()
                time.sleep(POLL_S / 5)
        except DeviceError:
            pass  # Nothing more can leave, and `receive` is where a failure shows.
        finally:
            self._worker.stop()
            self._release()

    def _queue(self, telegram: Telegram) -> None:
        self._outbox.append(telegram)

    def _run(self) -> None:
        if self._drained:
            time.sleep(POLL_S / 5)
            return
        self._step()
        self._drained = self._closing and not self._busy()

    def _woke(self, *, to_silence: bool) -> None:
        """To be called after each wait for the device. Silence shows that what piled up in a stall has been read."""
        before_ms, self._awake_ms = self._awake_ms, self._now_ms()
        if self._awake_ms - before_ms > _STALL_MS:
            self._doubtful_until_ms = self._awake_ms + _BACKLOG_MS
        elif to_silence:
            self._doubtful_until_ms = self._awake_ms

    def _arrived(self, telegram: Telegram) -> None:
        # After this thread was held up, it cannot know when a telegram came. A lost sync message does no harm,
        # while one with a wrong time of arrival isolates the node (SUBSET-056 7.4.3.5).
        if not _tells_time(telegram) or self._awake_ms >= self._doubtful_until_ms:
            self._inbox.append(telegram._replace(received_ms=self._awake_ms))

    def _departed(self, telegram: Telegram, at_ms: int) -> None:
        """Hand the reference clock its own telegram back, so that it can tell the true send time in the next."""
        if _tells_time(telegram):
            self._inbox.append(telegram._replace(received_ms=at_ms))

    @abstractmethod
    def _step(self) -> None:
        """Wait for the device for at most `POLL_S`, and move what there is to move."""

    @abstractmethod
    def _busy(self) -> bool:
        """Whether something is still to leave."""

    @abstractmethod
    def _release(self) -> None: ...
