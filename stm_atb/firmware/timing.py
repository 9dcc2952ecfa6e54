"""How long cycles take and how late they start, in memory that does not grow."""

from collections import Counter
from dataclasses import dataclass, field


class Histogram:
    """Durations, each rounded up to two significant digits of microseconds."""

    def __init__(self) -> None:
        self._counts: Counter[int] = Counter()

    def add(self, nanoseconds: int) -> None:
        microseconds = max(0, -(-nanoseconds // 1000))
        step: int = 10 ** max(0, len(str(microseconds)) - 2)
        self._counts[-(-microseconds // step) * step] += 1

    def percentile_ms(self, percent: float) -> float:
        counts = sorted(self._counts.copy().items())
        due = percent / 100 * sum(count for _, count in counts)
        for microseconds, count in counts:
            due -= count
            if due <= 0:
                return microseconds / 1000
        return 0.0

    def summary_ms(self) -> dict[str, float]:
        return {"median": self.percentile_ms(50), "p99": self.percentile_ms(99), "max": self.percentile_ms(100)}


@dataclass
class Timing:
    cycles: int = 0
    missed_by_work: int = 0
    """Cycles that were skipped because the one before took too long."""
    missed_by_host: int = 0
    """Cycles that were skipped because the host woke the unit too late."""
    work: Histogram = field(default_factory=Histogram)
    jitter: Histogram = field(default_factory=Histogram)

    def summary(self) -> dict[str, object]:
        return {
            "cycles": self.cycles,
            "missed_by_work": self.missed_by_work,
            "missed_by_host": self.missed_by_host,
            "work_ms": self.work.summary_ms(),
            "wake_up_jitter_ms": self.jitter.summary_ms(),
        }

    def __str__(self) -> str:
        return (
            f"{self.cycles} cycles, {self.missed_by_work + self.missed_by_host} missed; at the 99th percentile "
            f"{self.work.percentile_ms(99):g} ms of work and {self.jitter.percentile_ms(99):g} ms late"
        )
