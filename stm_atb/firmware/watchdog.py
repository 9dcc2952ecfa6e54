"""Acts for a cycle that hangs, and so cannot act for itself."""

import threading
from collections.abc import Callable


class Watchdog:
    """Calls `bite` from a thread of its own, once for each time that no kick comes within `limit_s`."""

    def __init__(self, limit_s: float, bite: Callable[[], None]) -> None:
        self._limit_s = limit_s
        self._bite = bite
        self._kicks = 0
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._watch, name="watchdog", daemon=True)
        self._thread.start()

    def kick(self) -> None:
        self._kicks += 1

    def close(self) -> None:
        self._closed.set()
        self._thread.join(self._limit_s)

    def _watch(self) -> None:
        seen, bitten = self._kicks, None
        while not self._closed.wait(self._limit_s):
            if self._kicks == seen != bitten:
                bitten = seen
                self._bite()
            seen = self._kicks
