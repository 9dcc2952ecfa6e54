import pytest

from stm_atb.firmware.scheduler import Scheduler
from stm_atb.firmware.timing import Histogram
from tests.firmware.bench_run import MS, FakeClock


@pytest.fixture
def clock():
    return FakeClock()


@pytest.fixture
def scheduler(clock):
    scheduler = Scheduler(clock, stall_limit_s=0.8)
    assert scheduler.wait() == (0, None)
    return scheduler


def test_lateness_never_adds_up(clock, scheduler):
    start_ns = clock.ns
    for slot in range(1, 1001):
        clock.ns += 3 * MS
        scheduler.done()
        clock.oversleep_ns = 7 * MS
        assert scheduler.wait() == (slot * 50, None)
    assert clock.ns - start_ns == 50_007 * MS
    assert scheduler.timing.jitter.percentile_ms(50) == 7


@pytest.mark.parametrize(("late_ms", "slot_ms", "fault"), [(49, 50, None), (50, 100, "cycle-overrun")])
def test_a_late_wake_up_skips_the_slots_that_are_over(clock, scheduler, late_ms, slot_ms, fault):
    clock.oversleep_ns = late_ms * MS
    now_ms, found = scheduler.wait()
    assert (now_ms, found and found.id) == (slot_ms, fault)
    assert (scheduler.timing.missed_by_host, scheduler.timing.missed_by_work) == (slot_ms // 50 - 1, 0)
    assert scheduler.wait() == (slot_ms + 50, None)


def test_long_work_is_blamed_on_the_unit(clock, scheduler):
    clock.ns += 160 * MS
    scheduler.done()
    assert scheduler.wait()[0] == 150
    assert (scheduler.timing.missed_by_work, scheduler.timing.missed_by_host) == (2, 0)
    assert scheduler.timing.summary()["work_ms"]["max"] == 160


@pytest.mark.parametrize(("late_ms", "fault", "fatal"), [(799, "cycle-overrun", False), (800, "cycle-stalled", True)])
def test_a_stall_is_fatal(clock, scheduler, late_ms, fault, fatal):
    clock.oversleep_ns = late_ms * MS
    found = scheduler.wait()[1]
    assert (found.id, found.fatal) == (fault, fatal)


def test_percentiles_are_never_flattering():
    histogram = Histogram()
    for microseconds in [100] * 98 + [1234, 45_001]:
        histogram.add(microseconds * 1000)
    assert histogram.summary_ms() == {"median": 0.1, "p99": 1.3, "max": 46}
