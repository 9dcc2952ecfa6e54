"""Starts each cycle on an absolute deadline, so that lateness never adds up."""

from stm_atb.core.events import Fault
from stm_atb.core.settings import milliseconds
from stm_atb.core.verdict import CYCLE_MS
from stm_atb.firmware.timing import Timing
from stm_atb_hal.devices import Clock

_NS_PER_MS = 1_000_000
_CYCLE_NS = CYCLE_MS * _NS_PER_MS


class Scheduler:
    """Cycles that could not start in their slot are skipped, never run in a burst."""

    def __init__(self, clock: Clock, stall_limit_s: float) -> None:
        self.timing = Timing()
        self._clock = clock
        self._stall_limit_ms = milliseconds(stall_limit_s)
        self._start_ns: int | None = None
        self._slot = -1
        self._woke_ns = 0

    def now_ms(self) -> int:
        """The unit's clock, which stands at 0 until the first cycle. For any thread."""
        return 0 if self._start_ns is None else (self._clock.now_ns() - self._start_ns) // _NS_PER_MS

    def wait(self) -> tuple[int, Fault | None]:
        """Sleep until the next slot. Gives its time, and a fault if slots were skipped."""
        asleep_ns = self._clock.now_ns()
        if self._start_ns is None:
            self._start_ns = asleep_ns
        due = self._slot + 1
        deadline_ns = self._start_ns + due * _CYCLE_NS
        self._clock.sleep_until(deadline_ns)
        self._woke_ns = self._clock.now_ns()
        self._slot = max(due, (self._woke_ns - self._start_ns) // _CYCLE_NS)

        skipped = self._slot - due
        by_work = max(0, (asleep_ns - deadline_ns) // _CYCLE_NS)
        self.timing.missed_by_work += by_work
        self.timing.missed_by_host += skipped - by_work
        self.timing.jitter.add(self._woke_ns - max(deadline_ns, asleep_ns))
        return self._slot * CYCLE_MS, self._overrun(skipped * CYCLE_MS) if skipped else None

    def done(self) -> None:
        """End the work of this cycle."""
        self.timing.cycles += 1
        self.timing.work.add(self._clock.now_ns() - self._woke_ns)

    def _overrun(self, late_ms: int) -> Fault:
        if late_ms >= self._stall_limit_ms:
            return Fault("cycle-stalled", f"no cycle ran for {late_ms} ms", fatal=True)
        return Fault("cycle-overrun", f"a cycle started {late_ms} ms late")
