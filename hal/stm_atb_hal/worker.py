"""A thread for device calls that may block, whose death the cycle gets to know."""

import threading
from collections.abc import Callable

from stm_atb_hal.devices import DeviceError

STOP_TIMEOUT_S = 1.0


class Worker:
    """Calls `step` every `period_s` and at once after `wake`, until it is stopped or `step` raises."""

    def __init__(self, name: str, step: Callable[[], None], period_s: float) -> None:
        self._name = name
        self._error: Exception | None = None
        self._stopping = False
        self._woken = threading.Event()
        self._thread = threading.Thread(target=self._run, args=(step, period_s), name=name, daemon=True)

    @property
    def failed(self) -> bool:
        return self._error is not None

    def start(self) -> None:
        self._thread.start()

    def wake(self) -> None:
        self._woken.set()

    def check(self) -> None:
        """Raise what ended the thread, as a `DeviceError`."""
        if isinstance(self._error, DeviceError):
            raise self._error.with_traceback(None)
        if self._error:
            raise DeviceError(f"{self._name} has failed: {self._error}; is it still plugged in?") from self._error

    def stop(self) -> bool:
        """Whether the thread has ended. It is given a bounded time, since a failed device can hang a call."""
        self._stopping = True
        self.wake()
        self._thread.join(STOP_TIMEOUT_S)
        return not self._thread.is_alive()

    def _run(self, step: Callable[[], None], period_s: float) -> None:
        try:
            while not self._stopping:
                step()
                self._woken.wait(period_s)
                self._woken.clear()
        except Exception as error:
            self._error = error
