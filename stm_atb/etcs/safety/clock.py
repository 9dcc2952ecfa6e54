"""A node's view of the reference time (SUBSET-056 7.4), with the limits of SUBSET-059 4.3.1.2."""

from collections import deque

from stm_atb.etcs.link import wrap_signed
from stm_atb.etcs.safety.layout import WRAP
from stm_atb.etcs.safety.node import NEVER

MAX_RESYNC_INTERVAL_MS = 3000
_MAX_INACCURACY_MS = 100
_PAIRS = 16
_DRIFT_WINDOW_MS = 30_000
_MAX_DRIFT_MS = 30
_MIN_SYNCS_PER_WINDOW = 18


class Clock:
    """The reference clock's own view: its local time is the reference time."""

    def __init__(self) -> None:
        self.synchronised = True
        self.offset_ms = 0

    def reference_ms(self, now_ms: int) -> int:
        return (now_ms + self.offset_ms) % WRAP


class SynchronisationLost(Exception):
    """A synchronised clock failed a check, which isolates its node. The arguments are why, and the clause."""


class LocalClock(Clock):
    """Pairs the arrival of sync message n with the send time that message n + 1 tells, and averages the difference."""

    def __init__(self, max_deviation_ms: int) -> None:
        super().__init__()
        self.synchronised = False
        self._max_deviation_ms = max_deviation_ms
        self._offsets: deque[int] = deque(maxlen=_PAIRS)
        self._last_message: tuple[int, int] | None = None
        self._last_pair: tuple[int, int] | None = None
        self._resync_due_ms = self._window_end_ms = NEVER
        self._window_offset_ms = self._window_syncs = 0

    def take_sync(self, number: int, previous_sent_ms: int, arrived_ms: int) -> None:
        before, self._last_message = self._last_message, (number, arrived_ms)
        self._window_syncs += 1
        if before is None or before[0] != number - 1 or self._is_tolerated_outlier(previous_sent_ms, before[1]):
            return
        self._take_pair(previous_sent_ms, before[1])
        if not self.synchronised and self._settled():
            self.synchronised = True
            self._open_window(arrived_ms)
        if self.synchronised:
            self._resync_due_ms = arrived_ms + MAX_RESYNC_INTERVAL_MS

    def supervise(self, now_ms: int) -> None:
        if now_ms > self._resync_due_ms:
            raise SynchronisationLost(f"no usable sync message for {MAX_RESYNC_INTERVAL_MS} ms", "7.4.1.6")
        if now_ms >= self._window_end_ms:
            if self._window_syncs < _MIN_SYNCS_PER_WINDOW:
                raise SynchronisationLost(f"only {self._window_syncs} sync messages in 30 s", "7.4.3.6")
            if abs(drift_ms := self.offset_ms - self._window_offset_ms) > _MAX_DRIFT_MS:
                raise SynchronisationLost(f"the clocks drifted {drift_ms} ms apart in 30 s", "7.4.3.7")
            self._open_window(self._window_end_ms)

    def _is_tolerated_outlier(self, reference_ms: int, local_ms: int) -> bool:
        """Only with a limit above the standard's. In the mean, such a pair would fail the drift check instead."""
        deviation_ms = abs(wrap_signed(reference_ms - self.reference_ms(local_ms)))
        return self.synchronised and _MAX_INACCURACY_MS <= deviation_ms < self._max_deviation_ms

    def _take_pair(self, reference_ms: int, local_ms: int) -> None:
        last, self._last_pair = self._last_pair, (reference_ms, local_ms)
        rising = last is None or (wrap_signed(reference_ms - last[0]) > 0 and local_ms > last[1])
        deviation_ms = wrap_signed(reference_ms - self.reference_ms(local_ms))
        if self.synchronised and not rising:
            raise SynchronisationLost("the reference time or the local time did not rise", "7.4.3.3")
        if self.synchronised and abs(deviation_ms) >= self._max_deviation_ms:
            raise SynchronisationLost(f"a sync message was {deviation_ms} ms off", "7.4.3.5")
        if not rising:  # SUBSET-056 7.4.2.2
            self._offsets.clear()
        self._offsets.append(self.offset_ms + deviation_ms)
        self.offset_ms = round(sum(self._offsets) / len(self._offsets))

    def _settled(self) -> bool:
        """Messages that waited in a buffer at start-up would spoil the mean, and then isolate the node for good."""
        spread_ms = max(self._offsets) - min(self._offsets)
        return len(self._offsets) == _PAIRS and spread_ms < min(self._max_deviation_ms, _MAX_INACCURACY_MS)

    def _open_window(self, start_ms: int) -> None:
        self._window_end_ms = start_ms + _DRIFT_WINDOW_MS
        self._window_offset_ms, self._window_syncs = self.offset_ms, 0
