"""The host's clock."""

import time


class MonotonicClock:
    """CLOCK_MONOTONIC. Deadlines are absolute, so a late wake-up never moves the next one."""

    def now_ns(self) -> int:
        return time.monotonic_ns()

    def sleep_until(self, deadline_ns: int) -> None:
        # time.sleep ends in clock_nanosleep(TIMER_ABSTIME) on this clock, and goes on after a signal's handler.
        while (left_ns := deadline_ns - time.monotonic_ns()) > 0:
            time.sleep(left_ns / 1e9)
